"""From the labels of an image to its table, overlay and outlines, as the flags ask for them."""

from argparse import Namespace
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np

from ...image._array import Array
from ...io._axes import SPACE, arrange, series, spatial
from ...io._info import lengths
from ...objects import _columns
from ...objects._aligned import Frame
from ...objects._columns import COLUMNS, Table
from ...objects._csv import named_columns, save_tables
from ...objects._keep import keep_objects
from ...objects._measure import measure
from .._options import limits_of, spacing_of
from .._source import Source
from . import outlines
from .overlay import write_overlay
from .plate import Rows


class Units(NamedTuple):
    """Those of a table: what the flags say, or else the file's own."""

    spacing: tuple[float, ...] | None
    name: str
    of_file: bool = False  # then a size on the command line is still in pixels

    @classmethod
    def of(cls, args: Namespace, source: Source) -> Self:
        spacing, info = spacing_of(args, source), source.info
        if spacing is not None:
            return cls(spacing, args.units or "the units of --spacing")
        if info.spacing is None or info.unit == "degree":
            return cls(None, "pixels")
        name = f"{info.unit}{len(info.spacing)}" if info.unit else "the file's units"
        return cls(info.spacing, name, of_file=True)


class Kept(NamedTuple):
    labels: list[Any]  # of each frame
    rows: Rows
    notes: list[str]

    def summary(self, *, streamed: bool) -> str:
        """The line of the report, which goes on with the time taken."""
        notes = [*self.notes, *["streamed"] * streamed]
        return ", ".join(notes) + "," * (len(notes) > 1)


def _of_column(title: str) -> str:
    """The name under which a column is asked for: "mean" for "mean-GFP"."""
    return title.partition("-")[0]


@dataclass(frozen=True)
class Results:
    """What to measure and write for one image. Making it refuses bad flags before any work."""

    args: Namespace
    source: Source  # of the image, or of the labels if there is none
    units: Units
    shown: list[str]  # the columns of the table
    measured: list[str]  # those, and what --keep and --outlines need

    @classmethod
    def of(
        cls,
        args: Namespace,
        source: Source,
        units: Units,
        default: Sequence[str] | None = None,
        *,
        has_image: bool = True,
        has_parents: bool = False,
    ) -> Self:
        ndim, has = len(source.shape), {"has_image": has_image, "has_parents": has_parents}
        shown = _columns.choose_columns(args.columns or default, ndim, **has)
        tested = {_of_column(condition.column) for condition in args.keep or ()}
        if unknown := tested - {*COLUMNS, "label", "parent", "frame"}:
            raise ValueError(f"--keep names {min(unknown)!r}, but it takes {', '.join(COLUMNS)}")
        needed = [*shown, *sorted(tested - {"frame"}), *["bbox"] * bool(args.outlines)]
        results = cls(args, source, units, shown, _columns.choose_columns(needed, ndim, **has))
        if ndim == 1 and (args.overlay or args.outlines):
            raise ValueError("--overlay and --outlines need an image of 2 or 3 axes")
        if args.outlines:
            outlines.check_library()
        labels = np.zeros((0,) * ndim, np.uint8)
        image = np.zeros((*labels.shape, len(source.bands))) if has_image else None
        empty = results._measure(Frame(labels, image, None, labels if has_parents else None))
        results._passing(_columns.join_tables([empty], results._frame_counts))
        return results

    @property
    def adds_up(self) -> bool:
        """Whether it can be measured in chunks."""
        return all(COLUMNS[name].from_sums for name in self.measured)

    @property
    def _frame_counts(self) -> tuple[int, ...]:
        return lengths(self.source.info, series(self.source.axes))

    def _measure(self, frame: Frame) -> Table:
        image, axes = frame.image, SPACE[-frame.labels.ndim :]
        if image is not None:
            image, axes = (image[..., 0], axes) if image.shape[-1] == 1 else (image, axes + "C")
        return measure(
            frame.labels,
            image,
            columns=self.measured,
            parents=frame.other,
            mask=frame.mask,
            axes=axes,
            spacing=self.units.spacing,
            threads=None if frame.is_lazy else self.args.threads,
            limits=limits_of(self.args),
        )

    def _named(self, table: Table) -> Table:
        info = self.source.info
        return named_columns(table, info.channel_names or [""] * info.channels, self.source.bands)

    def _passing(self, table: Table) -> Array:
        """Whether each row meets every condition. A channel goes by its name or by its number."""
        named = self._named(table)
        passing = np.ones(len(table["label"]), bool)
        for condition in self.args.keep or ():
            column = (table | named).get(condition.column)
            if column is None:
                alike = [
                    title for title in named if _of_column(title) == _of_column(condition.column)
                ]
                has = ", ".join(alike) or "no such column"
                raise ValueError(f"--keep names {condition.column!r}, but the table has {has}")
            passing &= condition.holds(column)
        return passing

    def _upright(self, frame: Frame) -> Frame:
        """With the axes of space in the order of a picture, which a NIfTI file does not have."""
        own = spatial(self.source.axes)
        wanted = "".join(sorted(own, key=SPACE.index))
        return Frame(
            *(
                None if array is None else arrange(array, own + more, wanted + more)
                for array, more in zip(frame, ("", "C", "", ""), strict=True)
            )
        )

    def _boxes(self, table: Table) -> Array:
        """Along the axes of `_upright`."""
        own = spatial(self.source.axes)
        axes = [own.index(letter) for letter in sorted(own, key=SPACE.index)]
        return np.transpose([table[f"bbox-{k + end}"] for end in (0, len(own)) for k in axes])

    def write(self, frames: Sequence[Frame]) -> Kept:
        """Measure the frames, which may be lazy, and write all that the flags name but labels."""
        args, source = self.args, self.source
        tables = [self._measure(frame) for frame in frames]
        whole = _columns.join_tables(tables, self._frame_counts)
        passing = self._passing(whole)
        frame_of_row = np.repeat(np.arange(len(tables)), [len(table["label"]) for table in tables])
        whole = {title: column[passing] for title, column in whole.items()}
        ends = np.searchsorted(frame_of_row[passing], np.arange(len(frames) + 1))
        spans = list(map(slice, ends[:-1], ends[1:]))
        if args.keep:
            frames = [
                frame._replace(labels=keep_objects(frame.labels, whole["label"][span]))
                for frame, span in zip(frames, spans, strict=True)
            ]
        listed = ("frame", "label", *self.shown, "parent")
        table = self._named({k: v for k, v in whole.items() if _of_column(k) in listed})
        rows = Rows(source.parts[0].path, table, self.units.name)

        if args.table is not None and args.table.parts is not None:
            args.table.parts.append(rows)
        elif args.table is not None:
            save_tables(Path(args.table), [table])
        if args.overlay:
            is_rgb = source.info.color == "rgb" and source.bands == [0, 1, 2]
            write_overlay(Path(args.overlay), list(map(self._upright, frames)), is_rgb=is_rgb)
        if args.outlines:
            boxes = self._boxes(whole)
            each = [
                (self._upright(frame), {k: v[span] for k, v in table.items()}, boxes[span])
                for frame, span in zip(frames, spans, strict=True)
            ]
            outlines.write_outlines(Path(args.outlines), each, source.info)

        notes = [f"found {len(passing):,} object{'s' * (len(passing) != 1)}"]
        notes[0] += f" and kept {passing.sum():,}" * bool(args.keep)
        if args.table is not None or args.keep or args.outlines:
            notes.append(f"measured in {self.units.name}")
        return Kept([frame.labels for frame in frames], rows, notes)
