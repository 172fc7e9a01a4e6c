"""Safe access to a package's files. Paths that lead outside the package are refused."""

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
from grader.common.text import join_few, truncate, without_bom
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
from grader.task.programs import SolutionIO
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
# CMS allows 1 GiB. This limit is far above any real answer, but stops endless output quickly.
DEFAULT_OUTPUT_LIMIT_BYTES = 256 * MIB
# The limits for running a program on an output-only task that states none.
UNSTATED_SECONDS, UNSTATED_MIB = 60, 2048
MISSING_TEST_REMEDY = "the package cannot generate tests, so look for a copy with all the tests"
# The limits assumed when a task states none. They are generous, so no correct solution fails.
ASSUMED_SECONDS, ASSUMED_MIB = 5, 1024
# A task with default settings and no cases.
EMPTY_TASK = Task(
    name="task",
    limits=Limits(ASSUMED_SECONDS, ASSUMED_MIB * MIB, DEFAULT_OUTPUT_LIMIT_BYTES),
    type=Batch(),
    streams=SolutionIO(("task.in",), "task.out", takes_any_name=True),
    rules=SolutionRules(meant_for_cms=False),
)
LFS_POINTER = b"version https://git-lfs"
# A symlink becomes a text file with its target's path in a Windows checkout or through zipfile.
FLATTENED_LINK = re.compile(rb"[\w./+-]+\.(in|ans|out)")


