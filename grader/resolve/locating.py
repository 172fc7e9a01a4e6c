"""Choosing the one task that a path means, with its task file and its tests."""

import contextlib
import glob
import logging
import os
import posixpath
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from fnmatch import fnmatchcase
from pathlib import Path

from grader.errors import GraderError
from grader.files.archives import has_archive_name
from grader.formats.package import Package
from grader.formats.registry import LIKE_TASK_FILE, TASK_FILE, Format
from grader.formats.roles import generator_among
from grader.resolve.bare_tests.file_names import Answer, Distance, Trust
from grader.resolve.bare_tests.pairing import Test, pair_up
from grader.resolve.bare_tests.splitting import (
    TaskTests,
    as_one_task,
    files_of,
    folders_down_to,
    is_under,
    lone_inputs,
    split_into_tasks,
)
from grader.resolve.download import Download, NotFoundError
from grader.resolve.foreign import foreign_manifest
from grader.resolve.task_file.applying import NO_TASK_FILE, Question, TaskFile, read_task_file
from grader.text import listed, shell_line
from grader.values import frozen

TASKS_LISTED = 30

log = logging.getLogger(__name__)


class SeveralTasksError(GraderError):
    """A download holds several tasks, and the user has to name one."""

    places: Sequence[str] = ()  # a path for each task, or "" for those that are only counted


@frozen
class LocatedTask:
    """One task in a download."""

    package: Package  # the task's folder, or the whole download's if the tests are bare
    format: Format | None = None  # None for bare tests
    task_file: TaskFile = NO_TASK_FILE
    task_file_place: Path | None = None  # where a new task file belongs; None inside an archive
    tests: TaskTests | None = None  # None if the format lists the tests
    files: tuple[str, ...] = ()  # the files that belong with those tests, from `package`
    lone_answers: tuple[str, ...] = ()
    unopened: tuple[GraderError, ...] = ()  # for each archive among those files that stayed shut


def locate(download: Download, task_file: TaskFile = NO_TASK_FILE) -> LocatedTask:
    """Find the one task that a path means, or raise a `GraderError` that lists the choices."""
    found = locate_folder(download, task_file)
    if found.format and not found.task_file.has("tests", "inputs"):
        return found
    if download.packages and found.package.location != os.path.normpath(download.path):
        download = Download(Path(found.package.location), found.package)
    return _with_bare_tests(found, download)


def locate_folder(download: Download, named: TaskFile = NO_TASK_FILE) -> LocatedTask:
    """Choose the folder, and the task file that is named or else the nearest from there upwards."""
    packages, top = download.packages, download.top
    places = [each.package.location for each in packages]
    others = tasks_beside_packages(download)
    if len(packages) > 1 or len(others) > 1:
        raise _several(download, "tasks" if others else "packages", [*places, *others])
    for other in others:
        top.warnings.append(f"we took the package {places[0]}, and not the tests in {other}")
    found = LocatedTask(*packages[0]) if packages else LocatedTask(top)
    wanted = "" if packages else download.wanted
    name = f"{wanted}.{TASK_FILE}" if wanted else TASK_FILE
    above = (each for each in folders_down_to(found.package.folder) if is_under(each, top.folder))
    folders = [replace(top, folder=each) for each in above][::-1]
    on_disk = (each for each in folders if os.path.isdir(each.location))
    place = next((Path(each.location, name) for each in on_disk), None)
    if named is not NO_TASK_FILE:
        wrapper = top.names_in(".")
        inner = [top.at(wrapper[0])] if len(wrapper) == 1 and top.has_folder(wrapper[0]) else []
        named = replace(named, folders=(*folders, *inner, *named.folders))
        return replace(found, task_file=named, task_file_place=place)
    for folder in () if download.is_one_input else folders:
        if name in top.listing.entries_in(folder.folder):
            log.debug("the task file is %s", folder.where(name))
            own = replace(read_task_file(folder, name), folders=(folder, *folders))
            return replace(found, task_file=own, task_file_place=place)
        name_unread_task_files(folder, wanted, name, is_own=folder is folders[0])
    return replace(found, task_file_place=place)


def name_unread_task_files(folder: Package, wanted: str, name: str, *, is_own: bool) -> None:
    """Refuse a task file whose name is nearly right, and warn of one for a task of some name."""
    for like in filter(
        None, map(LIKE_TASK_FILE.fullmatch, folder.listing.entries_in(folder.folder))
    ):
        file = os.path.normpath(folder.where(like[0]))
        if (like[1] or "").casefold() == wanted.casefold():
            raise GraderError(f"{file} is not read under that name", f"rename it to {name}")
        if is_own and not wanted:
            folder.warnings.append(f"{file} is not read; if it is this task's, rename it to {name}")


