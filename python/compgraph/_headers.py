"""Where the C++ library is."""

import re
from pathlib import Path


def get_include() -> str:
    """Find the folder to put on a C++ include path for ``<compgraph/compgraph.hpp>``.

    Returns
    -------
    str

    Examples
    --------
    >>> import pathlib, compgraph as cg
    >>> pathlib.Path(cg.get_include(), "compgraph", "compgraph.hpp").exists()
    True
    """
    package = Path(__file__).parent
    installed = package / "include"
    return str(installed if installed.is_dir() else package.parents[1] / "cpp" / "include")


def read_version() -> str:
    header = Path(get_include(), "compgraph", "version.hpp").read_text()
    return ".".join(re.findall(r"#define COMPGRAPH_VERSION_[A-Z]+ (\d+)", header))
