"""`compgraph info`."""

from __future__ import annotations

import json
import math
import re
from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .. import _flags
from .._command import Command
from .._console import Console

if TYPE_CHECKING:
    from ...io._info import ImageInfo


def _add_flags(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("inputs", nargs="+", metavar="IN", help="image files, or stored graphs")
    add("--json", action="store_true", help="print one JSON object a line")
    add("--graph", action="store_true", help="build the graph too, and count it")
    _flags.add_reading(parser)
    _flags.add_running(parser)


def _image_facts(info: ImageInfo) -> dict[str, Any]:
    from ...io._details import Storage, metadata_of

    levels = Storage.of(info).levels
    finite = info.nodata is None or math.isfinite(info.nodata)  # JSON has no NaN
    return {
        "format": info.format,
        "shape": info.shape,
        "dtype": info.dtype.name,
        "axes": info.axes or None,
        "channel_axis": info.channel_axis,
        "channels": info.channels if info.axes else None,
        "color": info.color if info.axes else None,
        "alpha": info.alpha,
        "channel_names": info.channel_names,
        "spacing": info.spacing,
        "unit": info.unit,
        "nodata": info.nodata if finite else str(info.nodata),
        "palette": None if info.palette is None else info.palette.tolist(),
        "crs": info.crs,
        "transform": info.transform,
        "affine": None if info.affine is None else (info.affine + 0.0).tolist(),
        "icc_profile": info.icc_profile is not None,
        "levels": levels if levels > 1 else None,
        "metadata": list(metadata_of(info)),
        "not_read": info._omitted,
    }


def _graph_facts(graph: Any) -> dict[str, Any]:
    return {
        "variant": graph.variant,
        "nodes": graph.num_nodes,
        "edges": graph.num_edges,
        "is_tree": graph.is_tree,
        "attributes": graph.attribute_names,
        "rules": graph.rules,
    }


def _facts(paths: list[Path], args: Namespace, console: Console) -> dict[str, Any]:
    from ...graph._storage import is_stored_graph, load
    from ...io._files import iminfo
    from .._graphs import build_graph, source_of
    from .._source import Source

    facts: dict[str, Any] = {"path": ", ".join(map(str, paths))}
    if is_stored_graph(paths[0]):
        graph = load(paths[0])
        facts |= _image_facts(source_of(graph, paths[0]).info) | {"format": "stored graph"}
        return facts | _graph_facts(graph) | {"graph_spacing": graph.spacing}
    as_it_is = len(paths) == 1 and args.axes is None and args.channel_axis == "auto"
    info = (
        iminfo(paths[0], level=args.level or 0)
        if as_it_is
        else Source.open(paths, args, labels=True).info
    )
    facts |= _image_facts(info)
    if args.graph:
        source = Source.open(paths, args, labels=False).load(args)
        facts |= _graph_facts(build_graph(source, args, console.progress(paths[0].name)))
    return facts


def _words(value: Any) -> str:
    if isinstance(value, list | tuple):
        nested = bool(value) and isinstance(value[0], list)
        return ("; " if nested else ", ").join(map(_words, value))
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def _for_people(facts: dict[str, Any]) -> dict[str, str]:
    facts = dict(facts)
    unit = facts.pop("unit")
    del facts["path"], facts["channel_axis"]
    facts["shape"] = " x ".join(map(str, facts["shape"]))
    facts["axes"] = facts["axes"] or "not named in the file"
    facts["icc_profile"] = facts["icc_profile"] or None
    if facts["alpha"] is not None:
        facts["alpha"] = f"band {facts['alpha'] + 1}"
    if facts["spacing"]:
        facts["spacing"] = " x ".join(f"{size:.6g}" for size in facts["spacing"]) + f" {unit or ''}"
    if facts["palette"]:
        facts["palette"] = f"{len(facts['palette'])} colours"
    if facts["crs"] and (name := re.search('"([^"]*)"', facts["crs"])):
        code = re.search(r'ID\["(\w+)",(\d+)\]\]$', facts["crs"])
        facts["crs"] = name[1] + (f" ({code[1]}:{code[2]})" if code else "")
    facts |= {key: f"{facts[key]:,}" for key in ("nodes", "edges") if key in facts}
    shown = {key: value for key, value in facts.items() if value not in (None, (), [])}
    return {key.replace("_", " "): _words(value).strip() for key, value in shown.items()}


def _run(args: Namespace, console: Console) -> None:
    from .._paths import list_inputs

    inputs = list_inputs(args.inputs)
    for paths in [inputs] if args.stack else [[path] for path in inputs]:
        with console.reporting(paths[0]):
            facts = _facts(paths, args, console)
            if args.json:
                console.show(json.dumps(facts))
                continue
            console.show(facts["path"])
            for key, text in _for_people(facts).items():
                console.show(f"  {key:14} {text}")


INFO = Command(
    name="info",
    summary="describe images and stored graphs",
    usage="IN... [--json]",
    examples=("scene.tif", "photo.png --graph --json"),
    add_flags=_add_flags,
    run=_run,
)
