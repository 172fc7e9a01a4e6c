"""The subtasks of a task in the Italian format: from task.yaml, or else from gen/GEN."""

import contextlib
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fnmatch import fnmatchcase

from grader.common.errors import GraderError
from grader.common.text import counted
from grader.formats.manifests import Field
from grader.formats.package import Package
from grader.task.score_rules import Rule
from grader.task.task import Assumption

MAX_CASES = 10_000
REMEDY = "make the tests with task-maker-rust (or cmsMake) in that folder"
# CMS's score types, and task-maker's own words for two of them.
SCORE_TYPES = {
    "GroupMin": Rule.MIN,
    "GroupMul": Rule.PRODUCT,
    "Sum": Rule.SUM,
    "min": Rule.MIN,
    "sum": Rule.SUM,
}


@dataclass
class ItalianSubtask:
    """A subtask as the Italian format lists it."""

    points: float
    name: str = ""
    rule: Rule = Rule.MIN
    members: set[int] = field(default_factory=set)  # the numbers of the subtask's cases


def read_subtasks(
    package: Package, config: Field
) -> tuple[int, list[ItalianSubtask], list[Assumption]]:
    """Return the number of cases, the subtasks, and what had to be assumed to count the cases."""
    assumptions = []
    kind, parameters, stated = (
        config["score_type"],
        config["score_type_parameters"],
        config["n_input"],
    )
    if kind.is_set and parameters.is_set and stated.is_set:
        count = stated.whole(None, 1, MAX_CASES)
        listed = _from_score_type(kind, parameters, count)
        names = _generated_names(package)
        if len(names) == len(listed):
            listed = [replace(each, name=name) for each, name in zip(listed, names, strict=True)]
        return count, listed, []
    if package.has("gen/GEN"):
        count, listed = _from_gen(package)
        if stated.whole(count) != count:
            count, assumption = _count_by_inputs(package, stated.whole(), count, bool(listed))
            assumptions.append(assumption)
        if not 0 < count <= MAX_CASES:
            package.refuse(
                f"it has {count:,} cases, and we take 1 to {MAX_CASES:,}", "correct gen/GEN"
            )
    elif package.has("gen/cases.gen"):
        package.refuse("its subtasks are yet to be generated from gen/cases.gen", REMEDY)
    else:
        count, listed = stated.whole(None, 1, MAX_CASES), []
    listed = listed or [
        ItalianSubtask(config["total_value"].number(100), "all cases", Rule.SUM, set(range(count)))
    ]
    if kind.value in ("min", "sum") and not parameters.is_set:  # which only task-maker reads
        listed = [replace(each, rule=SCORE_TYPES[kind.text()]) for each in listed]
    elif parameters.is_set or (kind.is_set and SCORE_TYPES.get(kind.text()) is not listed[0].rule):
        parameters.dismiss()
        remark = "is ignored, as in CMS; give all of score_type, score_type_parameters and n_input"
        package.warnings.append((kind | parameters).remark(remark))
    return count, listed, assumptions


def _count_by_inputs(
    package: Package, stated: int, generated: int, has_subtasks: bool
) -> tuple[int, Assumption]:
    """Let the files in input/ decide between n_input and gen/GEN. CMS refuses such a task."""
    conflict = f"gen/GEN lists {counted(generated, 'case')}, but n_input in task.yaml is {stated}"
    present = sum(bool(re.fullmatch(r"input\d+\.txt", name)) for name in package.names_in("input"))
    if not present or present not in (stated, generated):
        package.refuse(conflict, f"if gen/GEN is right, set n_input to {generated}")
    if has_subtasks and present != generated:
        package.refuse(
            f"{conflict}, so we cannot tell which subtask each test is in",
            f"give gen/GEN one line for each of the {present} files in input/",
        )
    text = f"The cases are the {present} in input/. {conflict}; correct the one that is wrong."
    return present, Assumption("", text)


