"""Reads the subtasks of a task in the Italian format, from task.yaml or else from gen/GEN."""

import contextlib
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fnmatch import fnmatchcase

from grader.common.errors import GraderError
from grader.common.text import pluralize
from grader.formats.manifests import Field
from grader.formats.package import Package
from grader.task.score_rules import ScoreRule
from grader.task.task import Assumption

MAX_CASES = 10_000
GENERATE_TESTS_HINT = "make the tests with task-maker-rust (or cmsMake) in that folder"
# CMS's score types, and task-maker's own words for two of them.
SCORE_TYPES = {
    "GroupMin": ScoreRule.MIN,
    "GroupMul": ScoreRule.PRODUCT,
    "Sum": ScoreRule.SUM,
    "min": ScoreRule.MIN,
    "sum": ScoreRule.SUM,
}


@dataclass
class ItalianSubtask:
    """A subtask as read from task.yaml or gen/GEN: its points, name and case numbers."""

    points: float
    name: str = ""
    rule: ScoreRule = ScoreRule.MIN
    members: set[int] = field(default_factory=set)  # the numbers of the subtask's cases


def read_subtasks(
    package: Package, config: Field
) -> tuple[int, list[ItalianSubtask], list[Assumption]]:
    """Read the subtasks from task.yaml (`config`), or else from the test list in gen/GEN.

    Return the number of cases, the subtasks, and any guess about that number to show to the user.
    """
    kind, parameters = config["score_type"], config["score_type_parameters"]
    n_input = config["n_input"]
    if kind.is_set and parameters.is_set and n_input.is_set:
        count = n_input.as_integer(None, 1, MAX_CASES)
        subtasks = _subtasks_from_score_type(kind, parameters, count)
        names = _read_subtask_names(package)
        if len(names) == len(subtasks):
            for subtask, name in zip(subtasks, names, strict=True):
                subtask.name = name
        return count, subtasks, []
    count, subtasks, assumptions = _read_gen_folder(package, n_input)
    subtasks = subtasks or [
        ItalianSubtask(
            config["total_value"].as_number(100), "all cases", ScoreRule.SUM, set(range(count))
        )
    ]
    if kind.value in ("min", "sum") and not parameters.is_set:  # only task-maker reads these
        subtasks = [replace(subtask, rule=SCORE_TYPES[kind.as_text()]) for subtask in subtasks]
    elif parameters.is_set or (
        kind.is_set and SCORE_TYPES.get(kind.as_text()) is not subtasks[0].rule
    ):
        parameters.mark_all_read()
        remark = "is ignored, as in CMS; set all of score_type, score_type_parameters and n_input"
        package.warnings.append((kind | parameters).format_message(remark))
    return count, subtasks, assumptions


def _read_gen_folder(
    package: Package, n_input: Field
) -> tuple[int, list[ItalianSubtask], list[Assumption]]:
    """Read gen/GEN, the list of tests to generate, and return the case count and the subtasks.

    The third value reports our guess if gen/GEN and n_input in task.yaml disagree on the count.
    Without gen/GEN, the count is n_input and there are no subtasks.
    """
    if not package.has_file("gen/GEN"):
        if package.has_file("gen/cases.gen"):
            problem = "the subtasks have not been generated from gen/cases.gen yet"
            package.refuse(problem, GENERATE_TESTS_HINT)
        return n_input.as_integer(None, 1, MAX_CASES), [], []
    count, subtasks = _subtasks_from_gen(package)
    assumptions = []
    if n_input.as_integer(count) != count:
        count, assumption = _count_input_files(package, n_input.as_integer(), count, bool(subtasks))
        assumptions.append(assumption)
    if not 0 < count <= MAX_CASES:
        problem = f"the task has {count:,} cases, but it must have 1 to {MAX_CASES:,}"
        package.refuse(problem, "change the number of cases listed in gen/GEN")
    return count, subtasks, assumptions


def _count_input_files(
    package: Package, stated: int, generated: int, has_subtasks: bool
) -> tuple[int, Assumption]:
    """Count the files in input/, to settle whether task.yaml or gen/GEN has the right case count.

    `stated` is n_input in task.yaml, and `generated` is the number of cases in gen/GEN. CMS itself
    refuses a task in which they differ.
    """
    conflict = f"gen/GEN lists {pluralize(generated, 'case')}, but n_input in task.yaml is {stated}"
    present = sum(bool(re.fullmatch(r"input\d+\.txt", name)) for name in package.names_in("input"))
    if not present or present not in (stated, generated):
        package.refuse(conflict, f"if gen/GEN is right, set n_input to {generated}")
    if has_subtasks and present != generated:
        package.refuse(
            f"{conflict}, so we cannot tell which subtask each test is in",
            "give gen/GEN one line for each file in input/",
        )
    text = (
        f"We use the {pluralize(present, 'case')} in input/. {conflict}; correct the one that is"
        " wrong."
    )
    return present, Assumption("", text)


