"""`compgraph learn`."""

from __future__ import annotations

import re
import time
from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...io._names import split_ending
from .. import _flags, _values
from .._command import Command
from .._file_flags import inputs_of
from .._objects.pairs import first_and_count, labels_among, stem_of, without_suffix
from .._options import limits_of, spacing_of
from .segment import in_finest_pixels, model_or_file

if TYPE_CHECKING:
    from .._console import Console
    from .._source import Source

_POOR_SCORE = 0.5


def _add_flags(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "inputs",
        nargs="+",
        metavar="EXAMPLES",
        help="folders, or files, with each image NAME.tif beside its NAME_labels.tif",
    )
    add("output", metavar="MODEL", help="the file to write, as in mine.cgmodel")
    add(
        "--start",
        type=model_or_file,
        default="auto",
        metavar="NAME",
        help="the model to build on: nuclei, stained, a file, or none; by default the best suited",
    )
    add("--seed", type=int, default=0, metavar="N", help="the same seed gives the same model (0)")
    _flags.add_limits(parser)
    add = parser.add_argument_group("reading, where the file does not say or is wrong").add_argument
    add("--bands", type=_values.items, metavar="4,3,2", help="use only these, by name or from 1")
    add("--spacing", type=_values.sizes, metavar="[Z,]Y,X", help="the pixel size")
    add("--channel-axis", type=_values.axis, default="auto", metavar="N", help="an axis, or none")
    add("--axes", type=_values.axes, help="a letter each, as in ZCYX; TYX takes each page alone")
    add("--nodata", type=_values.nodata, metavar="V", help="the value of missing pixels, or none")
    add("--max-pixels", type=_values.count, metavar="N", help="refuse larger files")
    add("--max-channels", type=_values.count, metavar="N", help="likewise")
    _flags.add_running(parser)


def _pairs(paths: list[Path]) -> dict[Path, Path]:
    """The labels of each image. Every file must be one or the other."""
    pairs: dict[Path, Path] = {}
    for labels, (image, *others) in labels_among(paths).items():
        if others:
            raise ValueError(f"{labels} could be the labels of both {image} and {others[0]}")
        if pairs.setdefault(image, labels) != labels:
            raise ValueError(f"both {pairs[image]} and {labels} could be the labels of {image}")
    paired = {*pairs, *pairs.values()}
    if spare := [path for path in paths if path not in paired]:
        stem = stem_of(spare[0])
        name = without_suffix(stem)
        lack, wanted = ("labels", f"{stem}_labels") if name == stem else ("image", name)
        raise ValueError(
            f"{spare[0]} has no {lack}: put {wanted}.tif beside it, in that or any other format, "
            "or leave it out"
            + f"; {first_and_count(spare[1:] or spare)} cannot be paired either"
            * (len(spare) > 1)
        )
    return dict(sorted(pairs.items()))


def _check_output(output: Path, paths: list[Path], args: Namespace) -> None:
    from ..._atomic import check_target
    from .._plan import Files

    if output.is_dir() or split_ending(output)[2] is not None:
        raise ValueError(f"the last argument names the model, as in mine.cgmodel, not {output}")
    Files([*paths, *map(Path, inputs_of(args))]).claim(output, "the model", image=False)
    check_target(output)


def _spacings(sources: list[Source], args: Namespace) -> tuple[list[Any], str]:
    """Each file's, and their unit. Files that do not share a unit are compared in pixels."""
    if args.spacing is not None:
        return [spacing_of(args, source) for source in sources], "in the units of --spacing"
    own = [None if one.info.unit == "degree" else one.info.spacing for one in sources]
    unit, *others = {source.info.unit for source in sources}
    if unit and not others and all(own):
        return own, unit
    return list(map(in_finest_pixels, sources, own)), "pixels"


def _run(args: Namespace, console: Console) -> None:
    import numpy as np

    from ..._checks import optional_import
    from ..._messages import warn
    from ...io._axes import series
    from ...objects._learn import learn
    from ...objects._survey import open_model
    from .._objects.label_files import open_labels, read_frame
    from .._paths import list_inputs
    from .._source import Source

    began, output = time.perf_counter(), Path(args.output)
    if args.start == "none":
        args.start = None
    paths = list(dict.fromkeys(list_inputs(args.inputs)))
    for path in paths:
        path.stat()  # a mistyped name is missing, not unpaired
    _check_output(output, paths, args)
    pairs, start = _pairs(paths), args.start and open_model(args.start)
    optional_import("sklearn", "learning a model")

    sources = []
    for path in pairs:
        with console.reporting(path):
            source = Source.open([path], args, labels=False)
            sources.append((source.load(args), open_labels(pairs[path], source, args).load(args)))
    if console.failures:
        return
    spacings, unit = _spacings([source for source, _ in sources], args)
    examples = []
    for (source, labels), spacing in zip(sources, spacings, strict=True):
        for frame in source.frames():
            image, valid = read_frame(source, frame, args, streamed=False)
            if valid is not None:
                image = np.ma.array(image, mask=np.broadcast_to(~valid[..., None], image.shape))
            ids, known = labels.read(frame if series(labels.axes) else ())
            ids = labels.pick(ids) if known is None else np.where(known, labels.pick(ids), 0)
            examples.append((source.parts[0].path, image, ids, spacing))
    names, images, truths, spacings = map(list, zip(*examples, strict=True))
    try:
        model = learn(
            images,
            truths,
            start=start,
            seed=args.seed,
            channel_axis=-1,
            spacing=spacings,
            threads=args.threads,
            progress=console.progress(output.name),
            limits=limits_of(args),
        )
    except ValueError as error:
        if not (numbered := re.match(r"example (\d+)(: .*)", str(error), re.DOTALL)):
            raise
        raise ValueError(f"{names[int(numbered[1]) - 1]}{numbered[2]}") from error
    model.save(output)
    count = sum(np.count_nonzero(np.unique(ids)) for ids in truths)
    console.say(
        f"{', '.join(args.inputs)} -> {output}: learnt from {count:,} objects in {len(images):,} "
        f"image{'s' * (len(images) > 1)}, diameter {model.diameter:.3g} {unit}, "
        f"score {model.score:.2f}, in {time.perf_counter() - began:.1f} s"
    )
    if model.score < _POOR_SCORE:
        warn(
            f"the model's score on held-out examples is only {model.score:.2f}: check that every "
            "object of each image is labelled, and each with an id of its own"
        )


LEARN = Command(
    name="learn",
    summary="learn a model for segment from a few labelled images",
    usage="EXAMPLES... MODEL",
    examples=("examples/ mine.cgmodel", "more/ better.cgmodel --start mine.cgmodel --bands DAPI"),
    add_flags=_add_flags,
    run=_run,
)
