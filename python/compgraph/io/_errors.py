"""One wording for whatever the decoders and encoders raise."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

from ._names import FilePath

_DECLINED = re.compile(r"not supported|unsupported|not implemented|cannot handle", re.IGNORECASE)


class Unsupported(ValueError):
    """The file is sound, or the array is, but the format or its reader cannot take it."""


@contextmanager
def writing(path: FilePath) -> Iterator[None]:
    try:
        yield
    except Unsupported as error:
        raise Unsupported(f"cannot write {path}: {error}") from None
    except OSError as error:
        if error.filename or str(path) in str(error):
            raise
        if error.errno:
            raise OSError(error.errno, error.strerror, str(path)) from error
        hint = "; is the disk full?" * ("written" in str(error))  # NumPy gives no error number
        raise OSError(f"cannot write {path}: {error}{hint}") from error


@contextmanager
def reading(path: FilePath, format: str) -> Iterator[None]:
    try:
        yield
    except (ImportError, MemoryError, Warning):
        raise
    except Exception as error:  # decoders raise almost any type on damaged data
        if isinstance(error, OSError) and error.filename:
            raise
        cause = str(error) or type(error).__name__
        if not (isinstance(error, Unsupported | NotImplementedError) or _DECLINED.search(cause)):
            cause = f"the {format} file is damaged or cut short ({cause})"
        raise ValueError(f"cannot read {path}: {cause}") from error
