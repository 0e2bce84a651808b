"""The C++ kernels, timed by google-benchmark. `make bench` builds the program."""

import json
import subprocess
import tempfile
from pathlib import Path

from skimage import data

from harness import table

PROGRAM = Path(__file__).parents[1] / "build" / "bench" / "bench" / "kernels" / "kernels"


def report() -> str:
    with tempfile.NamedTemporaryFile() as file:
        data.astronaut().tofile(file.name)
        output = subprocess.check_output([PROGRAM, file.name, "--benchmark_format=json"])
    runs = json.loads(output)["benchmarks"]
    assert not any(run.get("error_occurred") for run in runs), runs
    build = next(run["real_time"] for run in runs if run["name"] == "graph")
    rows = [
        (run["name"], f"{run['real_time']:.1f}", f"{run['real_time'] / build:.3f}") for run in runs
    ]
    return "\n\n".join(
        [
            "## C++ kernels",
            "On the astronaut, on one thread, by google-benchmark. Filters keep areas from 20.",
            table(["Kernel", "ms", "Over the graph"], rows),
        ]
    )


if __name__ == "__main__":
    print(report())
