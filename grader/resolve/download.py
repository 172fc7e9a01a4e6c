"""What a path holds: packages, bare tests or one input, at any depth and in its archives."""

import contextlib
import logging
import os
import posixpath
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from grader.common.errors import GraderError
from grader.common.text import listed
from grader.files.entries import MAX_FILES, Entry, check_count
from grader.files.listing import Files, folders_under, follow
from grader.formats.package import Package
from grader.formats.registry import LIKE_TASK_FILE, MANIFESTS, TASK_FILE, Format, format_of
from grader.resolve.bare_tests.file_names import is_tests_folder
from grader.resolve.bare_tests.pairing import Pairing, Test, pair_up
from grader.resolve.bare_tests.splitting import TaskTests, split_into_tasks
from grader.resolve.bare_tests.structure import NameEvidence
from grader.resolve.foreign import foreign_manifest
from grader.resolve.matching import NO_SOURCES, SourceNames, name_key

MARKS = {TASK_FILE, *(name for names in MANIFESTS.values() for name in names)}
# A file that lies deeper is more likely a library's than a task's.
MANIFEST_DEPTH = 4

log = logging.getLogger(__name__)


class NotFoundError(GraderError):
    """A path leads to no file, no folder and no task."""


class MarkedFolder(NamedTuple):
    """A folder with a manifest or a task file."""

    package: Package
    format: Format | None  # None if the folder has only a task file


