"""A DICOM instance with new pixels, as the standard wants a derived image to be."""

from collections.abc import Collection
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ....image._array import Array
from ..._errors import Unsupported
from ._planes import as_list, functional_groups, library
from ._values import PIXEL_DATA

_DESCRIPTION = "Filtered by compgraph"
# What describes the old pixels, their encoding, or the making of the old instance.
_STALE = """
    SmallestImagePixelValue LargestImagePixelValue SmallestPixelValueInSeries
    LargestPixelValueInSeries SmallestImagePixelValueInPlane LargestImagePixelValueInPlane
    IconImageSequence HistogramSequence DVHSequence ExtendedOffsetTable ExtendedOffsetTableLengths
    EncapsulatedPixelDataValueTotalLength DigitalSignaturesSequence MACParametersSequence
    InstanceCreationDate InstanceCreationTime InstanceCreatorUID DataSetTrailingPadding
"""
_WORD_SIZES = {"OW": 2, "OF": 4, "OL": 4, "OD": 8, "OV": 8}


@dataclass
class Series:
    """A new series, and the files whose results are in it."""

    uid: str
    sources: set[Path] = field(default_factory=set)


_latest: dict[str, Series] = {}  # by the UID of the series that each is derived from


def series_for(original: str, sources: Collection[Path]) -> Series:
    """Slices that are written one by one share a series, until one of them is written again."""
    series = _latest.get(original)
    if series is None or not series.sources.isdisjoint(sources):
        with library() as pydicom:
            series = _latest[original] = Series(pydicom.uid.generate_uid())
    series.sources.update(sources)
    return series


def _to_little_endian(dataset: Any) -> None:
    """pydicom turns numbers round, but not the words of binary values."""
    for element in dataset.iterall():
        if (size := _WORD_SIZES.get(element.VR)) and element.value:
            element.value = np.frombuffer(element.value, f"u{size}").byteswap().tobytes()


def _set_pixels(pydicom: Any, dataset: Any, values: Array) -> None:
    keyword = next(key for key in PIXEL_DATA if key in dataset)
    data = values.astype(values.dtype.newbyteorder("<"), copy=False).tobytes()
    if dataset.BitsAllocated == 1:
        if values.max() > 1:
            raise Unsupported("its DICOM files have one bit a pixel: write a .nrrd file")
        data = pydicom.pixels.pack_bits(values.ravel())
    elif values.dtype.kind != "f":
        needed = max(int(values.max()), ~int(values.min())).bit_length()
        dataset.BitsStored = max(dataset.BitsStored, needed + (values.dtype.kind == "i"))
        dataset.HighBit = dataset.BitsStored - 1
    if values.ndim > 3:
        dataset.PhotometricInterpretation, dataset.PlanarConfiguration = "RGB", 0
    kind = {"f": "OF", "d": "OD"}.get(values.dtype.char, "OW" if values.itemsize > 1 else "OB")
    dataset.add_new(keyword, kind, data + bytes(len(data) % 2))


def _mark_derived(dataset: Any) -> None:
    groups = [*(dataset.get("SharedFunctionalGroupsSequence") or ())]
    groups += dataset.get("PerFrameFunctionalGroupsSequence") or ()
    # The classes of enhanced images, segmentations, PET and nuclear medicine allow no SECONDARY.
    primary = groups or dataset.get("Modality") in ("SEG", "PT", "NM")
    further = as_list(dataset.get("ImageType"))[2:]
    dataset.ImageType = ["DERIVED", "PRIMARY" if primary else "SECONDARY", *further]
    for item in (item for group in groups for item in functional_groups(group)):
        if "FrameType" in item:
            item.FrameType = ["DERIVED", *as_list(item.FrameType)[1:]]
    earlier = str(dataset.get("DerivationDescription") or "").removesuffix(_DESCRIPTION)
    steps = filter(None, (earlier.rstrip("; ")[:1000], _DESCRIPTION))  # of 1,024 characters
    dataset.DerivationDescription = "; ".join(steps)


def _renew_identity(pydicom: Any, dataset: Any, series: Series) -> None:
    uid = pydicom.uid
    enhanced = "PerFrameFunctionalGroupsSequence" in dataset  # which has no such tag of its own
    if dataset.get("SOPClassUID") and dataset.get("SOPInstanceUID") and not enhanced:
        source = pydicom.Dataset()
        source.ReferencedSOPClassUID = dataset.SOPClassUID
        source.ReferencedSOPInstanceUID = dataset.SOPInstanceUID
        dataset.SourceImageSequence = [source]
    dataset.SOPInstanceUID, dataset.SeriesInstanceUID = uid.generate_uid(), series.uid
    for keyword in ("ConcatenationUID", "SOPInstanceUIDOfConcatenationSource"):
        if dataset.get(keyword):  # the same in all the parts of one image
            renewed = uid.generate_uid(entropy_srcs=[series.uid, dataset.get(keyword)])
            setattr(dataset, keyword, renewed)
    lossy = (uid.JPEGBaseline8Bit, uid.JPEGExtended12Bit)
    if dataset.file_meta.get("TransferSyntaxUID") in lossy:  # which the new syntax does not tell
        dataset.LossyImageCompression = "01"
    kind = dataset.get("SOPClassUID") or dataset.file_meta.get("MediaStorageSOPClassUID")
    dataset.file_meta = pydicom.dataset.FileMetaDataset()
    dataset.file_meta.MediaStorageSOPClassUID = kind
    dataset.file_meta.TransferSyntaxUID = uid.ExplicitVRLittleEndian
    dataset.preamble = bytes(128)  # the old one may be a TIFF header that points at the old pixels


def save(path: Path, dataset: Any, values: Array, series: Series) -> None:
    """Write `dataset` with these stored values, which are (frames, rows, columns, ...)."""
    with library() as pydicom:
        try:
            for keyword in _STALE.split():
                dataset.pop(keyword, None)
            if not dataset.original_encoding[1]:
                _to_little_endian(dataset)
            _set_pixels(pydicom, dataset, values)
            _mark_derived(dataset)
            _renew_identity(pydicom, dataset, series)
            pydicom.dcmwrite(
                path, dataset, implicit_vr=False, little_endian=True, enforce_file_format=True
            )
        except Unsupported:
            raise
        except (TypeError, ValueError, AttributeError) as error:
            cause = str(error).partition("\n")[0]
            raise Unsupported(
                f"pydicom cannot write its tags ({cause}): write a .nrrd file"
            ) from error
