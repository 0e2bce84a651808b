"""The list of all that a run reads and writes, which is checked before anything is written."""

import os
import sys
from argparse import Namespace
from collections.abc import Hashable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from .._atomic import check_target
from .._messages import flag
from ..io._beside import side_files
from ..io._details import Storage
from ..io._files import iminfo
from ..io._names import format_named, format_to_write, split_ending
from ..io._recognize import dicom_files, format_to_read, series_format
from ._file_flags import OutputPath, inputs_of, outputs_of
from ._paths import is_folder, list_inputs, names_in_folder, output_folder


def _identity(path: Path) -> Hashable:
    """Equal for the names of one file: through links, and in either case where case is ignored."""
    with suppress(OSError):
        facts = path.stat()
        if facts.st_ino and (facts.st_nlink == 1 or path.is_dir()):  # a hard link outlives a rename
            return facts.st_dev, facts.st_ino
    name = os.path.realpath(path)
    return name.casefold() if sys.platform in ("darwin", "win32") else name


def _folders_of(path: Path) -> Iterator[Hashable]:
    return map(_identity, Path(os.path.realpath(path)).parents)


def _lost(path: Path, owner: Path | None = None) -> ValueError:
    if owner is not None:
        return ValueError(
            f"{path} is part of the input {owner}, and would be lost: write elsewhere"
        )
    kind = "image" if split_ending(path)[2] else "file"
    return ValueError(
        f"{path} is an input, and an output would replace the {kind}: write elsewhere"
    )


def result_of(path: Path) -> str:
    return f"the result of {path}"


class Files:
    """What is read, and what is to be written so far. A new output must land on neither."""

    def __init__(self, inputs: Iterable[Path]) -> None:
        self._read = {_identity(path): path for path in inputs}
        self._written: dict[Hashable, str] = {}  # what each is the result of
        # The folders that hold any of those, which no store may replace.
        self._holders = {one: path for path in self._read.values() for one in _folders_of(path)}

    @cached_property
    def _parts(self) -> dict[Hashable, Path]:
        """The slices of a series, and the sources of a VRT."""
        parts: dict[Hashable, Path] = {}
        for path in self._read.values():
            with suppress(OSError, ValueError, SyntaxError):  # which reading it will report
                own = (
                    dicom_files(path) if series_format(path) else format_to_read(path).sources(path)
                )
                parts |= dict.fromkeys(map(_identity, own), path)
        return parts

    @cached_property
    def _beside(self) -> dict[Hashable, list[Path]]:
        found: dict[Hashable, list[Path]] = {}
        for path in self._read.values():
            for side in side_files(path):
                found.setdefault(_identity(side), []).append(path)
        return found

    def _owners(self, path: Path) -> Iterator[Path]:
        """The inputs that cannot be read without it."""
        if not path.exists():
            return
        if (key := _identity(path)) in self._parts:
            yield self._parts[key]
        for image in self._beside.get(key, ()):
            with suppress(OSError, ValueError, ImportError):
                if path.name in Storage.of(iminfo(image)).files:
                    yield image

    def _check(self, path: Path, of: str, replaced: Path | None) -> None:
        key, own = _identity(path), replaced and _identity(replaced)
        if key in self._read and key != own:
            raise _lost(path)
        for owner in self._owners(path):
            if _identity(owner) != own or self._parts.get(key) == owner:
                raise _lost(path, owner)
        if key in self._holders:
            raise ValueError(
                f"{path} holds {self._holders[key]}, which would be lost: write elsewhere"
            )
        if self._written.get(key, of) != of:
            raise ValueError(f"{of} and {self._written[key]} would both be {path}")
        if any(folder in self._written for folder in _folders_of(path)):
            raise ValueError(f"{path} would lie inside another output: write elsewhere")

    def claim(
        self, path: Path, of: str, *, image: bool = True, replaces: Path | None = None
    ) -> None:
        """List an output, with its header. It `replaces` an input only if the user named it so."""
        format = format_named(path, self._format_of(replaces)) if image else None
        companions = format.companions(path) if format else []
        same = replaces and _identity(replaces) in map(_identity, (path, *companions))
        for one in path, *companions:
            self._check(one, of, replaces if same else None)
        self._written |= dict.fromkeys(map(_identity, (path, *companions)), of)
        self._holders |= dict.fromkeys(_folders_of(path), path)

    @staticmethod
    def _format_of(path: Path | None) -> str:
        with suppress(OSError, ValueError):
            return format_to_read(path).name if path else ""
        return ""


