"""How public names reach users, and the pickles that they saved."""

import ast
import sys
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import Any, TypeVar

_Class = TypeVar("_Class", bound=type)


def from_stub(package: dict[str, Any]) -> tuple[list[str], Callable[[str], object]]:
    """The `__all__` and `__getattr__` of a package, given its globals, from its stub's imports."""
    stub = ast.parse(Path(package["__file__"]).with_suffix(".pyi").read_text())
    imports = [line for line in stub.body if isinstance(line, ast.ImportFrom)]
    homes = {alias.name: line.module for line in imports for alias in line.names}

    def find(name: str) -> object:
        if name not in homes:
            raise AttributeError(f"module {package['__name__']!r} has no attribute {name!r}")
        module = import_module(f".{homes[name] or name}", package["__name__"])
        package[name] = getattr(module, name) if homes[name] else module
        return package[name]

    return sorted(homes), find


def public(module: str) -> Callable[[_Class], _Class]:
    """Have a class name the module that users import it from, in its repr and its pickles."""

    def rename(cls: _Class) -> _Class:
        cls.__module__ = module
        return cls

    return rename


def keep_pickled_paths(package: str, *modules: str) -> None:
    """Pickles of release 0.1.0 look in these private modules for names that `package` has."""
    for module in modules:
        sys.modules[f"{package}.{module}"] = sys.modules[package]
