"""The input of a command: one file or a stack, as frames of pixels with their channels last."""

import math
import warnings
from argparse import Namespace
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

import numpy as np

from .._messages import warn
from ..image._array import Array, Mask
from ..io import _files, _geo, _missing
from ..io._axes import arrange, name_axes, renamed_like, series, spatial
from ..io._details import Storage
from ..io._info import ImageInfo, is_map, lengths, with_axes, with_channels
from ..io._metadata import BANDS, PLAIN_BAND
from ..io._names import MAX_CHANNELS, MAX_PIXELS, MAX_STREAMED_PIXELS, split_ending
from ..io._pages import has_scanner_dpi
from ..io.formats import formats

Frame = tuple[int, ...]  # an index along each axis that counts separate images
Box = tuple[slice, ...]  # a range along each axis of space


def _warn_if_reversed(axes: str, info: ImageInfo) -> None:
    """Of letters that suit the usual order, given for a file that has X first."""
    if info.axes.startswith("XYZ") and axes[0] in series(axes) and "YX" in axes:
        warn(
            f"its axes are {info.axes}, so --axes {axes} takes the planes across X as separate "
            f"images: for its slices, give --axes XYT{info.axes[3:].replace('T', 'U')}"
        )


def _with_axes(info: ImageInfo, args: Namespace, labels: bool) -> ImageInfo:
    axes = args.axes or info.axes
    if args.axes is None and (args.channel_axis != "auto" or not axes):
        axes = renamed_like(name_axes(info.shape, args.channel_axis, labels), info.axes)
    if info.axes == "YXC" and is_map(info) and axes[1:] == "YX":
        axes = "YX" + axes[0]  # a raster's bands come first, however its file interleaves them
    if args.spec.on_pages:
        axes = axes.replace("Z", "P")
    if len(axes) != len(info.shape):
        raise ValueError(f"--axes {axes} does not fit an image of shape {info.shape}")
    if args.axes is not None:
        _warn_if_reversed(args.axes, info)
        info = replace(Storage.of(info), unnamed=False).on(info)
    elif axes[0] == "Z" and Storage.of(info).paged and has_scanner_dpi(info):
        warn(
            f"its pages are filtered together, as a volume: for a document, give --axes T{axes[1:]}"
        )
    return with_axes(info, axes)


def describe(path: Path, args: Namespace) -> ImageInfo:
    """At --level. A file that goes with the image, such as a mask, may have that level's size."""
    images = getattr(args, "job_inputs", [path])
    if args.level and path not in images:
        info, image = _files.iminfo(path), _files.iminfo(images[0], level=args.level)
        if Storage.of(info).levels == 1 or lengths(info, "YX") == lengths(image, "YX"):
            return info
    return _files.iminfo(path, level=args.level or 0)


