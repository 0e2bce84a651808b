"""Between the numbers that a DICOM file stores and the modality's units, either way."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from ...._checks import optional_import
from ....image._array import Array
from ..._errors import Unsupported
from ._planes import Plane, library

PIXEL_DATA = ("PixelData", "FloatPixelData", "DoubleFloatPixelData")


def stored_dtype(header: Any) -> np.dtype[Any]:
    kind = {None: "f", 0: "u"}.get(header.get("PixelRepresentation"), "i")
    return np.dtype(f"{kind}{max(header.BitsAllocated // 8, 1)}")


def _as_stored(value: int, dtype: np.dtype[Any]) -> int:
    """A tag of 16 bits has the pixels' sign, whichever type the file gives it."""
    return (value + 2**15) % 2**16 - 2**15 if dtype.kind == "i" else value % 2**16


def _table(plane: Plane) -> tuple[Array, int] | None:
    """The modality's look-up table, and the stored value of its first entry."""
    if not (tables := plane.get("ModalityLUTSequence")):
        return None
    count, first, _ = tables[0].LUTDescriptor
    count, data = count % 2**16 or 2**16, tables[0].LUTData
    if isinstance(data, bytes):
        wide = "<u2" if plane.header.original_encoding[1] else ">u2"
        data = np.frombuffer(data, wide if len(data) >= 2 * count else "u1")
    entries = np.atleast_1d(data)[:count].astype(np.uint16)
    return entries, _as_stored(first, stored_dtype(plane.header))


def _padding(plane: Plane, dtype: np.dtype[Any]) -> tuple[float, ...]:
    prefix = {"f": "Float", "d": "DoubleFloat"}.get(dtype.char, "")
    ends = [plane.header.get(f"{prefix}PixelPadding{end}") for end in ("Value", "RangeLimit")]
    if not isinstance(ends[0], int | float) or plane.header.get("SamplesPerPixel", 1) != 1:
        return ()
    given = [end for end in ends if isinstance(end, int | float)]
    return tuple(end if prefix else _as_stored(int(end), dtype) for end in given)


@dataclass(frozen=True)
class Scale:
    """What the stored numbers of one plane mean."""

    stored: np.dtype[Any]
    bits: int
    slope: float
    intercept: float
    table: tuple[Array, int] | None
    padding: tuple[float, ...]  # the value outside the image, and the other end of a range of such

    @classmethod
    def of(cls, plane: Plane) -> Self:
        dtype = stored_dtype(plane.header)
        slope = float(plane.get("DoseGridScaling") or plane.get("RescaleSlope", 1)) or 1
        intercept = float(plane.get("RescaleIntercept", 0))
        bits = int(plane.get("BitsStored", dtype.itemsize * 8))
        return cls(dtype, bits, slope, intercept, _table(plane), _padding(plane, dtype))

    @property
    def dtype(self) -> np.dtype[Any]:
        """The narrowest that holds all that the stored bits can mean."""
        if self.table:
            return np.dtype(np.int32 if self.padding else np.uint16)
        if (self.slope, self.intercept) == (1, 0):
            return self.stored
        if self.slope != 1 or self.intercept % 1 or self.stored.kind == "f":
            return np.dtype(np.float64)
        greatest = max([2 ** (self.bits - (self.stored.kind == "i")), *map(abs, self.padding)])
        reach = greatest + abs(self.intercept)
        return np.dtype(np.int16 if reach <= 2**15 else np.int32 if reach <= 2**31 else np.int64)

    @property
    def nodata(self) -> float | None:
        if not self.padding:
            return None
        # A table may give valid pixels the padding's entry too, but it has no negative ones.
        return -1 if self.table else self.padding[0] * self.slope + self.intercept

    def _scaled(self, stored: Array) -> Array:
        if self.table:
            entries, first = self.table
            return np.asarray(entries[(stored.astype(np.int64) - first).clip(0, len(entries) - 1)])
        if (self.slope, self.intercept) == (1, 0):
            return stored
        return stored * np.float64(self.slope) + self.intercept

    def apply(self, stored: Array, dtype: np.dtype[Any], nodata: float | None) -> Array:
        values = self._scaled(stored).astype(dtype)
        if self.padding and nodata is not None:
            values[(stored >= min(self.padding)) & (stored <= max(self.padding))] = nodata
        return values

    def undo(self, values: Array, nodata: float | None) -> Array | None:
        """Stored numbers that give exactly these values, if there are any."""
        with np.errstate(invalid="ignore", over="ignore"):
            if self.table:
                stored = self._look_up(values, *self.table).astype(self.stored)
            elif (self.slope, self.intercept) == (1, 0):
                stored = values.astype(self.stored)
            else:
                exact = (values - np.float64(self.intercept)) / self.slope
                stored = (exact if self.stored.kind == "f" else np.rint(exact)).astype(self.stored)
        right = same(self._scaled(stored), values)
        if self.padding and nodata is not None:
            outside = same(values, nodata)
            stored[outside], right[outside] = self.padding[0], True
        return stored if right.all() else None

    def _look_up(self, values: Array, entries: Array, first: int) -> Array:
        numbers = np.arange(len(entries)) + first
        if self.padding:
            numbers = numbers[(numbers < min(self.padding)) | (numbers > max(self.padding))]
        levels, where = np.unique(entries[numbers - first], return_index=True)
        return np.asarray(numbers[where[np.searchsorted(levels, values).clip(0, len(levels) - 1)]])


