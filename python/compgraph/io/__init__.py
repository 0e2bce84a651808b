"""Image files, with what they say about their pixels."""

from ._files import iminfo, imread, imwrite
from ._info import ImageInfo

__all__ = ["ImageInfo", "iminfo", "imread", "imwrite"]
