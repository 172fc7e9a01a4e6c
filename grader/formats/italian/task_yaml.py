"""The Italian format's task.yaml, and the task that it makes of the rest of the package."""

import os
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from fnmatch import fnmatchcase
from functools import cache, partial
from pathlib import Path

from grader.common.text import counted
from grader.formats.cms_common import (
    accepting_submitted_output,
    named_streams,
    score_mode,
    stubs_in,
    with_checker_told_of_mixing,
)
from grader.formats.handouts import HandoutPlaces
from grader.formats.italian.subtask_list import (
    REMEDY,
    ItalianSubtask,
    read_gen_lines,
    read_subtasks,
)
from grader.formats.manifests import Field
from grader.formats.numbering import numbers_in
from grader.formats.package import MAX_PROCESSES, Package, short_name, stated_limits
from grader.formats.program_sources import (
    find_program,
    in_tasks_folder,
    solution_at,
    with_neighbours,
)
from grader.formats.registry import AUSTRIAN, OCIMATIC
from grader.languages import source_suffixes
from grader.task.cases import Case, GeneratorCall, Recipe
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
from grader.task.programs import CheckerProgram, CheckerProtocol, ValidatorCall
from grader.task.score_rules import Scoring, Subtask
from grader.task.task import MIB, Provenance, Task
from grader.task.toolkit import Toolkit
from grader.tasktypes.communication import Communication
from grader.tasktypes.task_type import Batch

CHECKS = {
    "accepted": ACCEPTED,
    "partial-score": PARTIAL,
    "wrong-answer": WRONG,
    "time-limit-exceeded": SLOW,
    "wall-time-limit-exceeded": SLOW,
    "memory-limit-exceeded": CRASHED,
    "runtime-error": CRASHED,
    "zero": FAILED,
    "zero-score": FAILED,
}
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
MAKES_ANSWERS = True
HANDOUT = HandoutPlaces(
    tuple(
        f"{name}/{name}.{kind}" for kind in ("pdf", "md", "tex") for name in ("statement", "testo")
    ),
    ("att",),
)


def recognises(package: Package) -> bool:
    """Tell its task.yaml from the Austrian one and Terry's, and its task.toml from ocimatic's."""
    if not package.has("task.yaml") and re.search(OCIMATIC, package.head("task.toml")):
        return False
    text = package.head("task.yaml")
    is_terrys = "max_score:" in text and package.has_folder("managers")
    return not (is_terrys or re.search(AUSTRIAN, text))


def load(package: Package) -> Task:
    if not package.has("task.yaml"):
        package.refuse("its task.yaml is yet to be generated", REMEDY)
    if find_program(package, "check/controller"):
        package.refuse("it is judged by check/controller, a protocol that we lack")
    config = package.manifest("task.yaml")
    count, listed, assumptions = read_subtasks(package, config)
    numbers = numbers_in([each.name for each in listed], needs_word=True) or range(
        1, len(listed) + 1
    )
    by_number = dict(sorted(zip(numbers, listed, strict=True), key=lambda pair: pair[0]))
    subtasks = [
        Subtask(number, each.points, each.name or counted(len(each.members), "case"), each.rule)
        for number, each in by_number.items()
    ]
    output_only = config["output_only"].flag(False)
    time, memory = (
        config["time_limit"] | config["timeout"],
        config["memory_limit"] | config["memlimit"],
    )
    manager = None if output_only else find_program(package, "check/manager", "cor/manager")
    task = Task(
        name=short_name(config["name"] | config["nome_breve"], package.root.name),
        type=Batch(),
        limits=stated_limits(package, time, memory, (1, MIB), output_only),
        subtasks=tuple(subtasks),
        cases=tuple(_cases(package, config, count, by_number, has_answers=not manager)),
        authors=tuple(_authors(package, subtasks)),
        provenance=Provenance(
            title=(config["title"] | config["nome"]).text(""),
            format="CMS Italian",
            assumptions=tuple(assumptions),
        ),
        scoring=Scoring(
            max_score=sum(subtask.points for subtask in subtasks),
            decimals=config["score_precision"].whole(0, most=9),
            score_mode=score_mode(config),
        ),
        toolkit=Toolkit(
            input_validators=partial(
                _input_validators, package, dict(zip(numbers, listed, strict=True))
            )
        ),
    )
    stubs = {} if output_only else stubs_in(package, "sol", "att", "stub" if manager else "grader")
    task = replace(task, rules=replace(task.rules, stubs=stubs, needs_stub=bool(stubs)))
    if manager:
        processes = package.stated("processes", config["num_processes"]).whole(1, 1, MAX_PROCESSES)
        way = package.stated("user_io", config["user_io"]).choice(
            ("fifo_io", "std_io"), "fifo_io" if stubs else "std_io"
        )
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