def tasks_beside_packages(download: Download) -> list[str]:
    """List the folders of bare tests that lie beside a download's packages, and not around one."""
    top = download.top
    inside = [
        posixpath.relpath(each.package.folder or ".", top.folder or ".")
        for each in download.packages
    ]
    if download.wanted or not inside or "." in inside or top.has(TASK_FILE):
        return []
    try:
        files = download.loose_files.entries
    except GraderError:  # too many to list, or not ours to read
        return []
    own = set(inside)
    outside = {at: each for at, each in files.items() if own.isdisjoint(folders_down_to(at))}
    tasks = split_into_tasks(pair_up(outside).tests, list(outside))
    around = {folder for each in inside for folder in folders_down_to(each)}
    return [
        os.path.normpath(top.where(each.home))
        for each in tasks
        if each.home not in around and _has_real_tests(each)
    ]


def _with_bare_tests(found: LocatedTask, download: Download) -> LocatedTask:
    given, top, files = found.task_file, download.top, download.files
    names = [*files.entries, *files.unopened]
    if download.is_one_input:
        return replace(found, tests=TaskTests("", "", download.pairing.tests))
    if given.has("tests", "inputs"):
        return replace(found, tests=_given_tests(download, given), files=tuple(files.entries))
    every = split_into_tasks(download.pairing.tests, names)
    tasks = _wanted_among(every, download) if download.wanted else every
    if len(tasks) > 1 and given.has("subtasks") and not download.wanted:
        tasks = [as_one_task(download.pairing.tests, lone_inputs(download.pairing.tests))]
    elif len(tasks) > 1:
        remedy = f". If they are parts of one task, list its subtasks in {TASK_FILE}"
        raise _several(download, "tasks", list(_offers(download, tasks, every)), remedy)
    elif tasks:
        names = list(files_of(tasks[0], every, names))
    own = set(names)
    unopened = tuple(error for name, error in files.unopened.items() if name in own)
    if unopened and not (tasks and _has_real_tests(tasks[0])):
        raise unopened[0]
    foreign = foreign_manifest(top, names)
    if not tasks:
        if named := download.as_a_tasks_name():  # road/ may hold only solutions for road.1.in
            with contextlib.suppress(NotFoundError):
                return locate(named, given)
        raise _no_tests(download, foreign)
    if foreign and given is NO_TASK_FILE:
        command = shell_line("dreaming", "inspect", str(download.path), "--write")
        remedy = f"{command} starts a {TASK_FILE}, for you to copy its limits and subtasks into"
        raise Question(f"{top.location}: {foreign}", remedy, "", None)
    for name in filter(own.__contains__, download.pairing.others):
        log.debug("passed over %s: neither its name nor a partner makes it a test", top.where(name))
    return replace(
        found,
        tests=tasks[0],
        files=tuple(each for each in names if each in files.entries),
        lone_answers=tuple(each for each in download.pairing.lone_answers if each in own),
        unopened=unopened,
    )


def _has_real_tests(task: TaskTests) -> bool:
    return sum(bool(each.answers) for each in task.tests) > 1 and not task.has_only_samples


def _wanted_among(tasks: Sequence[TaskTests], download: Download) -> list[TaskTests]:
    top, exact = download.top, [each for each in tasks if each.name == download.wanted]
    found = exact or [each for each in tasks if download.is_wanted(each.name)]
    if not found:
        raise download.not_found()
    name = f"{download.wanted}.{TASK_FILE}"
    is_shared = TASK_FILE in download.files.entries and name not in download.files.entries
    if is_shared and read_task_file(top, TASK_FILE).settings.items().keys() - {"version"}:
        remedy = f"if for this one, rename it to {name}"
        top.refuse(f"its {TASK_FILE} may be for any of its tasks", remedy)
    return found


def _offers(
    download: Download, tasks: Sequence[TaskTests], every: Sequence[TaskTests]
) -> Iterator[str]:
    """Yield for each task a path that leads to that task alone, with all that belongs to it."""
    top, tests = download.top, {path for each in download.pairing.tests for path in each.paths}
    files = [each for each in download.files.entries if each not in tests]
    counts = Counter(each.name.casefold() for each in every)
    taken = top.listing.entries_in(top.folder)
    for task in tasks[:TASKS_LISTED]:
        is_alone = not any(each is not task and is_under(each.home, task.root) for each in every)
        if is_alone and all(is_under(each, task.root) for each in files_of(task, every, files)):
            name = task.root
        elif task.name and counts[task.name.casefold()] == 1 and task.name not in taken:
            name = task.name
        elif task.shares_home:
            name = posixpath.join(task.home, task.name)
        else:
            name = task.root if is_alone else posixpath.commonpath([t.folder for t in task.tests])
        yield os.path.normpath(top.where(name))
    yield from [""] * len(tasks[TASKS_LISTED:])  # which are only counted


