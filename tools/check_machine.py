"""Names what the build lacks, before minutes are spent on it. Any Python 3 can run this."""

import importlib.util
import os
import shutil
import sys
import sysconfig

if sys.version_info < (3, 11):  # noqa: UP036
    sys.exit("compgraph needs Python 3.11 or later: name one, as in `make PYTHON=python3.11`")
if not importlib.util.find_spec("ensurepip"):
    sys.exit("This Python cannot make an environment: install python3-venv, or set PYTHON=")
if not os.path.exists(os.path.join(sysconfig.get_path("include"), "Python.h")):
    sys.exit("This Python has no headers: install python3-dev, or set PYTHON=")
if not os.environ.get("CXX") and not any(map(shutil.which, ["c++", "g++", "clang++"])):
    sys.exit("No C++ compiler was found: install g++ or Clang, or set CXX=")
