"""Assign each of a student's sources to a task."""

import contextlib
import posixpath
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

from grader.common.errors import GraderError
from grader.common.text import listed
from grader.languages import languages_for
from grader.resolve.contest_tasks import has_generic_name
from grader.resolve.matching import Closeness, Match, NameMatcher, name_key, stem_of
from grader.submissions.attempts import Relevance, StudentWork
from grader.submissions.grouping import functions_called_by_task
from grader.submissions.solutions import Solution, StudentsSolution
from grader.task.task import Task

# Matches a student's file to tasks, given the paths that the student may have given the file.
FileMatcher = Callable[[Sequence[str]], Match]
# A contest's tasks by their names. One that cannot be read is None.
Tasks = Mapping[str, Task | None]


def contest_matcher(tasks: Tasks) -> NameMatcher:
    """Know a task by its folder's name, and by the short name that no other task has."""
    short = {name: name_key(task.name) for name, task in tasks.items() if task}
    counts = Counter(short.values())
    names = {key: name for name, key in short.items() if counts[key] == 1}
    return NameMatcher(names | {name: name for name in tasks})


def relevance_to(task: str, match_file: FileMatcher, paths: Sequence[str]) -> Relevance:
    match = match_file(paths)
    if task in match.tasks:
        return Relevance.THIS_TASK if match.is_sure else Relevance.MENTIONS_TASK
    return Relevance.OTHER_TASK if match.is_sure else Relevance.UNKNOWN


def without_generic_neighbours(own: str, match_file: FileMatcher, paths: Sequence[str]) -> Match:
    """Match a file of a student who has no source that is named for the one task.

    That student's main.py is an attempt, even if a folder called main/ nearby has tests.
    """
    match = match_file(paths)
    if own in match.tasks or not all(map(has_generic_name, match.tasks)):
        return match
    return match._replace(closeness=min(match.closeness, Closeness.MENTION))


def _sources(work: StudentWork) -> list[StudentsSolution]:
    return [attempt for attempt in work.attempts if isinstance(attempt, StudentsSolution)]


def assign_to_contest(
    works: Mapping[str, StudentWork], tasks: Tasks, match_file: FileMatcher
) -> tuple[dict[str, StudentWork], list[str]]:
    """Leave each task only its own attempts of one student, and remark on those of no one task."""
    sources = {source.name: source for work in works.values() for source in _sources(work)}
    owners = {name: _owners(source, tasks, match_file) for name, source in sources.items()}
    kept = {task: _keep_own(task, work, owners) for task, work in works.items()}
    return kept, _remarks_on(owners, works)


def _owners(source: StudentsSolution, tasks: Tasks, match_file: FileMatcher) -> Match:
    """A name that is a task's outranks a task's function, which outranks a mention in the name."""
    match = match_file(source.aliases)
    if not match.is_sure and (defined := _defined_by(source, tasks)):
        return Match(Closeness.EXACT, defined)
    return match


def _keep_own(task: str, work: StudentWork, owners: Mapping[str, Match]) -> StudentWork:
    own = Match(Closeness.EXACT, frozenset([task]))  # for outputs, which are named for their cases
    matches = [(attempt, owners.get(attempt.name, own)) for attempt in work.attempts]
    attempts = [attempt for attempt, match in matches if match.tasks == own.tasks]
    others = [attempt.name for attempt, match in matches if match.tasks - own.tasks]
    work = replace(work, attempts=attempts, others=[*work.others, *others])
    unsure = [attempt for attempt in attempts if not owners.get(attempt.name, own).is_sure]
    return _with_first(work, unsure, f"graded for {task}, which the name only mentions")


def _with_first(work: StudentWork, doubted: Sequence[Solution], remark: str) -> StudentWork:
    """Put doubtful attempts before the others, so that none of them counts as the last attempt."""
    if not doubted:
        return work
    rest = [attempt for attempt in work.attempts if attempt not in doubted]
    remark += ", and so not as the last attempt" if rest else ""
    remark += f": {listed([attempt.name for attempt in doubted])}"
    return replace(work, attempts=[*doubted, *rest], remarks=[*work.remarks, remark])


def _remarks_on(owners: Mapping[str, Match], works: Mapping[str, StudentWork]) -> list[str]:
    # What only some tasks take for an attempt is a part of another source, or a task's grader.
    times = Counter(attempt.name for work in works.values() for attempt in work.attempts)
    strays = [name for name in owners if not owners[name].tasks and times[name] >= len(works)]
    remarks = [f"not graded, as named for no task: {listed(strays, 10)}"] if strays else []
    return remarks + [
        f"{name} was not graded, as it may be for {' or '.join(sorted(match.tasks))}"
        for name, match in owners.items()
        if len(match.tasks) > 1
    ]


def _defined_by(source: StudentsSolution, tasks: Tasks) -> frozenset[str]:
    """Collect the tasks of which the source defines the most functions."""
    language, counts = languages_for(source.path)[0], {}
    for name, task in tasks.items():
        if task and (called := functions_called_by_task(language, task) - {"main"}):
            stub = task.rules.stubs.get(language.suffix)
            with contextlib.suppress(GraderError):
                outline = language.outline(source.code, stub.files if stub else ())
                # A whole program's own solve() has nothing to do with a grader's.
                if task.rules.signature or not outline.has_main:
                    counts[name] = len(called & set(map(str.lower, outline.functions)))
    return frozenset(name for name, count in counts.items() if 0 < count == max(counts.values()))


def with_doubts_first(
    works: Sequence[StudentWork], task: Task, matchers: Sequence[FileMatcher]
) -> list[StudentWork]:
    """For one task alone, let no source that may be another task's count as the last attempt.

    That is one which is not named for the task, where the student has other tasks' sources too,
    or where many of the class have a source of its name beside one for the task.
    """
    matches = [
        [(source, match_file(source.aliases)) for source in _sources(work)]
        for work, match_file in zip(works, matchers, strict=True)
    ]
    unnamed = [[pair for pair in pairs if pair[1].tasks != {task.name}] for pairs in matches]
    naming = [
        pairs for pairs, work in zip(unnamed, works, strict=True) if len(pairs) < len(work.attempts)
    ]
    stems = Counter(stem for pairs in naming for stem in {_own_name(source) for source, _ in pairs})
    shared = {
        stem for stem, count in stems.items() if stem and count > 1 and 2 * count >= len(naming)
    }

    def ordered(work: StudentWork, pairs: Sequence[tuple[StudentsSolution, Match]]) -> StudentWork:
        doubted = [
            source
            for source, match in pairs
            if (work.others or match.tasks or _own_name(source) in shared)
            and not _defined_by(source, {task.name: task})
        ]
        return _with_first(work, doubted, "graded, though maybe for another task")

    return list(map(ordered, works, unnamed))


def _own_name(source: StudentsSolution) -> str:
    """Return a source's stem, or its folder's name if the stem is as generic as main."""
    folder = posixpath.basename(posixpath.dirname(source.aliases[0]))
    names = (stem_of(source.aliases[0]), folder)
    return next((name_key(name) for name in names if not has_generic_name(name)), "")
