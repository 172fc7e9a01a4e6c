"""Telling which of a contest's tasks each source is for."""

import contextlib
import posixpath
import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

from grader import vocabulary
from grader.errors import GraderError
from grader.files.archives import without_archive_ending
from grader.languages import languages_for
from grader.resolve.contests import name_key
from grader.submissions.attempts import StudentsWork
from grader.submissions.grouping import called_by_task
from grader.submissions.solutions import Solution, StudentsSolution
from grader.task.task import Task
from grader.text import listed
from grader.vocabulary import is_word

# Tells the task that a file's stem or a folder names, or returns "".
TaskNamed = Callable[[str], str]
# A contest's tasks by their names. One that cannot be read is None.
Tasks = Mapping[str, Task | None]


def among(tasks: Tasks) -> TaskNamed:
    """Know a task by its folder's name, and by the short name that no other task has."""
    short = {name: name_key(task.name) for name, task in tasks.items() if task}
    counts = Counter(short.values())
    names = {key: name for name, key in short.items() if counts[key] == 1}
    names |= {name_key(name): name for name in tasks}
    return lambda word: names.get(name_key(word), "")


def stem_of(path: str) -> str:
    return posixpath.splitext(without_archive_ending(posixpath.basename(path)))[0]


def named_by(paths: Sequence[str], task_named: TaskNamed) -> set[str]:
    """Collect the tasks that a file's stem and folders name. Of its possible paths, one counts."""
    for path in reversed(paths):  # as it came, since task-2.cpp may be no second task.cpp
        if found := set(map(task_named, [*path.split("/")[:-1], stem_of(path)])) - {""}:
            return found
    return set()


def is_anothers(own: str, task_named: TaskNamed, paths: Sequence[str]) -> bool:
    named = named_by(paths, task_named)
    return bool(named) and own not in named


def assigned(
    works: Mapping[str, StudentsWork], tasks: Tasks, task_named: TaskNamed
) -> tuple[dict[str, StudentsWork], list[str]]:
    """Leave each task only its own attempts of one student, and remark on those of no one task."""
    sources = {
        each.name: each
        for work in works.values()
        for each in work.attempts
        if isinstance(each, StudentsSolution)
    }
    owners = {
        name: named_by(each.aliases, task_named) or _defined_by(each, tasks)
        for name, each in sources.items()
    }
    # What only some tasks take for an attempt is a part of another source, or a task's grader.
    times = Counter(each.name for work in works.values() for each in work.attempts)
    remarks = []
    if strays := [name for name in sources if not owners[name] and times[name] >= len(works)]:
        remarks.append(f"not graded, as named for no task: {listed(strays, 10)}")
    remarks += (
        f"{name} was not graded, as it may be for {' or '.join(sorted(its))}"
        for name, its in owners.items()
        if len(its) > 1
    )

    def own(task: str, attempts: Sequence[Solution]) -> list[Solution]:
        return [each for each in attempts if owners.get(each.name, {task}) == {task}]

    kept = {}
    for task, work in works.items():
        attempts = own(task, work.attempts)
        others = [each.name for each in work.attempts if each not in attempts and owners[each.name]]
        kept[task] = replace(work, attempts=attempts, others=[*work.others, *others])
    return kept, remarks


def _defined_by(source: StudentsSolution, tasks: Tasks) -> set[str]:
    """Collect the tasks of which the source defines the most functions."""
    language, counts = languages_for(source.path)[0], {}
    for name, task in tasks.items():
        if task and (called := called_by_task(language, task) - {"main"}):
            stub = task.rules.stubs.get(language.suffix)
            with contextlib.suppress(GraderError):
                outline = language.outline(source.code, stub.files if stub else ())
                # A whole program's own solve() has nothing to do with a grader's.
                if task.rules.signature or not outline.has_main:
                    counts[name] = len(called & {each.lower() for each in outline.functions})
    return {name for name, count in counts.items() if count and count == max(counts.values())}


def with_doubts_first(
    works: Sequence[StudentsWork], task: Task, task_named: TaskNamed
) -> list[StudentsWork]:
    """For one task alone, let no source that may be another task's count as the last attempt.

    That is one which is not named for the task, where the student has other tasks' sources too,
    or where many of the class have a source of its name beside one for the task.
    """
    own = task.name

    def unnamed(work: StudentsWork) -> list[StudentsSolution]:
        sources = (each for each in work.attempts if isinstance(each, StudentsSolution))
        return [each for each in sources if named_by(each.aliases, task_named) != {own}]

    def key(source: StudentsSolution) -> str:
        folder, stem = posixpath.dirname(source.aliases[0]), name_key(stem_of(source.aliases[0]))
        stem = (
            name_key(posixpath.basename(folder)) if is_word(vocabulary.GENERIC_NAME, stem) else stem
        )
        is_a_version = re.search(rf"(?<![a-z]){re.escape(name_key(own))}(?![a-z])", stem)
        return "" if is_a_version or is_word(vocabulary.GENERIC_NAME, stem) else stem

    naming = [work for work in works if len(unnamed(work)) < len(work.attempts)]
    stems = Counter(stem for work in naming for stem in set(map(key, unnamed(work))) - {""})
    shared = {stem for stem, count in stems.items() if count > 1 and 2 * count >= len(naming)}

    def ordered(work: StudentsWork) -> StudentsWork:
        likely = (each for each in unnamed(work) if work.others or key(each) in shared)
        doubted = [each for each in likely if not _defined_by(each, {own: task})]
        if not doubted:
            return work
        names = listed([each.name for each in doubted])
        remark = f"graded, though maybe for another task, and so not as the last attempt: {names}"
        rest = [each for each in work.attempts if each not in doubted]
        remark = remark if rest else f"graded, though maybe for another task: {names}"
        return replace(work, attempts=[*doubted, *rest], remarks=[*work.remarks, remark])

    return list(map(ordered, works))
