"""One wording for whatever the decoders and encoders raise."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager

_DECLINED = re.compile(r"not supported|unsupported|not implemented|cannot handle", re.IGNORECASE)


class Unsupported(ValueError):
    """The file is sound, or the array is, but the format or its reader cannot take it."""


def check_name(path: str | os.PathLike[str], library: str) -> None:
    """Before a path goes to a library that takes only text. SimpleITK would abort."""
    if re.search("[\ud800-\udfff]", str(path)):
        raise Unsupported(f"{library} takes only paths in UTF-8: rename the file or its folder")


@contextmanager
def writing(path: str | os.PathLike[str]) -> Iterator[None]:
    try:
        yield
    except Unsupported as error:
        raise Unsupported(f"cannot write {path}: {error}") from None
    except OSError as error:
        if error.filename or f"cannot write {path}" in str(error):
            raise
        if error.errno:
            raise OSError(error.errno, error.strerror, str(path)) from error
        # NumPy gives no error number.
        hint = "; is the disk full?" * ("written" in str(error) and "disk full" not in str(error))
        raise OSError(f"cannot write {path}: {error}{hint}") from error


@contextmanager
def reading(path: str | os.PathLike[str], format: str) -> Iterator[None]:
    try:
        yield
    except (ImportError, MemoryError, Warning):
        raise
    except Exception as error:  # decoders raise almost any type on damaged data
        if isinstance(error, OSError) and error.filename:
            raise
        cause = str(error) or type(error).__name__
        if isinstance(error, UnicodeDecodeError):
            cause = f"it has text that is not UTF-8, which its library needs ({cause})"
        elif not (isinstance(error, Unsupported | NotImplementedError) or _DECLINED.search(cause)):
            cause = f"the {format} file is damaged or cut short ({cause})"
        raise ValueError(f"cannot read {path}: {cause}") from error
