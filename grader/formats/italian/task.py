"""CMS's Italian format, with the subtask names and labels that task-maker adds."""

import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from fnmatch import fnmatchcase
from pathlib import Path

from grader.formats.cms_common import (
    named_streams,
    stubs_in,
    taking_a_file,
    with_checker_told_of_mixing,
)
from grader.formats.handouts import HandoutPlaces
from grader.formats.manifests import Field
from grader.formats.package import MAX_PROCESSES, Package, short_name, stated_limits
from grader.formats.programs import find_program, solution_at, with_neighbours
from grader.languages import SOURCE_SUFFIXES
from grader.task.labels import (
    ACCEPTED,
    CRASHED,
    FAILED,
    PARTIAL,
    SLOW,
    WRONG,
    AuthorSolution,
    Expectation,
    Level,
)
from grader.task.programs import CheckerProgram, CheckerProtocol
from grader.task.task import MIB, Case, Rule, Subtask, Task
from grader.tasktypes.batch import Batch
from grader.tasktypes.communication import Communication

MAX_CASES = 10_000
REMEDY = "make the tests with task-maker-rust (or cmsMake) in that folder"
GROUP_RULES = {"GroupMin": Rule.MIN, "GroupMul": Rule.PRODUCT}
CHECKS = {
    "accepted": ACCEPTED,
    "partial-score": PARTIAL,
    "wrong-answer": WRONG,
    "time-limit-exceeded": SLOW,
    "wall-time-limit-exceeded": SLOW,
    "memory-limit-exceeded": CRASHED,
    "runtime-error": CRASHED,
    "zero-score": FAILED,
}
MANIFESTS: tuple[str, ...] = ("task.yaml", "task.yaml.orig", "task.toml")
HARMLESS = {
    "task.yaml": (
        "version primary_language difficulty syllabuslevel"
        " feedback_level public_testcases risultati"
        " token_* max_*_number min_*_interval"  # how often a contestant may submit
        " total_value infile outfile num_processes user_io"  # where they do not apply
        " controller_* interactive_concurrent"  # a controller is refused
        " score_type_parameters.always_show_testcases"
    )
}
HANDOUT = HandoutPlaces(
    tuple(
        f"{name}/{name}.{kind}" for kind in ("pdf", "md", "tex") for name in ("statement", "testo")
    ),
    ("att",),
)


@dataclass
class Listed:
    """A subtask with the numbers of its cases."""

    points: float
    name: str = ""
    rule: Rule = Rule.MIN
    members: set[int] = field(default_factory=set)


def recognises(package: Package) -> bool:
    return any(map(package.has, MANIFESTS))


def load(package: Package) -> Task:
    if not package.has("task.yaml"):
        package.refuse(f"its task.yaml is yet to be generated; {REMEDY}")
    if find_program(package, "check/controller"):
        package.refuse("it is judged by check/controller, a protocol that we lack")
    config = package.manifest("task.yaml")
    count, listed = _scoring(package, config)
    subtasks = [
        Subtask(number, each.points, each.name or f"{len(each.members)} cases", each.rule)
        for number, each in enumerate(listed, 1)
    ]
    output_only = config["output_only"].flag(False)
    time, memory = (
        config["time_limit"] | config["timeout"],
        config["memory_limit"] | config["memlimit"],
    )
    manager = None if output_only else find_program(package, "check/manager", "cor/manager")
    task = Task(
        name=short_name(config["name"] | config["nome_breve"], package.root.name),
        title=(config["title"] | config["nome"]).text(""),
        format="CMS Italian",
        type=Batch(),
        limits=stated_limits(time, memory, (1, MIB), output_only),
        subtasks=tuple(subtasks),
        cases=tuple(_cases(package, config, count, listed, has_answers=not manager)),
        max_score=sum(subtask.points for subtask in subtasks),
        decimals=config["score_precision"].whole(0, most=9),
        authors=tuple(_authors(package, subtasks)),
    )
    stubs = {} if output_only else stubs_in(package, "sol", "stub" if manager else "grader")
    task = replace(task, stubs=stubs, needs_stub=bool(stubs))
    if manager:
        processes = config["num_processes"].whole(1, 1, MAX_PROCESSES)
        way = config["user_io"].choice(("fifo_io", "std_io"), "fifo_io" if stubs else "std_io")
        task_type = Communication(
            with_neighbours(package, manager), processes, way == "fifo_io", processes > 1
        )
        return replace(task, type=task_type)
    if checker := find_program(package, "check/checker", "cor/correttore"):
        task = replace(
            task, checker=CheckerProgram(with_neighbours(package, checker), CheckerProtocol.CMS)
        )
    if output_only:
        return task
    streams = named_streams(config["infile"], config["outfile"], ("input.txt", "output.txt"))
    return replace(task, streams=streams)