def _cases(
    package: Package,
    config: Field,
    count: int,
    listed: Mapping[int, ItalianSubtask],
    *,
    has_answers: bool,
) -> list[Case]:
    only, optional = (
        set(map(int, re.findall(r"\d{1,6}", config[key].text(""))))
        for key in ("output_only_testcases", "output_optional_testcases")
    )
    is_mixed = bool(only | optional)
    if config["output_only"].flag(False):
        only, is_mixed = set(range(count)), False
    cases, recipes = [], cache(partial(_recipes, package, count))
    for number in range(count):
        its = tuple(place for place, each in listed.items() if number in each.members)
        name, answer_name = f"input/input{number}.txt", f"output{number}.txt"
        input_file, answer = package.test_file(name, REMEDY), Path(os.devnull)
        if has_answers:
            answer = package.test_file(f"output/{answer_name}", REMEDY)
        case = Case(f"{number:03d}", package.where(name), input_file, answer, its)
        if input_file in package.absent:
            case = replace(case, recipe=recipes().get(number))
        if number in only | optional:
            case = accepting_submitted_output(case, only=number in only, names=[answer_name])
        cases.append(case)
    return with_checker_told_of_mixing(cases) if is_mixed else cases


def _recipes(package: Package, count: int) -> dict[int, Recipe]:
    """Say how to make the cases of gen/GEN, by their numbers, as far as the package allows."""
    lines = read_gen_lines(package) if package.has("gen/GEN") else []
    source = find_program(package, "gen/generator", "gen/generatore")
    source = source or next(filter(package.has, ("gen/generator.sh", "gen/generatore.sh")), None)
    given = " ".join(word for _, arguments in lines for word in arguments)
    generator = in_tasks_folder(package, source, given, ("input", "output")) if source else None
    recipes = {}
    for number, (copied, arguments) in enumerate(lines if len(lines) == count else ()):
        if arguments and generator:
            recipes[number] = Recipe((GeneratorCall(generator, arguments),))
        elif not arguments and package.has(copied):
            recipes[number] = Recipe((package.test_file(copied, REMEDY),))
    return recipes


def _input_validators(
    package: Package, listed: Mapping[int, ItalianSubtask], _: Case, subtask: int
) -> list[ValidatorCall]:
    """Call the validator as task-maker does: with a file's name and the subtask's place from 1."""
    if subtask not in listed:
        if not find_program(package, "gen/validator", "gen/valida"):
            return []
        package.refuse("its validator needs a subtask, and this case is in none")
    place, file = list(listed).index(subtask), "tm_validation_file"
    source, arguments = find_program(package, "gen/validator", "gen/valida"), ["$INPUT", "$ST_NUM"]
    if stated := _validator_in_cases_gen(package, place):
        source, arguments = stated[0], stated[1:] or arguments
    values = {"$INPUT": file, "$ST_NUM": str(place + 1), "$ST_NAME": listed[subtask].name}
    if unknown := [each for each in arguments if each.startswith("$") and each not in values]:
        package.refuse(f"its validator takes {unknown[0]}, which only task-maker knows")
    words = tuple(values.get(each, each) for each in arguments)
    environment = (f"TM_SUBTASK={place}", f"TM_SUBTASK_NAME={listed[subtask].name}")
    if not source:
        return []
    return [ValidatorCall(with_neighbours(package, source), words, 0, file, environment)]


def _validator_in_cases_gen(package: Package, place: int) -> list[str]:
    """Return the path and the arguments that gen/cases.gen gives a subtask's validator, if any."""
    text = package.text("gen/cases.gen") if package.has("gen/cases.gen") else ""
    heading, *subtasks = re.split(r"(?m)^:[ \t]*SUBTASK\b", text)
    pattern = r"(?m)^:[ \t]*VAL[ \t]+([^#\n]*[^#\s])"
    known = {words[0]: words[1:] for words in map(str.split, re.findall(pattern, heading))}
    chosen = re.findall(pattern, "".join(subtasks[place : place + 1]))
    return known.get(chosen[0] if chosen else "default", [])


def _authors(package: Package, subtasks: Sequence[Subtask]) -> Iterator[AuthorSolution]:
    for file in package.names_in("sol"):
        stem, suffix = os.path.splitext(file)
        is_kit = stem in ("grader", "stub", "template") or file.endswith("lib.pas")
        if is_kit or suffix not in source_suffixes() or not package.has(f"sol/{file}"):
            continue
        is_model = stem in ("solution", "soluzione")
        expectations = list(_checks(package.head(f"sol/{file}"), subtasks))
        accepted = {each.scope for each in expectations if each.word == "accepted"}
        is_correct = len(accepted) == len(subtasks)
        label = "@check" if expectations else ""
        if is_model:
            label = "model"
        if is_model and not expectations:
            expectations = [
                Expectation("model", Level.SUBTASKS, tuple(each.id for each in subtasks), ACCEPTED)
            ]
        yield AuthorSolution(
            file,
            solution_at(package, f"sol/{file}"),
            label,
            tuple(expectations),
            is_model,
            is_correct,
        )


def _checks(source: str, subtasks: Sequence[Subtask]) -> Iterator[Expectation]:
    for word, patterns in re.findall(r"@check-([a-z-]+):(.*)", source):
        for subtask in subtasks:
            if word in CHECKS and any(fnmatchcase(subtask.name, each) for each in patterns.split()):
                meant = CHECKS[word]
                permitted = FAILED if meant <= FAILED else meant
                yield Expectation(word, Level.SUBTASKS, (subtask.id,), permitted, expected=meant)
