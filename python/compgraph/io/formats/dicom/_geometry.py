"""Which planes make a volume, in which order, and where it lies in the patient."""

import filecmp
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..._axes import RAS_FROM_LPS
from ..._errors import Unsupported
from ..._info import ImageInfo, with_size
from ._planes import Plane, as_list

_SAME_PLACE = 0.01  # mm, as positions are written with few digits
_UNEVEN = 0.05  # of the mean step between slices
# What tells planes at one place apart, the slowest first.
_VECTORS = ("EnergyWindow", "Detector", "Phase", "Rotation", "RRInterval", "TimeSlot", "TimeSlice")
_COUNTERS = ["ReferencedSegmentNumber", "TemporalPositionIndex", "TemporalPositionIdentifier"]
_COUNTERS += ["DimensionIndexValues", "ImageIndex", "InstanceNumber"]


class Stack(NamedTuple):
    planes: list[Plane]  # by time, then along Z
    slices: int  # in each volume
    placed: bool = True  # whether one affine holds for all
    notes: tuple[str, ...] = ()


def _time_key(plane: Plane) -> list[Any]:
    vectors = [plane.index(f"{name}Vector") or 0 for name in _VECTORS]
    counters = [[float(value) for value in as_list(plane.get(name))] for name in _COUNTERS]
    return [vectors, counters, plane.frame]


def _check_one_series(planes: list[Plane]) -> None:
    firsts = {plane.get("SeriesInstanceUID"): plane.path.name for plane in reversed(planes)}
    if len(firsts) > 1:
        names = ", ".join(sorted(firsts.values())[:8])
        raise Unsupported(
            f"it holds {len(firsts)} DICOM series ({names}): give each its own folder"
        )


def _without_copies(planes: list[Plane]) -> list[Plane]:
    firsts: dict[tuple[Any, ...], Plane] = {}
    kept = []
    for plane in planes:
        uid = plane.header.get("SOPInstanceUID")
        first = firsts.setdefault((uid, plane.frame), plane)
        if first is plane or not uid or not filecmp.cmp(first.path, plane.path, shallow=False):
            kept.append(plane)
    return kept


def _odd_one(planes: list[Plane]) -> Plane | None:
    """The first whose direction or pixel size is not the first plane's."""
    directions = np.array([plane.directions for plane in planes])
    sizes = np.array([plane.pixel_size for plane in planes])
    alike = np.isclose(directions, directions[0], atol=1e-3).all(axis=(1, 2))
    alike &= np.isclose(sizes, sizes[0], rtol=1e-3).all(axis=1)
    return None if alike.all() else planes[int(alike.argmin())]


def _tolerance(plane: Plane) -> float:
    return min(_SAME_PLACE, min(plane.pixel_size) / 10 or _SAME_PLACE)


def _by_depth(planes: list[Plane]) -> list[list[Plane]]:
    """The planes at each depth, in the order of time."""
    normal, tolerance = planes[0].directions[2], _tolerance(planes[0])
    groups: list[list[Plane]] = []
    for plane in sorted(planes, key=lambda plane: float(plane.position @ normal)):
        if not groups or (plane.position - groups[-1][0].position) @ normal > tolerance:
            groups.append([])
        groups[-1].append(plane)
    return [sorted(group, key=_time_key) for group in groups]


def _check_alike(planes: list[Plane]) -> None:
    def size(plane: Plane) -> list[Any]:
        return [plane.header.get(key) for key in ("Rows", "Columns", "SamplesPerPixel")]

    odd = next((plane for plane in planes if size(plane) != size(planes[0])), None)
    if odd is None and planes[0].get("ImagePositionPatient"):
        odd = _odd_one(planes)
    if odd is not None:
        names = f"{planes[0].path.name} and {odd.path.name}"
        raise Unsupported(f"{names} differ in size or direction, so they are no volume: name one")


