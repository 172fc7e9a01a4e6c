"""Assign each of a student's sources to a task."""

import contextlib
import posixpath
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

from grader.common.errors import GraderError
from grader.common.text import join_few
from grader.languages import languages_for
from grader.resolve.contest_tasks import has_generic_name
from grader.resolve.matching import Closeness, Match, NameMatcher, name_key, stem_of
from grader.submissions.attempts import Relevance, StudentWork
from grader.submissions.grouping import functions_called_by_task
from grader.submissions.solutions import Solution, StudentSolution
from grader.task.task import Task

# Matches a student's file to tasks, given the file's possible original paths.
FileMatcher = Callable[[Sequence[str]], Match]
# A contest's tasks by name. A task that failed to load is None.
Tasks = Mapping[str, Task | None]


def make_contest_matcher(tasks: Tasks, aliases: Mapping[str, str]) -> NameMatcher:
    """Return a matcher that finds which of a contest's tasks a file name refers to.

    A task is known by its folder's name, and also by `task.name` if no other task has that name.
    `aliases` has the task for each of the names that a contest file adds.
    """
    short = {name: name_key(task.name) for name, task in tasks.items() if task}
    counts = Counter(short.values())
    names = {key: name for name, key in short.items() if counts[key] == 1}
    return NameMatcher({**names, **aliases} | {name: name for name in tasks})


def file_relevance_to_task(task: str, match_file: FileMatcher, paths: Sequence[str]) -> Relevance:
    match = match_file(paths)
    if task in match.tasks:
        return Relevance.THIS_TASK if match.is_sure else Relevance.MENTIONS_TASK
    return Relevance.OTHER_TASK if match.is_sure else Relevance.UNKNOWN


def match_ignoring_generic_tasks(
    task_name: str, match_file: FileMatcher, paths: Sequence[str]
) -> Match:
    """Match a file to tasks, but never be sure of another task with a generic name like "main".

    This is used for a student who has no file named after the task being graded. That student's
    main.py should be graded, even if a nearby folder called main/ has tests.
    """
    match = match_file(paths)
    if task_name in match.tasks or not all(map(has_generic_name, match.tasks)):
        return match
    return match._replace(closeness=min(match.closeness, Closeness.MENTION))


def _submitted_sources(work: StudentWork) -> list[StudentSolution]:
    return [attempt for attempt in work.attempts if isinstance(attempt, StudentSolution)]


def assign_to_contest(
    works: Mapping[str, StudentWork], tasks: Tasks, match_file: FileMatcher
) -> tuple[dict[str, StudentWork], list[str]]:
    """Decide which task of a contest each of one student's sources is for.

    Return the student's work by task, and remarks on the sources that match no task or several.
    """
    sources = {
        source.name: source for work in works.values() for source in _submitted_sources(work)
    }
    owners = {name: _tasks_of_source(source, tasks, match_file) for name, source in sources.items()}
    kept = {task: _filter_for_task(task, work, owners) for task, work in works.items()}
    return kept, _unassigned_source_remarks(owners, works)


def _tasks_of_source(source: StudentSolution, tasks: Tasks, match_file: FileMatcher) -> Match:
    """Return the tasks that a student's source seems to solve.

    The best evidence is a file named after the task, such as add.py. Next is a source that defines
    the function that the task requires. Last is a name that only contains the task's name.
    """
    match = match_file(source.aliases)
    if not match.is_sure and (defined := _tasks_implemented_by(source, tasks)):
        return Match(Closeness.EXACT, defined)
    return match


def _filter_for_task(task: str, work: StudentWork, owners: Mapping[str, Match]) -> StudentWork:
    """Return the student's work with only the submissions that are for `task`."""
    exact_match = Match(Closeness.EXACT, frozenset([task]))  # the default, for finished outputs
    matches = [(attempt, owners.get(attempt.name, exact_match)) for attempt in work.attempts]
    attempts = [attempt for attempt, match in matches if match.tasks == exact_match.tasks]
    others = [attempt.name for attempt, match in matches if match.tasks - exact_match.tasks]
    work = replace(work, attempts=attempts, others=[*work.others, *others])
    unsure = [attempt for attempt in attempts if not owners.get(attempt.name, exact_match).is_sure]
    return _treat_as_oldest(
        work, unsure, f"we guessed the task {task} from a part of the file name"
    )


