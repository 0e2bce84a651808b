"""The names that `io` takes from `image`."""

from .image._array import Array, ChannelAxis, check_dtype, find_channel_axis

__all__ = ["Array", "ChannelAxis", "check_dtype", "find_channel_axis"]