@dataclass(frozen=True)
class Part:
    """One file."""

    path: Path
    stored: ImageInfo  # as the file has it
    info: ImageInfo  # as the flags have it, and with a palette's colours in place of its indices
    nodata: float | None = None  # what masks pixels; the output keeps the file's own
    palette: Array | None = None  # those colours
    array: Array | None = None  # None until loaded, and for ever if it is streamed
    own_nodata: bool = False  # the file's marks hold, of which `nodata` is the first

    @classmethod
    def open(cls, path: Path, args: Namespace, labels: bool, page: ImageInfo | None = None) -> Self:
        stored = page or describe(path, args)
        nodata = {None: stored.nodata, "none": None}.get(args.nodata, args.nodata)
        info = _with_axes(stored, args, labels)
        if labels or args.indices or info.color != "palette" or info.palette is None:
            return cls(path, stored, info, nodata, own_nodata=args.nodata is None)
        palette = np.full((256**info.dtype.itemsize, 4), (0, 0, 0, 255), np.uint8)
        palette[: len(info.palette)] = info.palette[: len(palette)]
        if info.nodata is not None and info.nodata in range(len(palette)):
            palette[int(info.nodata), 3] = 0
        has_alpha = info.alpha is not None or palette[:, 3].min() < 255
        plain = info.axes.replace("C", "")
        colors = with_channels(
            replace(info, dtype=palette.dtype, nodata=None),
            plain + "C",
            (*lengths(info, plain), 3 + has_alpha),
            color="rgb",
            alpha=3 if has_alpha else None,
            icc_profile=info.icc_profile,
        )
        return cls(
            path,
            stored,
            colors,
            nodata,
            palette[:, : 3 + has_alpha],
            own_nodata=args.nodata is None,
        )

    @property
    def axes(self) -> str:
        """The order in which a source holds its axes."""
        return series(self.info.axes) + spatial(self.info.axes) + "C"

    @property
    def _marks(self) -> ImageInfo:
        """What says which of the stored samples are missing, under the flags."""
        marks = self.stored if self.own_nodata else _missing.with_nodata(self.stored, self.nodata)
        return replace(marks, alpha=self.info.alpha) if self.palette is None else marks

    @property
    def has_mask(self) -> bool:
        return _missing.has_nodata(self._marks) or _missing.alpha_masks(self.info)

    def loaded(self) -> Self:
        if self.array is not None:
            return self
        return replace(self, array=_files.decode(self.path, self.stored))

    def _file_axes(self) -> str:
        if self.palette is None:
            return self.info.axes
        plain, at = self.info.axes[:-1], self.stored.axes.find("C")
        return plain if at < 0 else f"{plain[:at]}C{plain[at:]}"

    def read(self, window: Box) -> tuple[Array, list[Mask | None]]:
        """The pixels in a range along each axis but the channels', and where each is missing."""
        axes, ranges = self._file_axes(), dict(zip(self.axes, window, strict=False))
        index = tuple(ranges.get(letter, slice(None)) for letter in axes)
        if self.array is None:
            block = _files.decode_window(self.path, self.stored, index)
        else:
            block = self.array[index]
        block = arrange(block, axes, self.axes)
        missing = _missing.missing_in_bands(list(np.moveaxis(block, -1, 0)), self._marks)
        if self.palette is None:
            return block, missing
        opacity, colors = block[..., 1:], self.palette[block[..., 0]]
        if opacity.size:
            colors[..., 3] = np.minimum(colors[..., 3], opacity[..., 0])
        clear = _missing.missing_in_bands(list(np.moveaxis(colors, -1, 0)), self.info)[0]
        masks = [mask for mask in (missing[0], clear) if mask is not None]
        return colors, [np.logical_or.reduce(masks) if masks else None] * colors.shape[-1]


def check_aligned(first: Part, other: Part, *, frames: bool = True) -> None:
    a, b = first.info, other.info
    shapes = [lengths(p.info, p.axes[:-1] if frames else spatial(p.axes)) for p in (first, other)]
    differences = {f"their sizes are {shapes[0]} and {shapes[1]}": shapes[0] != shapes[1]}
    if a.transform and b.transform:
        pixel = math.hypot(a.transform[0], a.transform[3])
        tolerance = pixel / 100 / np.array([max(shapes[0])] * 2 + [1])
        moved = np.abs(np.subtract(a.transform, b.transform)).reshape(2, 3) > tolerance
        differences["their transforms differ"] = bool(moved.any())
    if a.crs and b.crs:
        differences["their coordinate systems differ"] = not _geo.same_crs(a.crs, b.crs)
    if a.affine is not None and b.affine is not None:
        differences["their affines differ"] = not np.allclose(a.affine, b.affine, atol=1e-3)
    if a.format == b.format and a.format in formats():
        own = formats()[a.format].misalignment(first.stored, other.stored)
        differences |= {own: True} if own else {}
    for difference, found in differences.items():
        if found:
            raise ValueError(f"{first.path} and {other.path} are not aligned: {difference}")


