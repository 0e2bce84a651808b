import pytest

from compgraph import _core

# (queries a leaf, items a task, zones a flood, AVX2): tiny images take the paths of large ones.
TUNINGS = {
    "leaf": (None, None, 0, True),
    "deep": (1, 0, 0, True),
    "hybrid": (4, 10, 3, False),
}


@pytest.fixture(params=TUNINGS)
def tuning(request):
    _core.build.tune(*TUNINGS[request.param])
    yield
    _core.build.tune(None, None, None, True)