class Download:
    """Answers the questions about one path. Each is worked out once, from one listing."""

    def __init__(
        self, path: Path, top: Package, rest: Sequence[str] = (), sources: SourceNames = NO_SOURCES
    ) -> None:
        self._sources = sources
        self.path = path
        self.top = top  # the last folder or archive that the path leads to
        self._rest = rest  # the parts of the path after that
        entry = top.listing.entry(top.name_in_listing(rest[0])) if len(rest) == 1 else None
        self.is_one_input = not entry.is_folder if entry else bool(rest) and path.exists()

    @classmethod
    def at(
        cls, path: Path, scratch: Path, apart: str = "", sources: SourceNames = NO_SOURCES
    ) -> "Download":
        """Follow a path. `apart` is the real path of a folder to leave out, such as the class."""
        listing, folder, rest = follow(path, scratch, apart)
        return cls(path, Package(listing, folder), rest, sources)

    def at_path(self, path: Path) -> "Download":
        """Return another path's download. One that only names a task here shares the listing."""
        if path.parent == Path(self.top.location) and not self.top.listing.entry(
            self.top.name_in_listing(path.name)
        ):
            other = Download(
                path, Package(self.top.listing, self.top.folder), [path.name], self._sources
            )
            other.loose_files, other.files, other.pairing = (
                self.loose_files,
                self.files,
                self.pairing,
            )
            return other
        return Download.at(path, self.top.scratch, self.top.listing.apart, self._sources)

    def as_a_tasks_name(self) -> "Download | None":
        """Take a folder's name for a task's, if tests in the folder above start with that name."""
        name = self.path.name
        if not self.is_folder or self.packages or name in ("", ".."):
            return None
        top = self.at_path(self.path.parent).top
        with contextlib.suppress(GraderError):  # the folder above may be huge, so no deeper
            folders = [".", *filter(is_tests_folder, top.listing.entries_in(top.folder))]
            for folder in map(top.name_in_listing, folders):
                entries = top.listing.entries_in(folder).items()
                files = (own for own, entry in entries if not entry.is_folder)
                if any(re.match(rf"(?i){re.escape(name)}\D*\d", file) for file in files):
                    named = Download(self.path, top, [name], self._sources)
                    return named if named.wanted_tasks else None
        return None

    @property
    def is_folder(self) -> bool:
        """Tell whether the whole path leads to a folder or an archive."""
        return not self._rest

    @property
    def wanted(self) -> str:
        """Return the path's last part, if that is no file and so may be the name of a task."""
        if len(self._rest) > 1:
            raise self.not_found()
        return "" if self.is_one_input else "".join(self._rest)

    def is_wanted(self, name: str) -> bool:
        return not self.wanted or name_key(self.wanted) == name_key(name)

    def not_found(self) -> GraderError:
        return NotFoundError(f"{self.path}: no such file or folder")

    def file(self, name: str) -> Entry:
        return self.top.listing.file(self.top.name_in_listing(name))

    @cached_property
    def loose_files(self) -> Files:
        """List the files, without opening the archives. One input brings only its own folder's."""
        listing, folder = self.top.listing, self.top.folder
        if self.is_one_input:
            found = listing.entries_in(folder).items()
            return Files({name: entry for name, entry in found if not entry.is_folder})
        with self._as_not_found():
            return listing.files_under(folder)

    @cached_property
    def is_listable(self) -> bool:
        """Whether the files can be listed. A project's folder may have too many."""
        with contextlib.suppress(GraderError):
            return self.loose_files is not None
        return False

    @property
    def has_task_file(self) -> bool:
        return TASK_FILE in self.top.listing.entries_in(self.top.folder)

    @cached_property
    def files(self) -> Files:
        """List the files, with those in archives."""
        listing, loose = self.top.listing, self.loose_files
        if self.is_one_input or not any(map(listing.is_archive, loose.entries.values())):
            return loose
        with self._as_not_found():
            return listing.files_under(self.top.folder, in_archives=True)

    @contextlib.contextmanager
    def _as_not_found(self) -> Iterator[None]:
        """Let a mistyped path be called that, whatever is wrong with the folder above it."""
        try:
            yield
        except GraderError as error:
            if not self.wanted:
                raise
            log.debug("cannot look for a task called %s: %s", self.wanted, error)
            raise self.not_found() from None

    @cached_property
    def loose_pairing(self) -> Pairing:
        pairing = pair_up(self.loose_files.entries)
        if not self.is_one_input:
            return pairing
        [name] = self._rest
        own = [test for test in pairing.tests if test.has_input and name in test.paths]
        return Pairing(own[:1] or [Test("", name, name, name, ())], [], [])

    @cached_property
    def pairing(self) -> Pairing:
        return self.loose_pairing if self.files is self.loose_files else pair_up(self.files.entries)

    @cached_property
    def names(self) -> NameEvidence:
        top = os.path.basename(os.path.abspath(self.top.location))
        return NameEvidence(self.wanted, self._sources, top)

    @cached_property
    def bare_tasks(self) -> list[TaskTests]:
        """Split all the tests into tasks, as if no manifest or task file described them."""
        files = [*self.files.entries, *self.files.unopened]
        return split_into_tasks(self.pairing.tests, files, self.names)

    @property
    def wanted_tasks(self) -> list[TaskTests]:
        """List the bare tasks that have the name which the path ends with."""
        exact = [task for task in self.bare_tasks if task.name == self.wanted]
        return exact or [task for task in self.bare_tasks if self.is_wanted(task.name)]

    def inside(self, package: Package) -> "Download":
        """Return the download of a package that this path leads to or holds."""
        if package.location == os.path.normpath(self.path):
            return self
        return Download(Path(package.location), package, sources=self._sources)

    @cached_property
    def foreign_manifest(self) -> str:
        """Name a manifest that we cannot read, or return ""."""
        near = (name for name in self.loose_files.entries if name.count("/") < MANIFEST_DEPTH)
        return "" if self.is_one_input else foreign_manifest(self.top, near)

    @cached_property
    def packages(self) -> list[MarkedFolder]:
        """List the packages and the folders with task files that the path may mean."""
        found = self.all_packages
        return [one for one in found if self.is_wanted(os.path.basename(one.package.location))]

    @cached_property
    def all_packages(self) -> list[MarkedFolder]:
        """Find the packages and the task files. Archives count only if no package is loose."""
        if self.is_one_input:
            return []
        with self._as_not_found():
            found = list(self._marked(in_archives=False))
            if not any(each.format for each in found):
                found = list(self._marked(in_archives=True))
        above = {str(above) for each in found for above in Path(each.package.folder).parents}
        return [
            each
            for each in found
            # A task file above a package corrects that package.
            if (each.format or (each.package.folder or ".") not in above)
        ]

    def _marked(self, *, in_archives: bool) -> Iterator[MarkedFolder]:
        listing, pending, count = self.top.listing, [self.top.folder], 0
        while pending:
            folder = pending.pop()
            check_count(count := count + 1, MAX_FILES, self.top.location)
            package = replace(self.top, folder=folder, manifests={})
            names = set(listing.entries_in(folder))
            for own, name in (each.split("/") for each in MARKS if "/" in each):
                with contextlib.suppress(GraderError):
                    is_there = own in names and listing.entry(posixpath.join(folder, own, name))
                    names.update([f"{own}/{name}"] if is_there else [])
            if found := format_of(package, names):
                log.debug("%s is a package, by %s", package.location, listed(sorted(MARKS & names)))
                yield MarkedFolder(package, found)
                continue
            if any(like and not like[1] for like in map(LIKE_TASK_FILE.fullmatch, names)):
                yield MarkedFolder(package, None)
            pending += reversed([*folders_under(listing, folder, in_archives=in_archives)])

    @property
    def is_package(self) -> bool:
        """Tell whether the path itself is a package, or an archive with one."""
        top = self.top
        is_near = not os.path.isdir(top.location) or MARKS & set(top.listing.entries_in(top.folder))
        return bool(self.is_folder and is_near and self.packages)