@frozen
class Package:
    """The folder that holds one task's files, such as its settings, tests and checker.

    It also collects the parsed settings files, warnings and missing tests while the task is loaded.
    """

    listing: Listing
    folder: str = ""  # the package's path in the listing
    # The folder with the files that the package's input generator wrote, if it has run.
    generated: Path | None = None
    manifests: dict[str, Field] = field(default_factory=dict)  # parsed manifests, by path
    warnings: list[str] = field(default_factory=list)
    # The error for each missing test file.
    missing_files: dict[Path, GraderError] = field(default_factory=dict)
    defaults: set[str] = field(default_factory=set)  # task file keys that no manifest sets

    @cached_property
    def root(self) -> Path:
        """The package's real folder on disk. If it is inside an archive, that is unpacked first."""
        return self.listing.folder_on_disk(self.folder)

    @property
    def location(self) -> str:
        """The package's path, as messages show it to the user."""
        return self.listing.display_path(self.folder)

    @property
    def scratch(self) -> Path:
        """A temporary folder for unpacked and generated files."""
        return self.listing.scratch

    def subpackage(self, name: str) -> "Package":
        """Return a subfolder or archive as a Package that shares this one's list of warnings."""
        self.real_path(name)
        return replace(self, folder=self.name_in_listing(name), manifests={})

    def name_in_listing(self, name: str) -> str:
        """Convert a path relative to this package to one relative to the top of `listing`."""
        path = posixpath.normpath(posixpath.join(self.folder, name))
        return "" if path == "." else path

    def split_at_archive(self, name: str) -> "tuple[Package, str]":
        """Split a path such as "tests.zip/1.in" into a `Package` for tests.zip, and "1.in".

        If the path does not lead into an archive, return this package and the unchanged path.
        """
        parts = name.split("/")
        for end in range(1, len(parts)):
            archive = "/".join(parts[:end])
            if os.path.isfile(self.root / archive) and is_archive(self.real_path(archive)):
                return self.subpackage(archive).split_at_archive("/".join(parts[end:]))
        return self, name

    @cached_property
    def files(self) -> list[str]:
        """The relative paths of all the package's files, sorted so that 2.in precedes 10.in."""
        return list(self.listing.files_under(self.folder).entries)

    def note_if_unset(self, key: str, setting: Field) -> Field:
        """Return `setting` unchanged, and note if the package does not set it.

        `key` is the setting's name in dreaming.yaml. It is added to `defaults`, so that reports can
        tell the user that a default value was used.
        """
        if not setting.is_set:
            self.defaults.add(key)
        return setting

    def display_path(self, name: str) -> str:
        """Return a file's path as the user would write it, for messages."""
        return os.path.join(self.location, name)

    def mark_as_used(self, name: str) -> None:
        """Record that the task depends on a file, so that no report or export overwrites it."""
        self.listing.used_locations.add(self.display_path(name))

    def refuse(self, problem: str, remedy: str = "") -> NoReturn:
        """Raise a `GraderError` that starts with the package's path, followed by `problem`."""
        raise GraderError(f"{self.location}: {problem}", remedy)

    def real_path(self, name: str | Path) -> Path:
        """Return a file's real path. Raise `GraderError` if the path leads outside the package."""
        try:
            real = Path(os.path.realpath(self.root / name))
        except ValueError:  # such as a null character
            self.refuse(f"{name!r} is not a valid file name")
        if not real.is_relative_to(self.root):
            self.refuse(
                f"{name} leads outside the package",
                "replace that link or path with a copy of the file inside the package",
            )
        return real

    def has_file(self, name: str | Path) -> bool:
        """Return whether the package has a regular file at the relative path `name`."""
        return os.path.isfile(self.real_path(name))

    def is_path_inside(self, name: str) -> bool:
        """Return whether a path stays inside the package after symlinks are resolved."""
        return Path(os.path.realpath(self.root / name)).is_relative_to(self.root)

    def has_folder(self, name: str) -> bool:
        return os.path.isdir(self.real_path(name))

    def names_in(self, folder: str) -> list[str]:
        """Return the sorted names in `folder`, without hidden files, or [] if it is missing."""
        names = os.listdir(self.real_path(folder)) if self.has_folder(folder) else []
        return sorted(name for name in names if not is_junk(name))

    def files_under(self, folder: str) -> Iterator[str]:
        """Yield the path of every file under `folder`, recursively and relative to `folder`."""
        pending = [""]
        seen: set[Path] = set()
        while pending:
            prefix = pending.pop()
            real = self.real_path(f"{folder}/{prefix}")
            if real in seen or len(seen) > MAX_FILES:
                self.refuse(
                    f"{folder}/{prefix} is reached through two links, or there are too many"
                    " folders",
                    "replace the links to folders with copies",
                )
            seen.add(real)
            for name in self.names_in(f"{folder}/{prefix}"):
                if self.has_folder(f"{folder}/{prefix}{name}"):
                    pending.append(f"{prefix}{name}/")
                else:
                    yield prefix + name

    def read_bytes(self, name: str, max_bytes: int) -> bytes:
        """Return a file's contents. Raise `GraderError` if it is missing or over `max_bytes`."""
        if not self.has_file(name):
            self.refuse(f"{name} is missing")
        if self.real_path(name).stat().st_size > max_bytes:
            raise GraderError(
                f"{self.display_path(name)}: the file is over the limit of {max_bytes / MIB:g} MiB"
            )
        self.mark_as_used(name)
        return self.real_path(name).read_bytes()

    def read_text(self, name: str) -> str:
        """Read a text file, normalising its encoding, byte-order mark and line ends."""
        return _decode_text(self.read_bytes(name, MAX_MANIFEST_BYTES))

    def read_head(self, name: str | Path) -> str:
        """Return the first 64 KiB of a file as text, or "" if the file does not exist."""
        if not self.has_file(name):
            return ""
        with self.real_path(name).open("rb") as file:
            return _decode_text(file.read(1 << 16))

    def read_manifest(self, name: str, *, optional: bool = False) -> Field:
        """Parse a settings file, such as problem.yaml, with the parser for its suffix.

        The result is cached. If the file is `optional` and missing, return an unset field.
        """
        if name not in self.manifests:
            if optional and not self.has_file(name):
                return Field(None, self.display_path(name))
            parse = PARSERS[posixpath.splitext(name)[1]]
            self.manifests[name] = parse(self.read_text(name), self.display_path(name))
        return self.manifests[name]

    def unknown_keys(self, harmless: Mapping[str, str]) -> dict[str, list[str]]:
        """Return the keys that no loader read, as in {"problem.yaml": ["limits.stack"]}.

        `harmless` lists the keys that are not reported. It maps a glob of file names to key
        patterns separated by spaces, as in {"*.yaml": "author title_*"}.
        """
        files: dict[str, list[str]] = defaultdict(list)
        for name, manifest in self.manifests.items():
            known = " ".join(keys for glob, keys in harmless.items() if fnmatchcase(name, glob))
            for key in dict.fromkeys(manifest.unread_keys(known.split())):
                files[truncate(key, 60)].append(name)
        keys: dict[str, list[str]] = defaultdict(list)
        for key, names in files.items():
            keys[join_few(names, 1)].append(key)
        return keys

    def test_file_path(self, name: str, remedy: str) -> Path:
        """Return the real path of a test's input or answer file.

        Git on Windows turns a symlink into a text file that holds the target's path. Such a file is
        followed like a link. A missing file raises nothing yet, since it may be generated later.
        Its error, with `remedy`, is stored in `missing_files`.
        """
        path = self.real_path(name)
        self.mark_as_used(name)
        if not self.has_file(name):
            cause = f"{self.location}: the test file {name} is absent"
            self.missing_files[path] = GraderError(cause, remedy)
        elif path.stat().st_size < 300:
            content = path.read_bytes()
            if content.startswith(LFS_POINTER):
                self.refuse(
                    f"{name} is only a pointer to Git LFS, not the real file",
                    "run git lfs pull to download it",
                )
            target = posixpath.join(posixpath.dirname(name), os.fsdecode(content))
            if FLATTENED_LINK.fullmatch(content) and (b"/" in content or self.has_file(target)):
                if not self.has_file(target):
                    self.refuse(f"{name} was a link to {target}, which is absent", remedy)
                return self.real_path(target)
        return path

    def read_files(self, folder: str, wanted: Callable[[str], bool]) -> dict[str, bytes]:
        """Return the contents of each file under `folder` for which `wanted(path)` is true.

        Raise `GraderError` if their total size is over `MAX_KIT_BYTES`.
        """
        files, bytes_left = {}, MAX_KIT_BYTES
        for name in filter(wanted, self.files_under(folder)):
            files[name] = self.read_bytes(f"{folder}/{name}", MAX_KIT_BYTES)
            bytes_left -= len(files[name])
            if bytes_left < 0:
                self.refuse(
                    f"{folder} holds over {MAX_KIT_BYTES // MIB} MiB of code",
                    "move large files out of it",
                )
        return files

    def source_path(self, name: str) -> Path:
        """Return the path of a source file. Raise `GraderError` if it is missing.

        A symlink is not resolved, because the link's own suffix tells the language.
        """
        if not self.has_file(name):
            self.refuse(f"{name} is missing")
        self.mark_as_used(name)
        return self.root / name