def _several(download: Download, kind: str, places: Sequence[str], more: str = "") -> GraderError:
    words = [f"./{each}" if each.startswith("-") else each for each in places]
    remedy = f"name one: {listed(words, TASKS_LISTED)}{more}"
    error = SeveralTasksError(f"{download.path} holds {len(places)} {kind}", remedy)
    error.places = places
    return error


def _no_tests(download: Download, foreign: str) -> GraderError:
    if foreign:
        return GraderError(
            f"{download.top.location}: {foreign}, and no tests lie beside it",
            f"make them with its own tool, and describe them in {TASK_FILE}",
        )
    remedy = f"if they have unusual names, give inputs and answers in {TASK_FILE}"
    if generator := generator_among(list(download.files.entries)):
        remedy = f"if {generator} makes them, run it first, as the download says"
    cause = "no task package found, and no test cases found, such as NAME.in with NAME.out"
    return GraderError(f"{download.path}: {cause}", remedy)


def _given_tests(download: Download, given: TaskFile) -> TaskTests:
    """Find the tests that a task file names, from the top or from an archive's one folder."""
    tops = list(download.top.listing.entries_in(download.top.folder))
    starts = ["", f"{tops[0]}/"] if len(tops) == 1 else [""]
    patterns = [each.text() for key in ("tests", "inputs") for each in given[key].each()]
    named = {
        folder
        for each in patterns
        for start in starts
        for folder in folders_down_to(posixpath.normpath(start + each))
    }
    for name in named.intersection(download.files.unopened):
        raise download.files.unopened[name]

    def is_meant(path: str) -> bool:
        """Tell whether a file is loose, or lies in an archive that a pattern leads into."""
        archive = next(filter(has_archive_name, folders_down_to(path)[:-1]), None)
        return not archive or archive in named

    if given.has("inputs"):
        files = list(filter(is_meant, download.files.entries))
        fixed = patterns[0].partition("*")[0]
        start = next((at for at in starts if any(f.startswith(at + fixed) for f in files)), "")
        return as_one_task(_tests_by_patterns(files, given, start), {})
    tests = [each for each in download.pairing.tests if is_meant(each.input)]
    lone = lone_inputs(tests)
    chosen: dict[Test, None] = {}
    for pattern in given["tests"].each():
        globs = [posixpath.normpath(start + pattern.text()) for start in starts]
        globs += ["*" if each == "." else f"{glob.escape(each)}/*" for each in globs]
        found = [test for test in tests if any(fnmatchcase(test.input, each) for each in globs)]
        if lone.keys() >= set(found):
            remedy = "for unusual names, give inputs and answers instead"
            pattern.refuse(f"has {pattern.text()!r}, where we find no test", remedy)
        chosen |= dict.fromkeys(found)
    return as_one_task(list(chosen), {test: why for test, why in lone.items() if test in chosen})


def _tests_by_patterns(files: Sequence[str], given: TaskFile, start: str) -> list[Test]:
    """Pair the files by a task file's two patterns, in which * is the case's name."""
    inputs, answers = given["inputs"], given["answers"]
    for pattern in (inputs, answers) if answers.is_set else (inputs,):
        if pattern.text().count("*") != 1:
            pattern.refuse("should hold one *, as in data/*.txt")
    before, _, after = posixpath.normpath(start + inputs.text()).partition("*")
    stems = {
        path: path[len(before) : len(path) - len(after)]
        for path in files
        if path.startswith(before) and path[len(before) :].endswith(after)
    }
    wanted = {
        path: posixpath.normpath(start + answers.text().replace("*", stem))
        for path, stem in stems.items()
        if answers.is_set
    }
    taken, tests = set(wanted.values()).intersection(files), []
    for path, stem in stems.items():
        if stem and path not in taken:
            folder, name = posixpath.split(stem)
            own = (
                Answer(each, "", Trust.RIGHT, Distance.WORD)
                for each in taken & {wanted.get(path, "")}
            )
            tests.append(Test(folder, name, name, path, tuple(own)))
    if answers.is_set and tests and not taken:
        answers.refuse("matches no file", f"we looked for {wanted[tests[0].input]}")
    return tests or inputs.refuse("matches no file")