@dataclass
class Job:
    """One image, which may be a stack of files, and where its results go."""

    inputs: list[Path]
    args: Namespace  # in which each flag for an output names a file, and `job_inputs` is `inputs`
    outputs: list[Path]
    fallbacks: list[Path] = field(default_factory=list)  # in formats that hold more
    refusal: Exception | None = None


@dataclass
class Plan:
    jobs: list[Job]
    files: Files
    folder: Path | None  # of the main outputs
    gathered: list[OutputPath]  # the outputs that have a part of each input


def _is_for_folder(value: OutputPath) -> bool:
    return is_folder(Path(value)) or value.endswith(("/", os.sep))


def _check_ending(name: str, path: Path, value: OutputPath) -> None:
    kind, ending = value.kind, path.suffix.lower()
    if not kind.ending:
        format_to_write(path)
        return
    is_other = bool(kind.only) or ending in kind.never or split_ending(path)[2] is not None
    if is_other and ending not in (kind.ending, *kind.only):
        raise ValueError(
            f"{flag(name)} writes {kind.ending[1:].upper()}, not {path.name}: "
            f"name it {path.stem}{kind.ending}"
        )


def _claim_further(files: Files, name: str, value: OutputPath, of: str) -> None:
    path = Path(value)
    files.claim(path, f"the {flag(name)} file of {of}", image=not value.kind.ending)
    _check_ending(name, path, value)
    if value.kind.ending and path.parent.is_dir():
        check_target(path)


def _job(group: list[Path], folder: Path | None, files: Files, args: Namespace) -> Job:
    job = Job(group, Namespace(**vars(args), job_inputs=group), [])
    image = args.spec.ending is None
    if folder is None and args.output is not None:  # a command may have only further outputs
        job.outputs = [Path(args.output)]
        own = group[0] if len(group) == 1 and args.spec.in_place else None
        files.claim(job.outputs[0], result_of(group[0]), image=image, replaces=own)
    elif folder is not None:
        alone = group[:1] if args.spec.merges_bands else group
        names = [names_in_folder(path, args) for path in alone]
        job.outputs = [folder / own[0] for own in names]
        job.fallbacks = [folder / name for name in names[0][1:]] * (len(alone) == 1)
        for path, output in zip(alone, job.outputs, strict=True):
            files.claim(output, result_of(path), image=image)
    for name, value in outputs_of(args).items():
        if _is_for_folder(value):
            stem, ending, format = split_ending((job.outputs or group)[0])
            holds = format is not None and format.holds_labels and format.folder != "series"
            ending = value.kind.ending or (ending if holds else ".tif")
            setattr(job.args, name, value := value.kind(os.path.join(value, stem + ending)))
        if value.parts is None:
            _claim_further(files, name, value, str(group[0]))
    return job


def _gathered(files: Files, args: Namespace, *, several: bool) -> Iterator[OutputPath]:
    """Those of the further outputs that are one file for several inputs."""
    for name, value in outputs_of(args).items():
        if not several or _is_for_folder(value):
            continue
        if value.kind.gather is None or not value.lower().endswith(value.kind.ending):
            raise ValueError(
                f"several {name.removesuffix('s')}s go to a folder, not to {value}: "
                f"use {flag(name)} {Path(value).stem}/"
            )
        _claim_further(files, name, value, "all the inputs")
        value.parts = []
        yield value


def _make_folders(folder: Path | None, args: Namespace) -> None:
    further = outputs_of(args).values()
    folders = [Path(value) for value in further if _is_for_folder(value)]
    for path in folders if folder is None else (folder, *folders):
        path.mkdir(parents=True, exist_ok=True)
    for value in further:
        if value.kind.ending and not _is_for_folder(value):
            check_target(value)


def make_plan(args: Namespace) -> Plan:
    """A job whose output would land on another file is refused, and the others can still run."""
    inputs = list_inputs(args.inputs)
    several = not args.stack and inputs != [Path(args.inputs[0])]
    folder = None if args.output is None else output_folder(args, several)
    if folder is not None and args.format is not None:
        format_to_write(folder / f"*.{args.format.lstrip('.')}")
    files = Files([*inputs, *map(Path, inputs_of(args))])
    if args.spec.pick_inputs is not None:
        inputs = args.spec.pick_inputs(args, inputs)
    gathered, jobs = list(_gathered(files, args, several=several)), []
    groups: Sequence[list[Path]] = [inputs] if args.stack else [[path] for path in inputs]
    for group in groups:
        try:
            jobs.append(_job(group, folder, files, args))
        except (OSError, ValueError) as refusal:
            jobs.append(Job(group, args, [], refusal=refusal))
    if any(job.refusal is None for job in jobs):
        _make_folders(folder, args)
    return Plan(jobs, files, folder, gathered)
