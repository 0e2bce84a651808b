"""The subcommands: a file and a line each.

Help must not wait for NumPy, so these files import what needs it inside their functions. So do
`_operation.py` and `_options.py`, which these files import at once.
"""

from importlib import import_module

from .._command import Command

_FILES = (
    "filters",
    "despeckle",
    "sieve",
    "binarize",
    "segment",
    "learn",
    "objects",
    "measure",
    "profiles",
    "reconstruct",
    "maxima",
    "extrema",
    "build",
    "info",
    "view",
    "demo",
)

COMMANDS = {
    command.name: command
    for file in _FILES
    for command in vars(import_module(f".{file}", __name__)).values()
    if isinstance(command, Command)
}