def _stack_info(parts: Sequence[Part]) -> ImageInfo:
    first, infos = parts[0], [part.info for part in parts]
    for part in parts[1:]:
        check_aligned(first, part)
    dtype = np.result_type(*(info.dtype for info in infos))
    if dtype.kind == "f" and any(i.dtype.kind in "iu" and i.dtype.itemsize == 8 for i in infos):
        raise ValueError(f"no dtype holds all of {', '.join(str(i.dtype) for i in infos)}")
    names = [
        name or split_ending(part.path)[0] + (f" {k + 1}" if part.info.channels > 1 else "")
        for part in parts
        for k, name in enumerate(part.info.channel_names or [""] * part.info.channels)
    ]
    info = with_channels(
        replace(first.info, dtype=dtype),
        first.axes,
        (*lengths(first.info, first.axes[:-1]), len(names)),
        channel_names=tuple(names) if is_map(first.info) else None,
    )
    if any(map(BANDS.of, infos)):
        described = (BANDS.of(one) or [PLAIN_BAND] * one.channels for one in infos)
        info = BANDS.on(info, [band for group in described for band in group])
    return info if len({str(i.nodata) for i in infos}) == 1 else replace(info, nodata=None)


def _pick_bands(wanted: Sequence[str], info: ImageInfo) -> list[int]:
    names = [name.lower() for name in info.channel_names or ()]
    picked = []
    for band in wanted:
        if band.isdecimal() and 1 <= int(band) <= info.channels:
            picked.append(int(band) - 1)
        elif names.count(band.lower()) == 1:
            picked.append(names.index(band.lower()))
        else:
            named = f" ({', '.join(info.channel_names)})" if info.channel_names else ""
            raise ValueError(f"--bands names {band!r}, but they are 1 to {info.channels}{named}")
    if len(set(picked)) < len(picked):
        raise ValueError("--bands names a band twice")
    return picked


def _open_zone(path: str | None, image: Part, args: Namespace) -> Part | None:
    """The file of --mask or --protect, for each frame of an image or for all of them."""
    if path is None:
        return None
    plain = Namespace(**vars(args) | {"nodata": None, "axes": None, "channel_axis": "auto"})
    zone = Part.open(Path(path), plain, labels=True)
    if len(zone.axes) == len(image.axes):  # its pages are whatever the image's are
        letters = str.maketrans(zone.axes, image.axes)
        zone = replace(zone, info=with_axes(zone.info, zone.info.axes.translate(letters)))
    check_aligned(image, zone, frames=bool(series(zone.axes)))
    return zone


def _read_zone(zone: Part, frame: Frame, box: Box) -> Mask:
    """Where it is not 0."""
    frame = frame if series(zone.axes) else ()
    shown = zone.read((*(slice(k, k + 1) for k in frame), *box))[0][(0,) * len(frame)]
    inside: Mask = shown[..., : zone.info.alpha].any(axis=-1)
    return inside