def _subtasks_from_score_type(kind: Field, parameters: Field, count: int) -> list[ItalianSubtask]:
    rule = SCORE_TYPES[kind.as_choice(list(SCORE_TYPES))]
    if rule is ScoreRule.SUM and not isinstance(parameters.value, list):
        return [
            ItalianSubtask(parameters.as_number() * count, "all cases", rule, set(range(count)))
        ]
    # CMS assigns cases to subtasks in string order, in which "1000" comes before "101".
    numbers = {name: int(name) for name in sorted(f"{number:03d}" for number in range(count))}
    subtasks, taken = [], 0
    for group in parameters.list_elements():
        if isinstance(group.value, dict):
            points, selector = group["max_score"], group["testcases"]
        else:
            points, selector, *_ = [*group.list_elements(), group, group]
        if isinstance(selector.value, list):
            members = {_case_number_from_name(name, numbers) for name in selector.list_elements()}
        elif isinstance(selector.value, str):
            try:
                members = {
                    numbers[name] for name in filter(re.compile(selector.as_text()).match, numbers)
                }
            except (re.error, RecursionError, OverflowError):
                selector.refuse("is not a valid regular expression")
        else:
            end = taken + selector.as_integer(None, 0, count - taken)
            members, taken = set(list(numbers.values())[taken:end]), end
        if not members:
            selector.refuse("selects no case", "give each subtask at least one case")
        subtasks.append(ItalianSubtask(points.as_number(), "", rule, members))
    return subtasks or parameters.refuse(
        "lists no subtask", "list each one's points and number of cases, as in [[40, 5], [60, 10]]"
    )


def _case_number_from_name(name: Field, numbers: Mapping[str, int]) -> int:
    if not (isinstance(name.value, str) and name.value in numbers):  # YAML reads 010 as 8
        name.refuse("should be the name of a case in quotes, such as '000'")
    return numbers[name.value]


def _read_subtask_names(package: Package) -> list[str]:
    """Read the subtasks' names from gen/cases.gen or gen/GEN, since task.yaml has no names."""
    if package.has_file("gen/cases.gen"):
        headings = re.findall(
            r"(?m)^:[ \t]*SUBTASK[ \t]+\S+([^#\n]*)", package.read_text("gen/cases.gen")
        )
        return ["".join(heading.split()) for heading in headings]
    with contextlib.suppress(GraderError):  # only the names are needed here
        return [subtask.name for subtask in _subtasks_from_gen(package)[1]]
    return []


def read_gen_cases(package: Package) -> list[tuple[str, tuple[str, ...]]]:
    """Return how gen/GEN makes each case, as a pair (file to copy, generator arguments).

    "#COPY: a.in" gives ("a.in", ()), and the line "10 5" gives ("", ("10", "5")).
    """
    return [
        ("" if arguments else value, tuple(arguments.split()))
        for arguments, command, value in _parse_gen_lines(package)
        if arguments or command == "COPY"
    ]


def _parse_gen_lines(package: Package) -> Iterator[tuple[str, str, str]]:
    """Split each line of gen/GEN into (generator arguments, command, the command's value).

    "10 5" gives ("10 5", "", ""), and "#ST: 30" gives ("", "ST", "30"). A second # starts a
    comment.
    """
    for line in package.read_text("gen/GEN").replace("\0", "").split("\n"):
        arguments, directive, *_ = map(str.strip, f"{line}#".split("#"))
        command, colon, value = directive.partition(":")
        yield arguments, command.strip() if colon else "", value.strip()


def _subtasks_from_gen(package: Package) -> tuple[int, list[ItalianSubtask]]:
    subtasks: list[ItalianSubtask] = []
    dependencies: list[tuple[ItalianSubtask, Field]] = []
    count = 0
    for number, (arguments, command, value) in enumerate(_parse_gen_lines(package), 1):
        setting = Field(value, package.display_path("gen/GEN"), f"line {number}")
        if arguments or command == "COPY":
            if subtasks:
                subtasks[-1].members.add(count)
            count += 1
        elif command == "ST":
            if count and not subtasks:
                package.refuse(
                    "gen/GEN lists cases before its first subtask starts",
                    "move them below a subtask line, such as '#ST: 30'",
                )
            subtasks.append(ItalianSubtask(setting.as_number()))
        elif command == "STNAME" and subtasks:
            subtasks[-1].name = value
        elif command == "STDEP" and subtasks:
            dependencies += ((subtasks[-1], setting.with_value(word)) for word in value.split())
    _add_cases_of_dependencies(subtasks, dependencies)
    _refuse_empty_subtasks(package, subtasks)
    return count, subtasks


def _refuse_empty_subtasks(package: Package, subtasks: Sequence[ItalianSubtask]) -> None:
    if any(subtask.points and not subtask.members for subtask in subtasks):
        package.refuse("gen/GEN has a subtask with no case", "add a case below each '#ST:' line")


def _add_cases_of_dependencies(
    subtasks: Sequence[ItalianSubtask], dependencies: Sequence[tuple[ItalianSubtask, Field]]
) -> None:
    """Add to each subtask the cases of the subtasks that it depends on, transitively."""
    pairs = []
    for subtask, name in dependencies:
        others = [other for other in subtasks if fnmatchcase(other.name, name.as_text())]
        if not others:
            name.refuse(
                f"needs {name.value}, but no subtask has that name",
                f"add the line '#STNAME: {name.value}' to the subtask that is meant",
            )
        pairs += [(subtask, other) for other in others]
    while incomplete := [(one, other) for one, other in pairs if not other.members <= one.members]:
        for subtask, other in incomplete:
            subtask.members |= other.members