def _repeated(groups: list[list[Plane]]) -> Unsupported:
    most, fewest = max(groups, key=len), min(groups, key=len)
    return Unsupported(
        f"{len(most)} slices are repeated at one position ({most[0].path.name}, "
        f"{most[-1].path.name}), and {fewest[0].path.name} has {len(fewest)} at its own, so they "
        "are neither one volume nor whole volumes in time: take out those that do not belong"
    )


def _stack(planes: list[Plane]) -> Stack:
    one_file = len({plane.path for plane in planes}) == 1

    def apart(cause: str) -> Stack:
        order = planes if one_file else sorted(planes, key=_time_key)
        return Stack(order, 1, False, (f"its frames {cause}, so each is an image of its own",))

    if _odd_one(planes):
        return apart("differ in direction or pixel size")
    groups = _by_depth(planes)
    shifts = (plane.position - group[0].position for group in groups for plane in group)
    if max(np.abs(shift).max() for shift in shifts) > 2 * _tolerance(planes[0]):
        return apart("lie side by side")
    segments = {tuple(p.get("ReferencedSegmentNumber", 0) for p in group) for group in groups}
    if len(segments) > 1:  # of which each sequence is as long as its group
        if one_file:
            return apart("do not fill whole volumes")
        raise _repeated(groups)
    if one_file and len(groups) == 1:
        return Stack(planes, 1)
    starts = [group[0].frame for group in groups]
    if one_file and starts == sorted(starts, reverse=True):  # in order already, but backwards
        groups.reverse()
    return Stack([plane for volume in zip(*groups, strict=True) for plane in volume], len(groups))


def stack_of(found: list[Plane]) -> Stack:
    _check_one_series(found)
    planes = _without_copies(found)
    if len({plane.path for plane in planes}) > 1:
        _check_alike(planes)
    stack = _stack(planes)
    steps = np.diff([plane.position for plane in stack.planes[: stack.slices]], axis=0)
    mean = steps.mean(axis=0) if len(steps) else 0
    notes = {
        "some of its files are repeated, and each is read once": len(planes) < len(found),
        "its slices are unevenly spaced, or some are missing: Z has their mean step": (
            np.abs(steps - mean).max(initial=0) > np.linalg.norm(mean) * _UNEVEN
        ),
        "it is a mosaic of slices, and is read as one picture: convert it with dcm2niix": (
            "MOSAIC" in as_list(planes[0].get("ImageType"))
        ),
    }
    return stack._replace(notes=(*stack.notes, *(note for note, holds in notes.items() if holds)))


def with_place(info: ImageInfo, stack: Stack) -> ImageInfo:
    """`info` describes one plane. Adds the axes T and Z, the voxel's size and the affine."""
    first, last = stack.planes[0], stack.planes[stack.slices - 1]
    front = {"T": len(stack.planes) // stack.slices, "Z": stack.slices}
    front = {letter: length for letter, length in front.items() if length > 1}
    info = replace(info, axes="".join(front) + info.axes, shape=(*front.values(), *info.shape))
    (x, y, normal), (rows, columns) = first.directions, first.pixel_size
    if stack.slices > 1:
        step = (last.position - first.position) / (stack.slices - 1)
    else:
        step = normal * (float(first.get("SliceThickness", 1)) or 1)
    # Z is measured across the slices, so that a voxel of a tilted scan has its true volume.
    sizes = {"X": columns, "Y": rows, "Z": round(abs(float(step @ normal)), 9)}
    if stack.placed or len({plane.pixel_size for plane in stack.planes}) == 1:
        info = with_size(info, {letter: (size, "mm") for letter, size in sizes.items()})
    if not (stack.placed and rows and columns and first.get("ImagePositionPatient")):
        return info
    affine = np.eye(4)
    affine[:3] = np.column_stack([x * columns, y * rows, step, first.position])
    return replace(info, affine=RAS_FROM_LPS @ affine)


def frame_interval(stack: Stack) -> float | None:
    """Of a cine loop, in seconds."""
    time = stack.planes[0].get("FrameTime")
    return float(time) / 1000 if time and len(stack.planes) > stack.slices else None
