"""A package's folder. Every path is taken through it, so that none leads outside."""

import os
import posixpath
import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from fnmatch import fnmatchcase
from functools import cached_property
from pathlib import Path
from typing import NoReturn

from grader.errors import GraderError
from grader.files.archives import has_archive_name
from grader.files.entries import MAX_FILES, is_junk, walk_folder
from grader.files.unpack import unpack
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
from grader.task.task import MIB, Assumption, Limits
from grader.text import listed, natural_key, shortened, without_bom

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
LFS_POINTER = b"version https://git-lfs"
# What is left of a symbolic link when Windows checks it out, or Python's zipfile unpacks it.
FLATTENED_LINK = re.compile(rb"[\w./+-]+\.(in|ans|out)")


@dataclass(frozen=True)
class Package:
    """A package under the real path `root`. The user calls it `location`, which may be in a zip.

    It keeps the `manifests` that were read, by their paths, and the loader's `warnings`. For each
    test file that is `absent`, it keeps the message that says so. Archives in it are unpacked into
    `scratch`. `generated` is the folder of what its own input writer made, once that has run.
    """

    root: Path
    location: str
    scratch: Path | None = None
    generated: Path | None = None
    manifests: dict[str, Field] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    absent: dict[Path, str] = field(default_factory=dict)
    _unpacked: dict[Path, Path] = field(default_factory=dict)

    def at(self, name: str) -> "Package":
        """Return a folder or an archive in it as a package, which shares its findings."""
        root = self.path(name)
        if root.is_file():
            if root not in self._unpacked:
                assert self.scratch
                try:
                    self._unpacked[root] = unpack(self.root / name, self.scratch)
                except GraderError as error:
                    raise self.in_users_words(error) from None
            root = self._unpacked[root]
        return replace(self, root=root, location=os.path.normpath(self.where(name)), manifests={})

    def in_users_words(self, error: GraderError) -> GraderError:
        return GraderError(str(error).replace(str(self.root), self.location))

    def holder(self, name: str) -> "tuple[Package, str]":
        """Follow a path such as tests.zip/1.in to the package that holds it, and its name there."""
        parts = name.split("/")
        for end in range(1, len(parts)):
            if has_archive_name(parts[end - 1]) and self.has(archive := "/".join(parts[:end])):
                return self.at(archive).holder("/".join(parts[end:]))
        return self, name

    @cached_property
    def files(self) -> list[str]:
        """The paths of all its files, in natural order."""
        try:
            entries = walk_folder(self.root)
        except GraderError as error:
            raise self.in_users_words(error) from None
        return sorted((entry.path for entry in entries if not entry.is_folder), key=natural_key)

    def where(self, name: str) -> str:
        return os.path.join(self.location, name)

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
        return self.path(name).read_bytes()

    def text(self, name: str) -> str:
        return without_bom(self.read(name, MAX_MANIFEST_BYTES)).decode(errors="replace")

    def head(self, name: str | Path) -> str:
        """Read the start of a source, where its labels are. An absent one has none."""
        if not self.has(name):
            return ""
        with self.path(name).open("rb") as file:
            return file.read(1 << 16).decode(errors="replace")

    def manifest(self, name: str, *, optional: bool = False) -> Field:
        """Parse a file as its suffix says, once."""
        if name not in self.manifests:
            if optional and not self.has(name):
                return Field(None, self.where(name))
            parse = PARSERS[posixpath.splitext(name)[1]]
            self.manifests[name] = parse(self.text(name), self.where(name))
        return self.manifests[name]

    def unknown_keys(self, harmless: Mapping[str, str]) -> list[str]:
        """Warn of each key that was not read, unless it is `harmless` in files of that glob."""
        files: dict[str, list[str]] = defaultdict(list)
        for name, manifest in self.manifests.items():
            known = " ".join(keys for glob, keys in harmless.items() if fnmatchcase(name, glob))
            for key in dict.fromkeys(manifest.unread_keys(known.split())):
                files[shortened(key, 60)].append(name)
        keys: dict[str, list[str]] = defaultdict(list)
        for key, names in files.items():
            keys[listed(names, 1)].append(key)
        return [
            f"{self.where(place)}: ignored the unknown {'key' if len(its) == 1 else 'keys'}"
            f" {listed(its, 10)}; check the spelling, as the score may differ from its own judge's"
            for place, its in keys.items()
        ]

    def test_file(self, name: str, remedy: str) -> Path:
        """Find a file of a case. `remedy` says how to make it, should it be absent."""
        path = self.path(name)
        if not self.has(name):
            self.absent[path] = f"{self.location}: the test file {name} is absent; {remedy}"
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
        return self.root / name


def stated_limits(time: Field, memory: Field, units: tuple[float, int], optional: bool) -> Limits:
    """Read the time and memory limits, whose `units` are given in seconds and in bytes."""
    second, byte = 1 / units[0], 1 / units[1]
    if optional and not (time.value and memory.value):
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