def has_table_or_dose(header: Any) -> bool:
    return "ModalityLUTSequence" in header or "DoseGridScaling" in header


def same(a: Array, b: Any) -> Array:
    return np.asarray((a == b) | ((a != a) & (b != b)))


def common_type(scales: Sequence[Scale]) -> tuple[np.dtype[Any], float | None]:
    """The dtype and the nodata of planes that may each have their own scale."""
    dtype, marks = np.result_type(*{s.dtype for s in scales}), {s.nodata for s in scales}
    if len(marks) > 1:
        return np.dtype(np.float64), math.nan
    mark = marks.pop()
    if mark is None or dtype.kind == "f":
        return dtype, mark
    return dtype, int(mark) if np.iinfo(dtype).min <= mark <= np.iinfo(dtype).max else None


def palette(header: Any) -> Array:
    indices = np.arange(2**header.BitsAllocated, dtype=f"u{header.BitsAllocated // 8}")
    with library() as pydicom:
        colors = pydicom.pixels.apply_color_lut(indices, header)[:, :3]
    colors = colors >> 8 if colors.max() > 255 else colors
    return np.column_stack([colors, np.full(len(colors), 255)]).astype(np.uint8)


def _rgb(ybr: Array, bits: int) -> Array:
    """From full-range luminance and chrominance, which pydicom converts only at 8 bits."""
    y, blue, red = np.moveaxis(ybr - np.array([0, 1, 1]) * 2.0 ** (bits - 1), -1, 0)
    channels = [y + 1.402 * red, y - 0.344136 * blue - 0.714136 * red, y + 1.772 * blue]
    return np.asarray(np.floor(np.stack(channels, -1) + 0.5).clip(0, 2**bits - 1), ybr.dtype)


def _by_imagecodecs(pydicom: Any, dataset: Any, codec: str, **options: str) -> Array:
    decode = getattr(optional_import("imagecodecs", "this DICOM file's compression"), codec)
    count = int(dataset.get("NumberOfFrames") or 1)
    frames = pydicom.encaps.generate_frames(dataset.PixelData, number_of_frames=count)
    values = np.stack([decode(frame, **options) for frame in frames]).astype(np.int64)
    if values.ndim == 4 and values.shape[1:] != (dataset.Rows, dataset.Columns, 3):
        values = np.moveaxis(values, 1, -1)  # coded channel by channel
    sign = int(dataset.PixelRepresentation) << (dataset.BitsStored - 1)
    return np.asarray((values % 2**dataset.BitsStored ^ sign) - sign, stored_dtype(dataset))


def _decoded(pydicom: Any, dataset: Any) -> tuple[Array, bool]:
    """The samples, and whether they are still luminance and chrominance."""
    syntax, uid = dataset.file_meta.TransferSyntaxUID, pydicom.uid
    ybr = str(dataset.get("PhotometricInterpretation")).startswith("YBR_FULL")
    if syntax in uid.JPEGLSTransferSyntaxes:
        return _by_imagecodecs(pydicom, dataset, "jpegls_decode"), ybr
    if syntax in (uid.JPEGLossless, uid.JPEGLosslessSV1):
        # libjpeg converts no colours if it is told that they are the ones wanted.
        colours = dataset.get("SamplesPerPixel") == 3
        as_stored = dict.fromkeys(("colorspace", "outcolorspace") * colours, "RGB")
        return _by_imagecodecs(pydicom, dataset, "jpeg_decode", **as_stored), ybr
    if syntax == uid.JPEGExtended12Bit and dataset.BitsStored > 8:
        return _by_imagecodecs(pydicom, dataset, "jpeg_decode"), False
    deep = ybr and dataset.BitsAllocated > 8
    try:
        return np.asarray(pydicom.pixels.pixel_array(dataset, raw=deep)), deep
    except RuntimeError:  # Pillow decodes only some of JPEG 2000
        if syntax not in uid.JPEG2000TransferSyntaxes:
            raise
    return _by_imagecodecs(pydicom, dataset, "jpeg2k_decode"), ybr


def stored_values(dataset: Any) -> Array:
    """(frames, rows, columns), and then RGB if it has colours."""
    if not any(key in dataset for key in PIXEL_DATA):
        raise Unsupported("it has no pixel data after its tags")
    if "YBR_PARTIAL" in str(dataset.get("PhotometricInterpretation")):
        raise Unsupported("its colours are YBR_PARTIAL, as in a video: convert it with gdcmconv")
    with library() as pydicom:
        if "TransferSyntaxUID" not in dataset.file_meta:  # a file without the usual start
            dataset.file_meta.TransferSyntaxUID = pydicom.uid.ImplicitVRLittleEndian
        values, ybr = _decoded(pydicom, dataset)
    values = _rgb(values, dataset.BitsStored) if ybr else values
    channels = int(dataset.get("SamplesPerPixel", 1))
    return values.reshape((-1, dataset.Rows, dataset.Columns, channels)[: 3 + (channels > 1)])
