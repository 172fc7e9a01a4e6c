"""The tasks of a contest: those in one download, or those that lie beside one task."""

import contextlib
import os
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Sequence
from functools import cache
from pathlib import Path

from grader.discovery.download import Download
from grader.discovery.file_names import SAMPLE_WORD
from grader.discovery.locating import TASKS_LISTED, SeveralTasksError, locate, tasks_beside_packages
from grader.discovery.splitting import ROLE_FOLDERS, is_tests_folder
from grader.errors import GraderError
from grader.files.archives import has_archive_name, without_archive_ending
from grader.formats.registry import TASK_FILE
from grader.text import natural_key

# What a folder or a source is called for its role, and so for no task.
NO_TASKS_NAME = re.compile(
    rf"{ROLE_FOLDERS}|{SAMPLE_WORD}|main|mine|brute|slow|gen|generators?|templates?|common|build"
)


def name_key(name: str) -> str:
    """Make equal the spellings of a task's name that differ in letter case or in Unicode's form."""
    return unicodedata.normalize("NFC", without_archive_ending(name)).casefold()


def mixed_places(download: Download) -> list[str]:
    """List the tasks where bare tests lie beside a package, which alone would win."""
    bare = tasks_beside_packages(download)
    return [*(each.package.location for each in download.packages), *bare] if bare else []


def contest_tasks(download: Download, places: Sequence[str], but: Path | None) -> dict[str, Path]:
    """Name a contest's tasks, with any beside those `places` that may fail to load.

    Nothing in the folder `but` is a task.
    """
    if "" in places:
        raise GraderError(f"{download.path} holds over {TASKS_LISTED} tasks", "name one contest")
    if download.top.has(TASK_FILE):
        cause = f"{download.top.where(TASK_FILE)} may be for any of the contest's tasks"
        raise GraderError(cause, "move it into its task's folder")
    paths = {Path(each) for each in places}
    above = {folder for path in paths for folder in path.parents}
    for folder in {each.parent for each in paths if each.parent.is_relative_to(download.path)}:
        beside = set(_folders_in(folder, download.top.scratch).values()) - paths - above
        paths |= {each for each in beside if _holds_a_task(each, download.top.scratch)}
    kept = [each for each in paths if not (but and each.resolve().is_relative_to(but.resolve()))]
    names = {each: _name_of(each) for each in sorted(kept)}
    for name, count in Counter(map(name_key, names.values())).items():
        if count > 1:
            one, other, *_ = (path for path in names if name_key(names[path]) == name)
            raise GraderError(f"{one} and {other} are tasks of one name", "rename one")
    return {names[path]: path for path in sorted(names, key=lambda each: natural_key(names[each]))}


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
    beside = _folders_in(folder.parent, scratch)
    if folder.name != Path(os.path.abspath(download.path)).name:  # as in tests/, among other tasks
        beside |= _folders_in(folder, scratch)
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


def _folders_in(path: Path, scratch: Path) -> dict[str, Path]:
    """List the folders and archives that may be named for a task, by their keys."""
    with contextlib.suppress(GraderError):
        top = Download.at(path, scratch).top
        return {
            name_key(name): path / name
            for name, entry in top.listing.entries_in(top.folder).items()
            if (entry.is_folder or has_archive_name(name))
            and not NO_TASKS_NAME.fullmatch(name_key(name))
        }
    return {}


def _holds_a_task(path: Path, scratch: Path) -> bool:
    try:
        found = Download.at(path, scratch)
        tests = (each for each in found.pairing.tests if each.answers and not each.has_sample_name)
        return bool(found.packages or found.foreign_manifest or any(tests))
    except GraderError:
        return has_archive_name(path.name)  # which may be a task that we cannot open