def _from_score_type(kind: Field, parameters: Field, count: int) -> list[ItalianSubtask]:
    rule = SCORE_TYPES[kind.choice(list(SCORE_TYPES))]
    if rule is Rule.SUM and not isinstance(parameters.value, list):
        return [ItalianSubtask(parameters.number() * count, "all cases", rule, set(range(count)))]
    # CMS counts cases off in the order of their names, in which 1000 comes before 101.
    numbers = {name: int(name) for name in sorted(f"{number:03d}" for number in range(count))}
    listed, taken = [], 0
    for group in parameters.elements():
        if isinstance(group.value, dict):
            points, chosen = group["max_score"], group["testcases"]
        else:
            points, chosen, *_ = [*group.elements(), group, group]
        if isinstance(chosen.value, list):
            members = {_case_number(each, numbers) for each in chosen.elements()}
        elif isinstance(chosen.value, str):
            try:
                members = {
                    numbers[name] for name in filter(re.compile(chosen.text()).match, numbers)
                }
            except (re.error, RecursionError, OverflowError):
                chosen.refuse("is no regular expression")
        else:
            end = taken + chosen.whole(None, 0, count - taken)
            members, taken = set(list(numbers.values())[taken:end]), end
        if not members:
            chosen.refuse("selects no case")
        listed.append(ItalianSubtask(points.number(), "", rule, members))
    return listed or parameters.refuse("lists no subtask")


def _case_number(name: Field, numbers: Mapping[str, int]) -> int:
    if not (isinstance(name.value, str) and name.value in numbers):  # YAML takes 010 for 8
        name.refuse("should be the name of a case in quotes, such as '000'")
    return numbers[name.value]


def _generated_names(package: Package) -> list[str]:
    """Read the subtasks' names from the file that task-maker made the task.yaml from."""
    if package.has("gen/cases.gen"):
        headings = re.findall(
            r"(?m)^:[ \t]*SUBTASK[ \t]+\S+([^#\n]*)", package.text("gen/cases.gen")
        )
        return ["".join(heading.split()) for heading in headings]
    with contextlib.suppress(GraderError):  # it gives no points here
        return [each.name for each in _from_gen(package)[1]]
    return []


def read_gen_lines(package: Package) -> list[tuple[str, tuple[str, ...]]]:
    """Return for each case of gen/GEN the file that it copies, or else "" and its arguments."""
    return [
        ("" if arguments else value, tuple(arguments.split()))
        for arguments, command, value in _gen_lines(package)
        if arguments or command == "COPY"
    ]


def _gen_lines(package: Package) -> Iterator[tuple[str, str, str]]:
    """Yield each line's arguments, and its command with the value. A second # starts a comment."""
    for line in package.text("gen/GEN").replace("\0", "").split("\n"):
        arguments, directive, *_ = map(str.strip, f"{line}#".split("#"))
        command, colon, value = directive.partition(":")
        yield arguments, command.strip() if colon else "", value.strip()


def _from_gen(package: Package) -> tuple[int, list[ItalianSubtask]]:
    listed: list[ItalianSubtask] = []
    needs: list[tuple[ItalianSubtask, Field]] = []
    count = 0
    for number, (arguments, command, value) in enumerate(_gen_lines(package), 1):
        setting = Field(value, package.where("gen/GEN"), f"line {number}")
        if arguments or command == "COPY":
            if listed:
                listed[-1].members.add(count)
            count += 1
        elif command == "ST":
            if count and not listed:
                package.refuse("gen/GEN has cases before its first #ST")
            listed.append(ItalianSubtask(setting.number()))
        elif command == "STNAME" and listed:
            listed[-1].name = value
        elif command == "STDEP" and listed:
            needs += ((listed[-1], setting.with_value(word)) for word in value.split())
    _add_dependencies(listed, needs)
    if any(each.points and not each.members for each in listed):
        package.refuse("gen/GEN has a subtask with no case")
    return count, listed


def _add_dependencies(
    listed: Sequence[ItalianSubtask], needs: Sequence[tuple[ItalianSubtask, Field]]
) -> None:
    """Give each subtask the cases of all that it needs, through others and further down too."""
    pairs = []
    for subtask, name in needs:
        others = [other for other in listed if fnmatchcase(other.name, name.text())]
        if not others:
            name.refuse(f"needs {name.value}, which is no subtask", "give that name with #STNAME")
        pairs += [(subtask, other) for other in others]
    while lacking := [(one, other) for one, other in pairs if not other.members <= one.members]:
        for subtask, other in lacking:
            subtask.members |= other.members
