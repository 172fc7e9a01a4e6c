"""A package's folder. Every path is taken through it, so that none leads outside."""

import codecs
import os
import posixpath
import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import field, replace
from fnmatch import fnmatchcase
from functools import cached_property
from pathlib import Path
from typing import NoReturn

from grader.common.errors import GraderError
from grader.common.frozen import frozen
from grader.common.text import listed, shortened, without_bom
from grader.files.archives import is_archive
from grader.files.entries import MAX_FILES, is_junk
from grader.files.listing import Listing
from grader.formats.manifests import Field
from grader.formats.parsers import (
    MAX_MANIFEST_BYTES,
    parse_conf,
    parse_ini,
    parse_json,
    parse_toml,
    parse_xml,
    parse_yaml,
)
from grader.task.programs import Streams
from grader.task.task import MIB, Assumption, Limits, SolutionRules, Task
from grader.tasktypes.task_type import Batch

PARSERS = {
    ".json": parse_json,
    ".yaml": parse_yaml,
    ".yml": parse_yaml,
    ".xml": parse_xml,
    ".ini": parse_ini,
    ".toml": parse_toml,
    ".conf": parse_conf,
}
MAX_KIT_BYTES = 16 * MIB
MAX_PROCESSES = 128
# CMS allows a GiB. This is far above any real answer, and a flood still ends quickly.
OUTPUT_BYTES = 256 * MIB
# For a program that writes the outputs of a task that states no limits.
UNSTATED_SECONDS, UNSTATED_MIB = 60, 2048
NO_WAY_TO_MAKE = "nothing in the package makes it, so look for a fuller download"
# Where a task states no limits. They are wide, so that no right solution is blamed.
ASSUMED_SECONDS, ASSUMED_MIB = 5, 1024
# A task of which nothing is known.
WITHOUT_CASES = Task(
    name="task",
    limits=Limits(ASSUMED_SECONDS, ASSUMED_MIB * MIB, OUTPUT_BYTES),
    type=Batch(),
    streams=Streams(("task.in",), "task.out", takes_any_name=True),
    rules=SolutionRules(meant_for_cms=False),
)
LFS_POINTER = b"version https://git-lfs"
# What is left of a symbolic link when Windows checks it out, or Python's zipfile unpacks it.
FLATTENED_LINK = re.compile(rb"[\w./+-]+\.(in|ans|out)")