def _decode_text(data: bytes) -> str:
    if re.match(rb"([\t-~]\0){2}", data):  # UTF-16 with no byte-order mark
        data = codecs.BOM_UTF16_LE + data
    text = without_bom(data).decode(errors="replace").lstrip("\ufeff").rstrip("\x1a")
    return re.sub(r"\r\r?\n|\r", "\n", text)


def read_limits(
    package: Package, time: Field, memory: Field, units: tuple[float, int], optional: bool
) -> Limits:
    """Convert a package's time and memory settings to `Limits`.

    `units` is (seconds per unit of time, bytes per unit of memory), such as (0.001, 1) for
    milliseconds and bytes. If `optional` is true and either setting is missing, return generous
    defaults for both.
    """
    second, byte = 1 / units[0], 1 / units[1]
    if optional and not (time.value and memory.value):
        package.defaults.update(("time_limit", "memory_limit"))
        return Limits(UNSTATED_SECONDS, UNSTATED_MIB * MIB, DEFAULT_OUTPUT_LIMIT_BYTES)
    return Limits(
        time.as_number(None, second / 1000, 3600 * second) / second,
        int(memory.as_number(None, MIB * byte, (1 << 40) * byte) * units[1]),
        DEFAULT_OUTPUT_LIMIT_BYTES,
    )


def limit_assumptions(*, time: bool = True, memory: bool = True) -> list[Assumption]:
    """Return notes that tell the user which default time limit and memory limit are used.

    Pass `time=False` or `memory=False` for a limit that the task states.
    """
    assumptions = []
    if time:
        text = f"No time limit is stated, so it is {ASSUMED_SECONDS} s."
        assumptions.append(Assumption("time_limit", text, ASSUMED_SECONDS))
    if memory:
        text = f"No memory limit is stated, so it is {ASSUMED_MIB} MiB."
        assumptions.append(Assumption("memory_limit", text, ASSUMED_MIB))
    return assumptions


def safe_short_name(name: Field, default: str) -> str:
    """Return the task's name, or `default`, in a form that is safe as a file or module name.

    Each unsafe character becomes "_", so "a+b" gives "a_b".
    """
    return re.sub(r"^-|[^\w-]", "_", name.as_text(default), flags=re.ASCII)[:100] or "task"