@dataclass(frozen=True)
class Source:
    parts: tuple[Part, ...]
    info: ImageInfo  # of all the parts as one image
    bands: list[int]  # the channels to filter; the others are carried through
    mask: Part | None = None
    protected: Part | None = None
    other_pixels: int = 0  # of the other pages of its document, which a summary counts too

    @classmethod
    def open(
        cls, paths: Sequence[Path], args: Namespace, *, labels: bool, page: ImageInfo | None = None
    ) -> Self:
        """From the headers alone. `page` describes what to read of a single file."""
        parts = tuple(Part.open(path, args, labels, page) for path in paths)
        info = parts[0].info if len(parts) == 1 else _stack_info(parts)
        opacity = [k == part.info.alpha for part in parts for k in range(part.info.channels)]
        bands = [k for k, is_alpha in enumerate(opacity) if not is_alpha]
        bands = _pick_bands(args.bands, info) if args.bands else bands
        return cls(parts, info, bands, _open_zone(args.mask, parts[0], args)).protecting(args)

    def protecting(self, args: Namespace) -> Self:
        return replace(self, protected=_open_zone(args.protect, self.parts[0], args))

    @property
    def files(self) -> tuple[Part, ...]:
        return (*self.parts, *filter(None, (self.mask, self.protected)))

    @property
    def axes(self) -> str:
        return self.parts[0].axes

    @property
    def shape(self) -> tuple[int, ...]:
        """Of one frame's pixels."""
        return lengths(self.info, spatial(self.axes))

    @property
    def size(self) -> int:
        return math.prod(lengths(self.info, self.axes[:-1])) + self.other_pixels

    @property
    def has_mask(self) -> bool:
        return self.mask is not None or any(part.has_mask for part in self.parts)

    def frames(self) -> Iterator[Frame]:
        return iter(np.ndindex(lengths(self.info, series(self.axes))))

    def check_size(self, args: Namespace, *, streamed: bool) -> None:
        most = args.max_pixels or (MAX_STREAMED_PIXELS if streamed else MAX_PIXELS)
        for part in self.files:
            if part.array is None:
                _files.check_size(part.path, part.info, most, args.max_channels or MAX_CHANNELS)

    def _with_files(self, change: Callable[[Part], Part]) -> Self:
        mask, protected = (zone and change(zone) for zone in (self.mask, self.protected))
        return replace(self, parts=tuple(map(change, self.parts)), mask=mask, protected=protected)

    def load(self, args: Namespace) -> Self:
        self.check_size(args, streamed=False)
        return self._with_files(Part.loaded)

    def anywhere(self) -> Self:
        """For workers that run in another folder."""
        return self._with_files(lambda part: replace(part, path=part.path.absolute()))

    def read(self, frame: Frame, box: Box = ()) -> tuple[Array, Mask | None]:
        """All the channels of part of a frame, and its valid pixels if any can be invalid."""
        window, one = (*(slice(k, k + 1) for k in frame), *box), (0,) * len(frame)
        blocks: list[Array] = []
        invalid: list[Mask] = []
        for part in self.parts:
            block, missing = part.read(window)
            start = sum(earlier.shape[-1] for earlier in blocks)
            blocks.append(block[one])
            # A band that is only copied masks nothing, unless it is the alpha.
            found = enumerate(missing)
            masks = (m for k, m in found if start + k in self.bands or k == part.info.alpha)
            invalid += [mask[one] for mask in masks if mask is not None]
        if self.mask is not None:
            invalid.append(~_read_zone(self.mask, frame, box))
        whole = blocks[0] if len(blocks) == 1 else np.concatenate(blocks, axis=-1)
        return whole, ~np.logical_or.reduce(invalid) if invalid else None

    def pick(self, block: Array) -> Array:
        """What a filter takes: the bands, without an axis for them if there is only one."""
        if len(self.bands) == 1:
            return block[..., self.bands[0]]
        return block if self.bands == list(range(block.shape[-1])) else block[..., self.bands]

    def protect(self, block: Array, filtered: Array, frame: Frame, box: Box = ()) -> Array:
        """What a filter returned, with the block's own pixels where they may not change."""
        if self.protected is None:
            return filtered
        inside = _read_zone(self.protected, frame, box)
        inside = inside.reshape(inside.shape + (1,) * (filtered.ndim - inside.ndim))
        return np.where(inside, self.pick(block), filtered)

    def merge(self, block: Array, filtered: Array) -> Array:
        """The block with its bands replaced."""
        filtered = filtered.reshape(*block.shape[:-1], len(self.bands))
        if self.bands == list(range(block.shape[-1])):
            return filtered
        merged = block.copy()
        merged[..., self.bands] = filtered
        return merged

    @property
    def channel_axis(self) -> int | None:
        """Of what `pick` returns."""
        return None if len(self.bands) == 1 else -1

    def info_to_write(self, format: str) -> ImageInfo:
        """--axes says how to filter a file, not how to store it again in its own format."""
        first = self.parts[0]
        if len(self.parts) > 1:
            if self.info.nodata is None and any(p.info.nodata is not None for p in self.parts):
                warnings.warn("the bands' nodata values differ, so none is written", stacklevel=1)
            return self.info
        same = first.palette is None and format == first.stored.format
        return first.stored if same else first.info