def _treat_as_oldest(work: StudentWork, doubted: Sequence[Solution], remark: str) -> StudentWork:
    """Put the `doubted` submissions before the others, and add `remark` to explain why.

    When only a student's last submission counts, a doubtful file must not be that one.
    """
    if not doubted:
        return work
    rest = [attempt for attempt in work.attempts if attempt not in doubted]
    remark += f": {join_few([attempt.name for attempt in doubted])}"
    remark += " (not counted as the last attempt)" if rest else ""
    return replace(work, attempts=[*doubted, *rest], remarks=[*work.remarks, remark])


def _unassigned_source_remarks(
    owners: Mapping[str, Match], works: Mapping[str, StudentWork]
) -> list[str]:
    # A file that is an attempt for only some tasks is a helper of another source, or a grader.
    task_counts = Counter(attempt.name for work in works.values() for attempt in work.attempts)
    unmatched = [
        name for name in owners if not owners[name].tasks and task_counts[name] >= len(works)
    ]
    verb = (
        "was not graded, because its name matches"
        if len(unmatched) == 1
        else "were not graded, because their names match"
    )
    remarks = [f"{join_few(unmatched, 10)} {verb} no task"] if unmatched else []
    return remarks + [
        f"{name} was not graded, because it may be for {' or '.join(sorted(match.tasks))}"
        for name, match in owners.items()
        if len(match.tasks) > 1
    ]


def _tasks_implemented_by(source: StudentSolution, tasks: Tasks) -> frozenset[str]:
    """Return the tasks whose required functions the source defines. The most matches win."""
    language, counts = languages_for(source.path)[0], {}
    for name, task in tasks.items():
        if task and (called := functions_called_by_task(language, task) - {"main"}):
            stub = task.rules.stubs.get(language.suffix)
            with contextlib.suppress(GraderError):
                outline = language.outline_source(source.code, stub.files if stub else ())
                # A solve() in a program with its own main() is unrelated to the grader's solve().
                if task.rules.signature or not outline.has_main:
                    counts[name] = len(called & set(map(str.lower, outline.functions)))
    return frozenset(name for name, count in counts.items() if 0 < count == max(counts.values()))


def with_doubtful_attempts_first(
    works: Sequence[StudentWork], task: Task, matchers: Sequence[FileMatcher]
) -> list[StudentWork]:
    """Treat the sources that may solve another task as each student's oldest submissions.

    This is for grading a class on one task, where such a source must not count as the last
    submission. A source is doubtful if it is not named after the task, and one of these holds: the
    student also has sources for other tasks, or many students submitted a file of that name in
    addition to their solution.
    """
    matches = [
        [(source, match_file(source.aliases)) for source in _submitted_sources(work)]
        for work, match_file in zip(works, matchers, strict=True)
    ]
    unnamed = [[pair for pair in pairs if pair[1].tasks != {task.name}] for pairs in matches]
    likely_task_names = _likely_task_names(
        [
            [source for source, _ in pairs]
            for pairs, work in zip(unnamed, works, strict=True)
            if len(pairs) < len(work.attempts)
        ]
    )

    def reorder(work: StudentWork, pairs: Sequence[tuple[StudentSolution, Match]]) -> StudentWork:
        doubted = [
            source
            for source, match in pairs
            if (work.others or match.tasks or _distinctive_name(source) in likely_task_names)
            and not _tasks_implemented_by(source, {task.name: task})
        ]
        return _treat_as_oldest(work, doubted, "we graded what may be a solution to another task")

    return list(map(reorder, works, unnamed))


def _likely_task_names(extra_sources: Sequence[Sequence[StudentSolution]]) -> set[str]:
    """Return the file names that many students used, which probably name another task.

    `extra_sources` has one list for each student who named a file after the graded task, with that
    student's other sources. At least two of these students, and at least half, must use the name.
    """
    counts = Counter(
        name for sources in extra_sources for name in set(map(_distinctive_name, sources))
    )
    minimum = max(2, len(extra_sources) / 2)
    return {name for name, count in counts.items() if name and count >= minimum}


def _distinctive_name(source: StudentSolution) -> str:
    """Return the part of a source's path that may name a task: "add" for add.py or add/main.py."""
    folder = posixpath.basename(posixpath.dirname(source.aliases[0]))
    names = (stem_of(source.aliases[0]), folder)
    return next((name_key(name) for name in names if not has_generic_name(name)), "")