def _scoring(package: Package, config: Field) -> tuple[int, list[Listed]]:
    """Return the number of cases, and the subtasks."""
    stated = config["n_input"]
    if all(each.is_set for each in (config["score_type"], config["score_type_parameters"], stated)):
        count = stated.whole(None, 1, MAX_CASES)
        return count, _from_score_type(config, count)
    if package.has("gen/GEN"):
        count, listed = _from_gen(package)
        if stated.whole(count) != count or not 0 < count <= MAX_CASES:
            package.refuse(f"gen/GEN lists {count} cases, which n_input or our limit rules out")
    elif package.has("gen/cases.gen"):
        package.refuse(f"its subtasks are yet to be generated from gen/cases.gen; {REMEDY}")
    else:
        count, listed = stated.whole(None, 1, MAX_CASES), []
    total = config["total_value"].number(100)
    return count, listed or [Listed(total, "all cases", Rule.SUM, set(range(count)))]


def _from_score_type(config: Field, count: int) -> list[Listed]:
    kind, parameters = (
        config["score_type"].choice(("Sum", *GROUP_RULES)),
        config["score_type_parameters"],
    )
    if kind == "Sum":
        return [Listed(parameters.number() * count, "all cases", Rule.SUM, set(range(count)))]
    listed, taken = [], 0
    for group in parameters.elements():
        points, chosen, *_ = [*group.elements(), group, group]
        if isinstance(chosen.value, str):
            try:
                members = {n for n in range(count) if re.match(chosen.text(), f"{n:03d}")}
            except (re.error, RecursionError, OverflowError):
                chosen.refuse("is no regular expression")
        else:
            members = set(range(taken, taken + chosen.whole(None, 0, count - taken)))
            taken += len(members)
        if not members:
            chosen.refuse("selects no case")
        listed.append(Listed(points.number(), "", GROUP_RULES[kind], members))
    return listed or parameters.refuse("lists no subtask")


def _from_gen(package: Package) -> tuple[int, list[Listed]]:
    listed: list[Listed] = []
    count = 0
    for number, line in enumerate(package.text("gen/GEN").splitlines(), 1):
        arguments, _, comment = (part.strip() for part in line.partition("#"))
        command, _, value = (part.strip() for part in comment.partition(":"))
        if arguments or command == "COPY":
            if listed:
                listed[-1].members.add(count)
            count += 1
        elif command == "ST":
            if count and not listed:
                package.refuse("gen/GEN has cases before its first #ST")
            listed.append(Listed(Field(value, package.where("gen/GEN"), f"line {number}").number()))
        elif command == "STNAME" and listed:
            listed[-1].name = value
        elif command == "STDEP" and listed:
            for other in listed:
                if any(fnmatchcase(other.name, pattern) for pattern in value.split()):
                    listed[-1].members |= other.members
    if any(each.points and not each.members for each in listed):
        package.refuse("gen/GEN has a subtask with no case")
    return count, listed


def _cases(
    package: Package, config: Field, count: int, listed: Sequence[Listed], *, has_answers: bool
) -> list[Case]:
    only, optional = (
        set(map(int, re.findall(r"\d{1,6}", config[key].text(""))))
        for key in ("output_only_testcases", "output_optional_testcases")
    )
    is_mixed = bool(only | optional)
    if config["output_only"].flag(False):
        only, is_mixed = set(range(count)), False
    cases = []
    for number in range(count):
        its = tuple(place for place, each in enumerate(listed, 1) if number in each.members)
        name, answer_name = f"input/input{number}.txt", f"output{number}.txt"
        input_file, answer = package.test_file(name, REMEDY), Path(os.devnull)
        if has_answers:
            answer = package.test_file(f"output/{answer_name}", REMEDY)
        case = Case(f"{number:03d}", package.where(name), input_file, answer, its)
        if number in only | optional:
            case = taking_a_file(case, only=number in only, names=[answer_name])
        cases.append(case)
    return with_checker_told_of_mixing(cases) if is_mixed else cases


def _authors(package: Package, subtasks: Sequence[Subtask]) -> Iterator[AuthorSolution]:
    for file in package.names_in("sol"):
        stem, suffix = os.path.splitext(file)
        is_kit = stem in ("grader", "stub", "template") or file.endswith("lib.pas")
        if is_kit or suffix not in SOURCE_SUFFIXES or not package.has(f"sol/{file}"):
            continue
        is_model = stem in ("solution", "soluzione")
        expectations = list(_checks(package.head(f"sol/{file}"), subtasks))
        label = "@check" if expectations else ""
        if is_model:
            label = "model"
        if is_model and not expectations:
            expectations = [
                Expectation("model", Level.SUBTASKS, tuple(each.id for each in subtasks), ACCEPTED)
            ]
        yield AuthorSolution(
            file, solution_at(package, f"sol/{file}"), label, tuple(expectations), is_model
        )


def _checks(source: str, subtasks: Sequence[Subtask]) -> Iterator[Expectation]:
    for word, patterns in re.findall(r"@check-([a-z-]+):(.*)", source):
        for subtask in subtasks:
            if word in CHECKS and any(fnmatchcase(subtask.name, each) for each in patterns.split()):
                meant = CHECKS[word]
                permitted = FAILED if meant <= FAILED else meant
                yield Expectation(word, Level.SUBTASKS, (subtask.id,), permitted, expected=meant)
