"""The C++ kernels, timed by google-benchmark. `make bench` builds the program."""

import json
import math
import subprocess
import tempfile
from pathlib import Path

from skimage import data

from harness import table

PROGRAM = Path(__file__).parents[1] / "build" / "bench" / "bench" / "kernels" / "kernels"
FLAGS = (
    "--benchmark_format=json",
    "--benchmark_repetitions=5",
    "--benchmark_enable_random_interleaving=true",
)


def report() -> str:
    with tempfile.NamedTemporaryFile() as file:
        data.astronaut().tofile(file.name)
        output = subprocess.check_output([PROGRAM, file.name, *FLAGS])
    best: dict[str, float] = {}
    for run in sorted(json.loads(output)["benchmarks"], key=lambda run: run["family_index"]):
        assert not run.get("error_occurred"), run
        if run["run_type"] == "iteration":
            best[run["name"]] = min(run["real_time"], best.get(run["name"], math.inf))
    rows = [(name, f"{ms:.1f}", f"{ms / best['graph']:.3f}") for name, ms in best.items()]
    return "\n\n".join(
        [
            "## C++ kernels",
            "On the astronaut, on one thread, by google-benchmark; best of five. Filters keep "
            "areas from 20.",
            table(["Kernel", "ms", "Over the graph"], rows),
        ]
    )


if __name__ == "__main__":
    print(report())
