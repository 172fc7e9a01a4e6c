"""Turns the groups of a Lemon task into cases and subtasks. A group earns its worst case."""

import os
import posixpath
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from grader.common.frozen import frozen
from grader.common.text import pluralize
from grader.formats.manifests import Field
from grader.formats.package import Package, read_limits
from grader.formats.registry import LEMON_DATA_FOLDER
from grader.task.cases import Case
from grader.task.score_rules import ScoreRule, Subtask
from grader.task.task import MIB, Limits

# Lemon stores a dependency on group 2 among the inputs, as 2_lemon_SUbtaskDEPENDENCE_fLAg.
DEPENDENCY_SUFFIX = "_lemon_SUbtaskDEPENDENCE_fLAg"
MAX_CASES = 10_000
LEMON_REMEDY = "correct the task in Lemon, and save the contest again"


@frozen
class LemonGroup:
    """A group of tests, which Lemon calls a test case."""

    points: int
    limits: Limits
    files: list[tuple[str, str]]  # the paths of each input and answer in the contest's folder
    requires: tuple[int, ...]  # the numbers of the groups that it depends on, directly or not


def data_path(name: Field) -> str:
    """Convert a path in a .cdf, which starts from data/, to a path in the contest's folder."""
    return posixpath.normpath(posixpath.join(LEMON_DATA_FOLDER, name.as_text().replace("\\", "/")))


def find_file_ignoring_case(package: Package, path: str) -> str:
    """Return `path` as it is spelt on disk. Contests are made on Windows, which ignores case."""
    if package.has_file(path):
        return path
    spelling = "."
    for part in path.split("/"):
        names = [name for name in package.names_in(spelling) if name.casefold() == part.casefold()]
        spelling = posixpath.join(spelling, names[0] if len(names) == 1 else part)
    return posixpath.normpath(spelling)


def list_inputs(group: Field) -> list[str]:
    """Return the paths of a group's input files."""
    paths = map(data_path, group["inputFiles"].list_elements())
    return [path for path in paths if not path.endswith(DEPENDENCY_SUFFIX)]


def read_groups(package: Package, task: Field, *, has_limits: bool) -> list[LemonGroup]:
    groups: list[LemonGroup] = []
    for group in task["testCases"].list_elements():
        inputs = list_inputs(group)
        answers = list(map(data_path, group["outputFiles"].list_elements()))
        if not inputs or len(inputs) != len(answers):
            counts = f"{pluralize(len(inputs), 'input')} and {pluralize(len(answers), 'answer')}"
            group.refuse(f"has {counts}", LEMON_REMEDY)
        time, memory = (
            group[key] if has_limits else Field(None, "") for key in ("timeLimit", "memoryLimit")
        )
        groups.append(
            LemonGroup(
                group["fullScore"].as_integer(),
                read_limits(package, time, memory, (0.001, MIB), optional=not has_limits),
                list(zip(inputs, answers, strict=True)),
                _read_dependencies(group, groups),
            )
        )
    if not 0 < sum(len(group.files) for group in groups) <= MAX_CASES:
        task["testCases"].refuse(f"should have from 1 to {MAX_CASES:,} tests", LEMON_REMEDY)
    return groups


def _read_dependencies(group: Field, earlier: Sequence[LemonGroup]) -> tuple[int, ...]:
    required: set[int] = set()
    for name in group["inputFiles"].list_elements():
        number, suffix, _ = name.as_text().partition(DEPENDENCY_SUFFIX)
        if not suffix:
            continue
        if number not in map(str, range(1, len(earlier) + 1)):
            group.refuse(f"depends on group {number}, which is not an earlier group", LEMON_REMEDY)
        required |= {int(number), *earlier[int(number) - 1].requires}
    return tuple(sorted(required))


def make_cases_and_subtasks(
    package: Package, groups: Sequence[LemonGroup], limits: Limits, *, has_partial_scores: bool
) -> tuple[list[Case], list[Subtask]]:
    """Return the cases, and a subtask for each group. `limits` are the task's usual limits.

    If every group is one independent test, there is one subtask, in which each case scores alone.
    """
    cases = _make_cases(package, groups, limits)
    if all(len(group.files) == 1 and not group.requires for group in groups):
        scored_cases = [
            replace(case, subtasks=(1,), worth=group.points)
            for case, group in zip(cases, groups, strict=True)
        ]
        total = sum(group.points for group in groups)
        return scored_cases, [Subtask(1, total, "each case alone", ScoreRule.SUM)]
    subtasks = [
        Subtask(number, group.points, f"group {number}", requires=group.requires)
        for number, group in enumerate(groups, 1)
    ]
    if not has_partial_scores:
        return cases, subtasks
    # A partial score also limits the groups that depend on it, so those groups share the case.
    members = {
        subtask.id: (subtask.id, *(other.id for other in subtasks if subtask.id in other.requires))
        for subtask in subtasks
    }
    return (
        [replace(case, subtasks=members[case.subtasks[0]]) for case in cases],
        [replace(subtask, requires=()) for subtask in subtasks],
    )


def _make_cases(package: Package, groups: Sequence[LemonGroup], limits: Limits) -> list[Case]:
    folder = posixpath.commonprefix(
        [path.split("/")[:-1] for group in groups for path, _ in group.files]
    )
    cases, name_counts = [], Counter[str]()
    for number, group in enumerate(groups, 1):
        own_limits = group.limits.cpu_seconds, group.limits.memory_bytes
        for listed_paths in group.files:
            paths = [find_file_ignoring_case(package, path) for path in listed_paths]
            name = os.path.splitext("/".join(paths[0].split("/")[len(folder) :]))[0]
            name_counts[name] += 1
            input_file, answer = (package.test_file_path(path, LEMON_REMEDY) for path in paths)
            cases.append(
                Case(
                    name if name_counts[name] == 1 else f"{name} ({name_counts[name]})",
                    package.display_path(paths[0]),
                    input_file,
                    answer,
                    (number,),
                    limit_overrides={} if group.limits == limits else {"": own_limits},
                )
            )
    return cases