@frozen
class Package:
    """A folder of a listing, with what its loader has found so far."""

    listing: Listing
    folder: str = ""  # the package's name in the listing
    generated: Path | None = None  # what the package's input writer made, once that has run
    manifests: dict[str, Field] = field(default_factory=dict)  # those that were read, by path
    warnings: list[str] = field(default_factory=list)
    absent: dict[Path, GraderError] = field(default_factory=dict)  # for each missing test file
    defaults: set[str] = field(default_factory=set)  # the task file's keys that no manifest gave

    @cached_property
    def root(self) -> Path:
        """Return the folder's real path, after unpacking any archive that holds the folder."""
        return self.listing.folder_on_disk(self.folder)

    @property
    def location(self) -> str:
        return self.listing.location(self.folder)

    @property
    def scratch(self) -> Path:
        return self.listing.scratch

    def at(self, name: str) -> "Package":
        """Return a folder or an archive inside as a package, which shares this one's findings."""
        self.path(name)
        return replace(self, folder=self.name_in_listing(name), manifests={})

    def name_in_listing(self, name: str) -> str:
        path = posixpath.normpath(posixpath.join(self.folder, name))
        return "" if path == "." else path

    def holder(self, name: str) -> "tuple[Package, str]":
        """Follow a path such as tests.zip/1.in to the package that holds it, and its name there."""
        parts = name.split("/")
        for end in range(1, len(parts)):
            archive = "/".join(parts[:end])
            if os.path.isfile(self.root / archive) and is_archive(self.path(archive)):
                return self.at(archive).holder("/".join(parts[end:]))
        return self, name

    @cached_property
    def files(self) -> list[str]:
        """List the paths of all the package's files, in natural order."""
        return list(self.listing.files_under(self.folder).entries)

    def stated(self, key: str, setting: Field) -> Field:
        """Return a manifest's setting. Note the task file's `key` as a default, if it is absent."""
        if not setting.is_set:
            self.defaults.add(key)
        return setting

    def where(self, name: str) -> str:
        return os.path.join(self.location, name)

    def note_use(self, name: str) -> None:
        """Remember that the task rests on a file, so that no result is written over that file."""
        self.listing.used.add(self.where(name))

    def refuse(self, problem: str, remedy: str = "") -> NoReturn:
        raise GraderError(f"{self.location}: {problem}", remedy)

    def path(self, name: str | Path) -> Path:
        try:
            real = Path(os.path.realpath(self.root / name))
        except ValueError:  # such as a null character
            self.refuse(f"{name!r} is no file name")
        if not real.is_relative_to(self.root):
            self.refuse(f"{name} leads outside the package", "copy that file into it")
        return real

    def has(self, name: str | Path) -> bool:
        return os.path.isfile(self.path(name))

    def keeps_inside(self, name: str) -> bool:
        """Tell whether a path can be followed, for a file that we can do without."""
        return Path(os.path.realpath(self.root / name)).is_relative_to(self.root)

    def has_folder(self, name: str) -> bool:
        return os.path.isdir(self.path(name))

    def names_in(self, folder: str) -> list[str]:
        names = os.listdir(self.path(folder)) if self.has_folder(folder) else []
        return sorted(name for name in names if not is_junk(name))

    def files_under(self, folder: str) -> Iterator[str]:
        """Yield the paths of the files under `folder`, from there and to any depth."""
        pending = [""]
        seen: set[Path] = set()
        while pending:
            prefix = pending.pop()
            real = self.path(f"{folder}/{prefix}")
            if real in seen or len(seen) > MAX_FILES:
                self.refuse(f"{folder}/{prefix} is linked to twice, or among too many folders")
            seen.add(real)
            for name in self.names_in(f"{folder}/{prefix}"):
                if self.has_folder(f"{folder}/{prefix}{name}"):
                    pending.append(f"{prefix}{name}/")
                else:
                    yield prefix + name

    def read(self, name: str, most: int) -> bytes:
        if not self.has(name):
            self.refuse(f"{name} is missing")
        if self.path(name).stat().st_size > most:
            raise GraderError(f"{self.where(name)}: over the limit of {most / MIB:g} MiB")
        self.note_use(name)
        return self.path(name).read_bytes()

    def text(self, name: str) -> str:
        """Read a text, however an editor has saved it."""
        return _as_text(self.read(name, MAX_MANIFEST_BYTES))

    def head(self, name: str | Path) -> str:
        """Read the start of a source, where its labels are. An absent one has none."""
        if not self.has(name):
            return ""
        with self.path(name).open("rb") as file:
            return _as_text(file.read(1 << 16))

    def manifest(self, name: str, *, optional: bool = False) -> Field:
        """Parse a file as its suffix says, once."""
        if name not in self.manifests:
            if optional and not self.has(name):
                return Field(None, self.where(name))
            parse = PARSERS[posixpath.splitext(name)[1]]
            self.manifests[name] = parse(self.text(name), self.where(name))
        return self.manifests[name]

    def unknown_keys(self, harmless: Mapping[str, str]) -> dict[str, list[str]]:
        """List by their files the keys that were not read, but for those `harmless` in a glob."""
        files: dict[str, list[str]] = defaultdict(list)
        for name, manifest in self.manifests.items():
            known = " ".join(keys for glob, keys in harmless.items() if fnmatchcase(name, glob))
            for key in dict.fromkeys(manifest.unread_keys(known.split())):
                files[shortened(key, 60)].append(name)
        keys: dict[str, list[str]] = defaultdict(list)
        for key, names in files.items():
            keys[listed(names, 1)].append(key)
        return keys

    def test_file(self, name: str, remedy: str) -> Path:
        """Find a file of a case. `remedy` says how to make it, should it be absent."""
        path = self.path(name)
        self.note_use(name)
        if not self.has(name):
            cause = f"{self.location}: the test file {name} is absent"
            self.absent[path] = GraderError(cause, remedy)
        elif path.stat().st_size < 300:
            content = path.read_bytes()
            if content.startswith(LFS_POINTER):
                self.refuse(f"{name} is only a pointer to Git LFS", "run git lfs pull")
            target = posixpath.join(posixpath.dirname(name), os.fsdecode(content))
            if FLATTENED_LINK.fullmatch(content) and (b"/" in content or self.has(target)):
                if not self.has(target):
                    self.refuse(f"{name} was a link to {target}, which is absent", remedy)
                return self.path(target)
        return path

    def kit(self, folder: str, wanted: Callable[[str], bool]) -> dict[str, bytes]:
        """Read the `wanted` files under `folder`, to be built along with a program."""
        files, room = {}, MAX_KIT_BYTES
        for name in filter(wanted, self.files_under(folder)):
            files[name] = self.read(f"{folder}/{name}", MAX_KIT_BYTES)
            room -= len(files[name])
            if room < 0:
                self.refuse(f"{folder} holds over {MAX_KIT_BYTES // MIB} MiB of code")
        return files

    def source(self, name: str) -> Path:
        """Find a source. A link keeps its own name, since that tells the language."""
        if not self.has(name):
            self.refuse(f"{name} is missing")
        self.note_use(name)
        return self.root / name


def _as_text(data: bytes) -> str:
    if re.match(rb"([\t-~]\0){2}", data):  # UTF-16 with no byte-order mark
        data = codecs.BOM_UTF16_LE + data
    text = without_bom(data).decode(errors="replace").lstrip("\ufeff").rstrip("\x1a")
    return re.sub(r"\r\r?\n|\r", "\n", text)


def stated_limits(
    package: Package, time: Field, memory: Field, units: tuple[float, int], optional: bool
) -> Limits:
    """Read the time and memory limits, whose `units` are given in seconds and in bytes."""
    second, byte = 1 / units[0], 1 / units[1]
    if optional and not (time.value and memory.value):
        package.defaults.update(("time_limit", "memory_limit"))
        return Limits(UNSTATED_SECONDS, UNSTATED_MIB * MIB, OUTPUT_BYTES)
    return Limits(
        time.number(None, second / 1000, 3600 * second) / second,
        int(memory.number(None, MIB * byte, (1 << 40) * byte) * units[1]),
        OUTPUT_BYTES,
    )


def assumed_limits(*, time: bool = True, memory: bool = True) -> list[Assumption]:
    found = []
    if time:
        text = f"No time limit is stated, so it is {ASSUMED_SECONDS} s."
        found.append(Assumption("time_limit", text, ASSUMED_SECONDS))
    if memory:
        text = f"No memory limit is stated, so it is {ASSUMED_MIB} MiB."
        found.append(Assumption("memory_limit", text, ASSUMED_MIB))
    return found


def short_name(name: Field, default: str) -> str:
    """Read a task's short name, and make it harmless as the name of a file or a module."""
    return re.sub(r"^-|[^\w-]", "_", name.text(default), flags=re.ASCII)[:100] or "task"
