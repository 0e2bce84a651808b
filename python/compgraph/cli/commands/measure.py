"""`compgraph measure`."""

from __future__ import annotations

import sys
from argparse import ArgumentParser, Namespace
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..._messages import warn
from .. import _flags
from .._command import FileCommand
from .._file_flags import Input, Output
from .._objects.flags import add_results
from .._objects.pairs import stem_of, without_suffix

if TYPE_CHECKING:
    from ...image._context import Progress
    from .._console import Console


def _add_flags(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("labels", metavar="LABELS", help="a label image, or a folder of them")
    add("images", nargs="*", metavar="IMAGE", help="the intensities: files, or folders of them")
    add_results(parser)
    add(
        "--parents",
        dest="parent_labels",
        metavar="LABELS",
        help="another label image, or a folder of them, for the column parent",
    )
    add(
        "--output",
        dest="kept",
        type=Output(),
        metavar="LABELS",
        help="write the labels with only the objects that --keep keeps",
    )
    _flags.add_units(parser)
    _flags.add_limits(parser)
    _flags.add_streaming(parser)
    _flags.add_reading(parser, connects=False)
    _flags.add_running(parser)


@dataclass(frozen=True)
class _LabelFiles:
    """One label image for every input, or a folder with one for each."""

    given: Path
    files: list[Path]

    @classmethod
    def of(cls, name: str) -> _LabelFiles:
        from .._paths import list_inputs

        return cls(Path(name), list_inputs([name]))

    def for_input(self, path: Path) -> Path:
        if self.files == [self.given]:
            return self.given
        stem = stem_of(path)
        others = [file for file in self.files if file.resolve() != path.resolve()]
        for found in (
            [file for file in others if stem_of(file) == stem],
            [file for file in others if without_suffix(stem_of(file)) == without_suffix(stem)],
        ):
            found = [file for file in found if file.name == path.name] or found
            if len(found) > 1:
                raise ValueError(f"both {found[0]} and {found[1]} could be the labels of {path}")
            if found:
                return found[0]
        raise ValueError(
            f"{self.given} has no labels for {path}: name them {stem} or {stem}_labels"
        )


def _convert(
    inputs: list[Path], outputs: list[Path], args: Namespace, progress: Progress
) -> list[str]:
    import numpy as np

    from ...image._context import Context
    from ...io._axes import series
    from ...io._info import lengths, with_channels
    from ...io._names import format_to_write
    from ...objects._aligned import Frame
    from ...objects._columns import refuse_unmergeable
    from .. import _stream
    from .._objects import label_files
    from .._objects.results import Results, Units
    from .._source import Source

    image = Source.open(inputs, args, labels=False) if args.images else None
    labels = label_files.open_labels(
        args.label_files.for_input(inputs[0]) if image else inputs[0], image, args
    )
    grid, parents = image or labels, None
    if args.parent_files is not None:
        parents = label_files.open_labels(args.parent_files.for_input(inputs[0]), grid, args)
    if args.kept:
        label_files.check_holds_labels(Path(args.kept))
        if series(labels.axes) != series(grid.axes):
            raise ValueError("--output needs labels for each frame of the image")
    # The labels may know their pixel size, or their place on a map, where the image does not.
    facts = ("spacing", "unit") * (grid.info.spacing is None)
    facts += ("transform", "crs") * (grid.info.transform is None)
    placed = replace(grid, info=replace(grid.info, **{k: getattr(labels.info, k) for k in facts}))
    has = {"has_image": image is not None, "has_parents": parents is not None}
    results = Results.of(args, placed, Units.of(args, placed), None, **has)

    sources = {"labels": labels, "image": image, "parents": parents}
    opened = {role: source for role, source in sources.items() if source is not None}
    written = [Path(args.kept)] if args.kept else []
    streamed = _stream.streams(list(opened.values()), written, args, unasked=results.adds_up)
    if streamed:
        refuse_unmergeable(results.measured)
    opened = {k: label_files.ready(source, args, streamed=streamed) for k, source in opened.items()}

    def read(role: str, frame: tuple[int, ...]) -> tuple[Any, Any]:
        if role not in opened:
            return None, None
        frame = frame if series(opened[role].axes) else ()
        values, valid = label_files.read_frame(opened[role], frame, args, streamed=streamed)
        return values if role == "image" else values[..., 0], valid

    def or_zero(ids: Any, valid: Any) -> Any:
        return ids if valid is None else np.where(valid, ids, np.zeros((), ids.dtype))

    stored = [read("labels", frame) for frame in grid.frames()]
    frames = [
        Frame(or_zero(*own), *read("image", frame), or_zero(*read("parents", frame)))
        for own, frame in zip(stored, grid.frames(), strict=True)
    ]
    context = Context.of(args.threads, progress)
    with _stream.computing(args, context.part(0, 0.5 if written else 1), streamed=streamed):
        kept = results.write(frames)
    for path in written:
        info, axes = labels.info_to_write(format_to_write(path).name), labels.info.axes
        if info.channels > 1:
            axes = axes.replace("C", "")
            info = with_channels(labels.info, axes, lengths(labels.info, axes))
        each = [  # a missing pixel keeps its mark
            new if valid is None else np.where(valid, new, old)
            for new, (old, valid) in zip(kept.labels, stored, strict=True)
        ]
        label_files.write_labels(path, each, labels, (info, axes), args, context.part(0.5, 1))
    if args.printed is not None:
        args.printed.append(kept.rows)
    return [kept.summary(streamed=streamed)]


def _pick_images(args: Namespace, images: list[Path]) -> list[Path]:
    """Without the label images that lie among them, as NAME_labels does beside NAME."""
    if not args.images or (labels := args.label_files.files) == [args.label_files.given]:
        return images
    if images == list(map(Path, args.images)):  # each was named
        return images
    stems = set(map(stem_of, images))
    stems -= {stem for stem in stems if without_suffix(stem) in stems - {stem}}
    named = set(map(without_suffix, stems))
    if spare := [str(file) for file in labels if without_suffix(stem_of(file)) not in named]:
        more = f" and {len(spare) - 1:,} more" * (len(spare) > 1)
        warn(f"no image has the name of the labels {spare[0]}{more}")
    return [image for image in images if stem_of(image) in stems]


def _run(args: Namespace, console: Console) -> None:
    """The inputs of the batch are the images if there are any, and else the labels."""
    from ...objects._csv import write_tables
    from .. import _batch
    from .._objects.plate import with_files
    from .._paths import list_inputs

    if args.stack and not args.images:
        raise ValueError("--stack joins images as bands, and there is only a label image")
    args.label_files = _LabelFiles.of(args.labels) if args.images else None
    args.parent_files = args.parent_labels and _LabelFiles.of(args.parent_labels)
    sets = filter(None, (args.label_files, args.parent_files))
    args.read_too = [Input(file) for one in sets for file in one.files]
    args.inputs = args.images or [args.labels]
    prints = not (args.table or args.overlay or args.outlines or args.kept)
    args.printed = [] if prints else None
    console.quiet |= prints
    _batch.run(args, console)
    if args.printed:
        several = not args.stack and list_inputs(args.inputs) != [Path(args.inputs[0])]
        tables = with_files(args.printed) if several else [args.printed[0].table]
        write_tables(sys.stdout, tables, lineterminator="\n")
        if (units := {rows.unit for rows in args.printed} - {"pixels"}) and not args.quiet:
            console.complain(f"measured in {' and '.join(sorted(units))}")


@dataclass(frozen=True, kw_only=True)
class _Measure(FileCommand):
    def add_arguments(self, parser: ArgumentParser) -> None:
        """It has no main output, so its paths are not those of the others."""
        self.add_flags(parser)


MEASURE = _Measure(
    name="measure",
    summary="measure the objects of a label image, and keep those that pass a test",
    usage="LABELS [IMAGE...]",
    examples=(
        "labels.tif cells.ome.tif --table cells.csv --parents nuclei.tif",
        'labels.tif --keep "area>=50" --keep "circularity>0.8" --output round.tif',
        "labels/ plate/ --table plate.csv --overlay checks/",
    ),
    add_flags=_add_flags,
    run=_run,
    convert=_convert,
    pick_inputs=_pick_images,
    lossless=True,
    merges_bands=True,
)
