"""The tasks of a contest: those in one download, or those that lie beside one task."""

import contextlib
import os
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from pathlib import Path

from grader import vocabulary
from grader.errors import GraderError
from grader.files.archives import has_archive_name, without_archive_ending
from grader.formats.package import Package
from grader.formats.registry import TASK_FILE
from grader.resolve.bare_tests.file_names import is_tests_folder
from grader.resolve.download import Download
from grader.resolve.locating import TASKS_LISTED, SeveralTasksError, locate, tasks_beside_packages
from grader.text import natural_key
from grader.vocabulary import is_word


def name_key(name: str) -> str:
    """Make equal the spellings of a task's name that differ in letter case or in Unicode's form."""
    return unicodedata.normalize("NFC", without_archive_ending(name)).casefold()


def mixed_places(download: Download) -> list[str]:
    """List the tasks where bare tests lie beside a package, which alone would win."""
    bare = tasks_beside_packages(download)
    return [*(each.package.location for each in download.packages), *bare] if bare else []


def contest_tasks(download: Download, places: Sequence[str]) -> dict[str, Path]:
    """Name a contest's tasks: those at `places`, and any beside them that may fail to load."""
    if "" in places:
        raise GraderError(f"{download.path} holds over {TASKS_LISTED} tasks", "name one contest")
    if download.top.has(TASK_FILE):
        cause = f"{download.top.where(TASK_FILE)} may be for any of the contest's tasks"
        raise GraderError(cause, "move it into its task's folder")
    names = {Path(each): _name_of(Path(each)) for each in sorted(places)}
    known = set(map(name_key, names.values()))
    for path in _beside(download, list(names)):
        if name_key(path.name) not in known and _holds_a_task(path, download.top.scratch):
            names[path] = _name_of(path)
    for name, count in Counter(map(name_key, names.values())).items():
        if count > 1:
            one, other, *_ = (path for path in names if name_key(names[path]) == name)
            raise GraderError(f"{one} and {other} are tasks of one name", "rename one")
    return {names[path]: path for path in sorted(names, key=lambda each: natural_key(names[each]))}


def _beside(download: Download, paths: Sequence[Path]) -> Iterator[Path]:
    """Yield the folders and archives that have tasks' own folders for neighbours."""
    top, above = download.top, {folder for path in paths for folder in path.parents}
    for folder in sorted({each.parent for each in paths}):
        if folder.is_relative_to(download.path):
            found = _folders_in(
                top.at(folder.relative_to(download.path).as_posix()), folder
            ).values()
            if all(each in found for each in paths if each.parent == folder):
                yield from (each for each in found if each not in above)


def _tasks_folder(path: Path) -> Path:
    path = Path(os.path.abspath(path))
    return path.parent if is_tests_folder(path.name) and path.parent.name else path


def _name_of(path: Path) -> str:
    return without_archive_ending(_tasks_folder(path).name)


def task_finder(download: Download | None, own: str) -> Callable[[str], str]:
    """Return what tells the task that a word names: the `own` one, one beside that, or ""."""
    if not download:
        return lambda word: own if name_key(word) == name_key(own) else ""
    scratch, folder = download.top.scratch, _tasks_folder(download.path)
    beside: dict[str, Path] = {}
    # A folder such as tests/ may be a task's own, or lie among other tasks.
    for above in (folder.parent, Path(os.path.abspath(download.path)).parent):
        with contextlib.suppress(GraderError):
            beside |= _folders_in(Download.at(above, scratch).top, above)
    if download.wanted:
        whole = Download(Path(download.top.location), download.top)
        beside = {name_key(_name_of(Path(each))): Path(each) for each in _places_in(whole) if each}

    @cache
    def task_named(word: str) -> str:
        if (key := name_key(word)) in (name_key(own), name_key(folder.name)):
            return own
        is_task = key in beside and (download.wanted or _holds_a_task(beside[key], scratch))
        return key if is_task else ""

    return task_named


def _places_in(download: Download) -> Sequence[str]:
    with contextlib.suppress(GraderError):
        try:
            if mixed := mixed_places(download):
                return mixed
            locate(download)
        except SeveralTasksError as several:
            return several.places
    return ()


def _folders_in(top: Package, path: Path) -> dict[str, Path]:
    """List the folders and archives that may be named for a task, by their keys."""
    with contextlib.suppress(GraderError):
        return {
            name_key(name): path / name
            for name, entry in top.listing.entries_in(top.folder).items()
            if (entry.is_folder or has_archive_name(name))
            and not is_word(vocabulary.GENERIC_NAME, name_key(name))
        }
    return {}


def _holds_a_task(path: Path, scratch: Path) -> bool:
    try:
        found = Download.at(path, scratch)
        tests = (each for each in found.pairing.tests if each.answers and not each.has_sample_name)
        return bool(found.packages or found.foreign_manifest or any(tests))
    except GraderError:
        return has_archive_name(path.name)  # which may be a task that we cannot open
