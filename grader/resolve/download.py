"""Find the task packages and test files in a folder, archive or file that the user named."""

import contextlib
import logging
import os
import posixpath
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from grader.common.errors import GraderError
from grader.common.text import join_few
from grader.files.entries import MAX_FILES, Entry, check_file_count
from grader.files.listing import ListedFiles, list_subfolders, resolve_through_archives
from grader.formats.package import Package
from grader.formats.registry import (
    LEMON_DATA_FOLDER,
    MANIFESTS,
    TASK_FILE,
    TASK_FILE_VARIANTS,
    detect_package_format,
    find_cdf_names,
    is_cdf_name,
)
from grader.resolve.bare_tests.file_names import is_tests_folder
from grader.resolve.bare_tests.pairing import Pairing, Test, pair_test_files
from grader.resolve.foreign import describe_unsupported_manifest
from grader.resolve.matching import NO_SOURCES, SourceNames, name_key
from grader.resolve.task_file.lookup import lists_tasks, read_top_level_keys
from grader.resolve.task_folder import TaskFolder

if TYPE_CHECKING:
    from grader.resolve.bare_tests.splitting import TaskTests
    from grader.resolve.bare_tests.structure import TaskNameHints

MARKER_FILES = {TASK_FILE, *(name for names in MANIFESTS.values() for name in names)}
# A manifest nested deeper than this probably belongs to a library, and not to a task.
MANIFEST_DEPTH = 4

log = logging.getLogger(__name__)


class NotFoundError(GraderError):
    """The user named a path that does not exist and does not select a task either.

    For example, contest/road need not exist if contest/ has tests such as road.1.in.
    """


