"""Where the C++ library is."""

from pathlib import Path


def get_include() -> str:
    """Return the folder to put on a C++ include path for ``<compgraph/compgraph.hpp>``."""
    package = Path(__file__).parent
    installed = package / "include"
    return str(installed if installed.is_dir() else package.parents[1] / "cpp" / "include")
