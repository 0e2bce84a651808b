"""The keywords that public functions share. Each has its type, default and meaning in one place.

A function takes ``**keywords: Unpack[Group]``, which type checkers read, and `shared_keywords`
spells the group out in its signature and its docstring. Later folders add groups of their own.
"""

import inspect
import re
import textwrap
from collections.abc import Callable
from functools import wraps
from typing import (
    Annotated,
    Any,
    NamedTuple,
    ParamSpec,
    TypedDict,
    TypeVar,
    get_args,
    get_type_hints,
)

from numpy.typing import ArrayLike

from .._core import LimitError
from .._messages import less_memory
from ._array import ChannelAxis, Spacing
from ._context import Limits, Progress
from ._wrap import Wrap

_Parameters = ParamSpec("_Parameters")
_Result = TypeVar("_Result")


class Keyword(NamedTuple):
    meaning: str
    default: object = None


class RunKeywords(TypedDict, total=False):
    threads: Annotated[
        int | None,
        Keyword(
            "By default, the CPUs that the process may use; for a Dask array, one in each task. "
            "No result depends on it."
        ),
    ]
    progress: Annotated[
        Progress | None,
        Keyword("Called with the fraction done. An exception that it raises stops the work."),
    ]
    limits: Annotated[Limits | None, Keyword("The budgets past which `LimitError` is raised.")]


class ValueKeywords(TypedDict, total=False):
    channel_axis: Annotated[
        ChannelAxis,
        Keyword(
            'An axis, or None. "auto" takes the last of three axes if it is at most 4 long.', "auto"
        ),
    ]
    mask: Annotated[
        ArrayLike | None,
        Keyword(
            "True where valid. Other pixels, and those with a NaN, connect nothing, belong to no "
            "node and stay unchanged."
        ),
    ]


class GridKeywords(ValueKeywords, RunKeywords, total=False):
    axes: Annotated[
        str | None,
        Keyword(
            'A letter an axis, such as "TCYX", in place of `channel_axis`: Z, Y and X are space, C '
            "is channels, and any other counts separate images. An `xarray.DataArray` gives them "
            "by its dimensions, has its nodata masked, and comes back from a filter as one."
        ),
    ]


class ImageKeywords(GridKeywords, total=False):
    connectivity: Annotated[
        int | None,
        Keyword(
            "1 to the number of axes, or a count of neighbours such as 4 or 8. Full by default."
        ),
    ]


class SizeKeywords(ImageKeywords, total=False):
    spacing: Annotated[
        Spacing, Keyword("The size of a pixel along each axis. Sizes are then in its units.")
    ]


class WrapKeywords(TypedDict, total=False):
    wrap: Annotated[
        Wrap,
        Keyword(
            "An axis of space, or several, whose two ends touch: its number in the array, its "
            'letter such as "X", or its name in a `DataArray`. Such an axis has no border.'
        ),
    ]


class WrappedImageKeywords(ImageKeywords, WrapKeywords):
    pass


def _document(docstring: str, keywords: dict[str, Keyword]) -> str:
    """Add, at the end of the section on parameters, those that it does not have."""
    section = re.search(r"Parameters\n-+\n(.*?)(?=\n\n\S[^\n]*\n---|\Z)", docstring, re.DOTALL)
    if section is None:  # it refers to another function
        return docstring
    listed = re.findall(r"(?:^|, )(\w+)", re.sub(r"(?m)^ .*", "", section[1]), re.MULTILINE)
    entries = [
        f"\n{name}\n{textwrap.indent(textwrap.fill(keyword.meaning, 92), '    ')}"
        for name, keyword in keywords.items()
        if name not in listed
    ]
    return docstring[: section.end()] + "".join(entries) + docstring[section.end() :]


def shared_keywords(function: Callable[_Parameters, _Result]) -> Callable[_Parameters, _Result]:
    """The function gets every keyword of its group, given or not, and no other."""
    signature = inspect.signature(function)
    *own, rest = signature.parameters.values()
    hints = get_type_hints(get_args(rest.annotation)[0], include_extras=True)
    keywords: dict[str, Keyword] = {name: get_args(hint)[1] for name, hint in hints.items()}
    defaults: dict[str, Any] = {name: keyword.default for name, keyword in keywords.items()}
    shared = [
        inspect.Parameter(
            name, rest.KEYWORD_ONLY, default=defaults[name], annotation=get_args(hint)[0]
        )
        for name, hint in hints.items()
    ]
    signature = signature.replace(parameters=own + shared)

    @wraps(function)
    def checked(*args: Any, **given: Any) -> _Result:
        for name in given:
            if name not in signature.parameters:
                raise TypeError(
                    f"{function.__name__}() got an unexpected keyword argument {name!r}"
                )
        try:
            return function(*args, **defaults | given)
        except MemoryError as error:
            raise LimitError(f"the memory ran out: use {less_memory()}") from error

    checked.__signature__ = signature  # type: ignore[attr-defined]
    checked.__annotations__ = {p.name: p.annotation for p in own + shared} | {
        "return": signature.return_annotation
    }
    checked.__doc__ = function.__doc__ and _document(inspect.cleandoc(function.__doc__), keywords)
    return checked