class Download:
    """A folder, archive or input file that the user named, and that may contain tasks.

    Its files are listed once, and all results are cached.
    """

    def __init__(
        self, path: Path, top: Package, rest: Sequence[str] = (), sources: SourceNames = NO_SOURCES
    ) -> None:
        self._sources = sources
        self.path = path
        self.top = top  # the last existing folder or archive in the path
        # The Lemon contest file that the path names, as in contest/week.cdf/sum.
        has_cdf = (
            rest and is_cdf_name(rest[0]) and top.listing.find_entry(top.name_in_listing(rest[0]))
        )
        self.cdf_name, rest = (rest[0], rest[1:]) if has_cdf else ("", rest)
        self._remaining_parts = rest  # the remaining parts of the path
        entry = top.listing.find_entry(top.name_in_listing(rest[0])) if len(rest) == 1 else None
        self.is_one_input = not entry.is_folder if entry else bool(rest) and path.exists()
        self.is_one_input &= not has_cdf

    @classmethod
    def from_path(
        cls, path: Path, scratch: Path, apart: str = "", sources: SourceNames = NO_SOURCES
    ) -> "Download":
        """Create a `Download` for `path`, which may lead into an archive.

        `apart` is the real path of a folder to leave out of listings, such as the students'
        submissions.
        """
        if (
            LEMON_DATA_FOLDER in Path(os.path.abspath(path).lower()).parts[-2:]
            and not path.is_file()
        ):
            from grader.resolve.lemon_folders import find_contest_around_data

            if contest := find_contest_around_data(path, scratch, apart):
                return cls(path, *contest, sources)
        listing, folder, rest = resolve_through_archives(path, scratch, apart)
        return cls(path, Package(listing, folder), rest, sources)

    def open_related_path(self, path: Path) -> "Download":
        """Return a `Download` for `path`, with the same scratch folder and excluded folder.

        If `path` is like contest/road, and selects tests in this folder by name, the listing is
        reused.
        """
        if path.parent == Path(self.top.location) and not self.top.listing.find_entry(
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
        return Download.from_path(
            path, self.top.scratch, self.top.listing.excluded_path, self._sources
        )

    def reinterpret_as_task_name(self) -> "Download | None":
        """Reinterpret this folder's name as the name of a task in the parent folder.

        For example, road/ then selects the tests road.1.in and road.2.in next to it. Return None if
        the parent folder has no such tests.
        """
        name = self.path.name
        if not self.is_folder or self.packages or name in ("", ".."):
            return None
        top = self.open_related_path(self.path.parent).top
        with contextlib.suppress(GraderError):  # no recursion: the parent folder may be huge
            folders = [".", *filter(is_tests_folder, top.listing.entries_in(top.folder))]
            for folder in map(top.name_in_listing, folders):
                entries = top.listing.entries_in(folder).items()
                files = (file for file, entry in entries if not entry.is_folder)
                if any(re.match(rf"(?i){re.escape(name)}\D*\d", file) for file in files):
                    named = Download(self.path, top, [name], self._sources)
                    return named if named.requested_tasks else None
        return None

    @property
    def is_folder(self) -> bool:
        """Whether the whole path is an existing folder or archive."""
        return not self._remaining_parts

    @property
    def requested_name(self) -> str:
        """The task name that the path ends with, such as "road" in contest/road.

        This is "" if the path is an existing file or folder.
        """
        if len(self._remaining_parts) > 1:
            raise self.make_not_found_error()
        return "" if self.is_one_input else "".join(self._remaining_parts)

    def matches_requested_name(self, name: str) -> bool:
        return not self.requested_name or name_key(self.requested_name) == name_key(name)

    def make_not_found_error(self) -> GraderError:
        return NotFoundError(f"{self.path}: no such file or folder")

    def get_file_entry(self, name: str) -> Entry:
        return self.top.listing.readable_entry(self.top.name_in_listing(name))

    @cached_property
    def loose_files(self) -> ListedFiles:
        """The files that are not inside archives.

        If the path is a single input file, these are the files directly in that file's folder.
        """
        listing, folder = self.top.listing, self.top.folder
        if self.is_one_input:
            entries = listing.entries_in(folder).items()
            return ListedFiles({name: entry for name, entry in entries if not entry.is_folder})
        with self._errors_as_not_found():
            return listing.files_under(folder)

    @cached_property
    def is_listable(self) -> bool:
        """Whether listing the files succeeds. It fails for a huge folder, like a code project."""
        with contextlib.suppress(GraderError):
            return self.loose_files is not None
        return False

    @property
    def path_to_hide(self) -> Path:
        """The file or folder on disk that holds all the tests."""
        return self.path if self.is_one_input and self.path.exists() else self.top.listing.top

    @property
    def has_task_file(self) -> bool:
        return TASK_FILE in self.top.listing.entries_in(self.top.folder)

    def parents_with_task_file(self) -> Iterator[tuple[int, Path]]:
        """Yield the distance and path of each nearby folder above that has a dreaming.yaml."""
        top = self.top.listing.top
        for distance in range(1, MANIFEST_DEPTH):
            parent = Path(os.path.normpath(top.joinpath(*[".."] * distance)))
            if os.path.isfile(parent / TASK_FILE):
                yield distance, parent

    @property
    def may_have_contest_file(self) -> bool:
        """Whether to search for a contest file. This is a quick test that reads no file."""
        listing = self.top.listing
        is_wrapped = self.top.folder or len(listing.entries_in("")) == 1
        return bool(is_wrapped or self.has_task_file or any(self.parents_with_task_file()))

    @cached_property
    def files(self) -> ListedFiles:
        """All the files, including those inside archives."""
        listing, loose = self.top.listing, self.loose_files
        if self.is_one_input or not any(map(listing.is_archive, loose.entries.values())):
            return loose
        with self._errors_as_not_found():
            return listing.files_under(self.top.folder, in_archives=True)

    @contextlib.contextmanager
    def _errors_as_not_found(self) -> Iterator[None]:
        """Turn a listing error into "no such file or folder" if the path does not exist.

        A mistyped path is then not reported as a problem with its parent folder.
        """
        try:
            yield
        except GraderError as error:
            if not self.requested_name:
                raise
            log.debug("cannot look for a task called %s: %s", self.requested_name, error)
            raise self.make_not_found_error() from None

    @cached_property
    def loose_pairing(self) -> Pairing:
        """The inputs matched with their answer files, ignoring the contents of archives."""
        pairing = pair_test_files(self.loose_files.entries)
        if not self.is_one_input:
            return pairing
        [name] = self._remaining_parts
        matching = [test for test in pairing.tests if test.has_input and name in test.paths]
        return Pairing(matching[:1] or [Test("", name, name, name, ())], [], [])

    @cached_property
    def pairing(self) -> Pairing:
        """The inputs matched with their answer files, including those inside archives."""
        return (
            self.loose_pairing
            if self.files is self.loose_files
            else pair_test_files(self.files.entries)
        )

    @property
    def top_name(self) -> str:
        """The name of the last folder or archive in the path."""
        return os.path.basename(os.path.abspath(self.top.location))

    @cached_property
    def task_name_hints(self) -> "TaskNameHints":
        """Likely task names, taken from the path and from the file names of the solutions."""
        from grader.resolve.bare_tests.structure import TaskNameHints

        return TaskNameHints(self.requested_name, self._sources, self.top_name)

    @cached_property
    def bare_tasks(self) -> list["TaskTests"]:
        """The tests grouped into tasks by their paths alone, ignoring any manifest or settings."""
        from grader.resolve.bare_tests.splitting import split_into_tasks

        files = [*self.files.entries, *self.files.unreadable_archives]
        return split_into_tasks(self.pairing.tests, files, self.task_name_hints)

    @property
    def requested_tasks(self) -> list["TaskTests"]:
        """The tasks that the path selects by name, as contest/road selects the task "road".

        Tasks with exactly that name are preferred to tasks with a similar name.
        """
        exact = [task for task in self.bare_tasks if task.name == self.requested_name]
        return exact or [task for task in self.bare_tasks if self.matches_requested_name(task.name)]

    def narrow_to_package(self, package: Package) -> "Download":
        """Return a `Download` for just `package`, which is at or below this path."""
        if package.location == os.path.normpath(self.path) == self.top.location:
            return self
        return Download(Path(package.location), package, sources=self._sources)

    @cached_property
    def foreign_manifest(self) -> str:
        """A message that names a manifest in an unsupported format, or "" if there is none."""
        shallow_files = (
            name for name in self.loose_files.entries if name.count("/") < MANIFEST_DEPTH
        )
        return "" if self.is_one_input else describe_unsupported_manifest(self.top, shallow_files)

    @cached_property
    def packages(self) -> list[TaskFolder]:
        """The task folders that the path selects. Each has a manifest or a dreaming.yaml."""
        return [marked for marked in self.all_packages if self.matches_requested_name(marked.name)]

    @property
    def is_one_lemon_contest(self) -> bool:
        """Whether one Lemon contest file gives all the tasks, and their order."""
        folders = {marked.package.folder for marked in self.packages}
        return len(folders) == 1 and all(marked.lemon_path for marked in self.packages)

    @cached_property
    def all_packages(self) -> list[TaskFolder]:
        """Every folder that has a manifest or a dreaming.yaml.

        Archives are searched only if no manifest is found outside them.
        """
        if self.is_one_input:
            return []
        with self._errors_as_not_found():
            folders = list(self._find_task_folders(in_archives=False))
            if not any(marked.format for marked in folders):
                folders = list(self._find_task_folders(in_archives=True))
        ancestors = {
            str(parent) for marked in folders for parent in Path(marked.package.folder).parents
        }
        return [
            marked
            for marked in folders
            # A task file above a package holds settings for that package, and is not a task.
            if (marked.format or (marked.package.folder or ".") not in ancestors)
        ]

    def _find_task_folders(self, *, in_archives: bool) -> Iterator[TaskFolder]:
        listing, pending, count = self.top.listing, [self.top.folder], 0
        while pending:
            folder = pending.pop()
            check_file_count(count := count + 1, MAX_FILES, self.top.location)
            package = replace(self.top, folder=folder, manifests={})
            names = set(listing.entries_in(folder))
            for subfolder, name in (marker.split("/") for marker in MARKER_FILES if "/" in marker):
                with contextlib.suppress(GraderError):
                    exists = subfolder in names and listing.find_entry(
                        posixpath.join(folder, subfolder, name)
                    )
                    names.update([f"{subfolder}/{name}"] if exists else [])
            if lemon_tasks := self._find_lemon_tasks(package, names):
                yield from lemon_tasks
                continue
            if package_format := detect_package_format(package, names):
                log.debug(
                    "%s is a package, because it has %s",
                    package.location,
                    join_few(sorted(MARKER_FILES & names)),
                )
                yield TaskFolder(package, package_format)
                continue
            if any(
                match and not match[1] for match in map(TASK_FILE_VARIANTS.fullmatch, names)
            ) and not lists_tasks(package):
                yield TaskFolder(package, None)
            pending += reversed([*list_subfolders(listing, folder, in_archives=in_archives)])

    def _find_lemon_tasks(self, package: Package, names: set[str]) -> list[TaskFolder]:
        cdf_names = [self.cdf_name] if self.cdf_name else find_cdf_names(names)
        if not cdf_names or (
            TASK_FILE in names and read_top_level_keys(package) & {"tests", "inputs"}
        ):
            return []
        from grader.resolve.lemon_folders import list_lemon_tasks

        log.debug("%s is a Lemon contest, because it has %s", package.location, cdf_names[0])
        requested_name = self.requested_name if package.folder == self.top.folder else ""
        tasks = list_lemon_tasks(package, cdf_names, self.path, requested_name)
        if self.cdf_name and not tasks:
            package.refuse(f"{self.cdf_name} lists no task", "name the folder with the tests")
        return tasks

    @property
    def is_package(self) -> bool:
        """Whether the path itself is a package, or is an archive that contains one."""
        top = self.top
        names = set(top.listing.entries_in(top.folder))
        is_archive_or_marked = (
            not os.path.isdir(top.location) or MARKER_FILES & names or find_cdf_names(names)
        )
        return bool(self.is_folder and is_archive_or_marked and self.packages)
