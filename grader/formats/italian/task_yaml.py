"""Loads a task in CMS's Italian format, described by task.yaml."""

import os
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from fnmatch import fnmatchcase
from functools import cache, partial
from pathlib import Path

from grader.common.text import pluralize
from grader.formats.cms_common import (
    allow_submitted_output,
    read_score_mode,
    read_stream_names,
    read_stubs,
    with_batch_checker_argument,
)
from grader.formats.handouts import HandoutPlaces
from grader.formats.italian.subtask_list import (
    GENERATE_TESTS_HINT,
    ItalianSubtask,
    read_gen_cases,
    read_subtasks,
)
from grader.formats.manifests import Field
from grader.formats.numbering import parse_subtask_numbers
from grader.formats.package import MAX_PROCESSES, Package, read_limits, safe_short_name
from grader.formats.program_sources import (
    find_program,
    load_author_solution,
    load_program_with_mentioned_files,
    load_program_with_nearby_files,
)
from grader.formats.registry import AUSTRIAN_MANIFEST_PATTERN, OCIMATIC_MANIFEST_PATTERN
from grader.languages import source_suffixes
from grader.task.cases import Case, GeneratorCall, InputRecipe
from grader.task.labels import (
    ACCEPTED,
    CRASHED,
    FAILED,
    PARTIAL,
    SLOW,
    WRONG,
    AuthorSolution,
    Expectation,
    ExpectationLevel,
)
from grader.task.programs import CheckerProgram, CheckerProtocol, ValidatorCall
from grader.task.score_rules import Scoring, Subtask
from grader.task.task import MIB, Provenance, Task
from grader.task.toolkit import Toolkit
from grader.tasktypes.communication import Communication
from grader.tasktypes.task_type import Batch

CHECK_VERDICTS = {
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
        " total_value infile outfile num_processes user_io"  # unused in some task types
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
    """Return whether the package is in CMS's Italian format.

    Three other formats use the same file names: the Austrian olympiad's and the Terry judge's have
    a task.yaml, and the ocimatic tool's has a task.toml.
    """
    if not package.has_file("task.yaml") and re.search(
        OCIMATIC_MANIFEST_PATTERN, package.read_head("task.toml")
    ):
        return False
    text = package.read_head("task.yaml")
    is_terrys = "max_score:" in text and package.has_folder("managers")
    return not (is_terrys or re.search(AUSTRIAN_MANIFEST_PATTERN, text))


def load_task(package: Package) -> Task:
    """Read a task from task.yaml and the folders next to it, such as input/, check/ and sol/."""
    if not package.has_file("task.yaml"):
        package.refuse("task.yaml has not been generated yet", GENERATE_TESTS_HINT)
    if find_program(package, "check/controller"):
        package.refuse(
            "the task is judged by a controller program (check/controller), which we cannot run",
            "judge it with task-maker-rust instead",
        )
    config = package.read_manifest("task.yaml")
    count, italian_subtasks, assumptions = read_subtasks(package, config)
    numbers = parse_subtask_numbers(
        [subtask.name for subtask in italian_subtasks], needs_word=True
    ) or range(1, len(italian_subtasks) + 1)
    by_number = dict(sorted(zip(numbers, italian_subtasks, strict=True), key=lambda pair: pair[0]))
    subtasks = [
        Subtask(
            number,
            subtask.points,
            subtask.name or pluralize(len(subtask.members), "case"),
            subtask.rule,
        )
        for number, subtask in by_number.items()
    ]
    output_only = config["output_only"].as_bool(False)
    time, memory = (
        config["time_limit"] | config["timeout"],
        config["memory_limit"] | config["memlimit"],
    )
    manager = None if output_only else find_program(package, "check/manager", "cor/manager")
    task = Task(
        name=safe_short_name(config["name"] | config["nome_breve"], package.root.name),
        type=Batch(),
        limits=read_limits(package, time, memory, (1, MIB), output_only),
        subtasks=tuple(subtasks),
        cases=tuple(_read_cases(package, config, count, by_number, has_answers=not manager)),
        authors=tuple(_read_author_solutions(package, subtasks)),
        provenance=Provenance(
            title=(config["title"] | config["nome"]).as_text(""),
            format="CMS Italian",
            assumptions=tuple(assumptions),
        ),
        scoring=Scoring(
            max_score=sum(subtask.points for subtask in subtasks),
            decimals=config["score_precision"].as_integer(0, maximum=9),
            score_mode=read_score_mode(config),
        ),
        toolkit=Toolkit(
            input_validators=partial(
                _input_validator_calls, package, dict(zip(numbers, italian_subtasks, strict=True))
            )
        ),
    )
    stubs = (
        {} if output_only else read_stubs(package, "sol", "att", "stub" if manager else "grader")
    )
    task = replace(task, rules=replace(task.rules, stubs=stubs, needs_stub=bool(stubs)))
    if manager:
        processes = package.note_if_unset("processes", config["num_processes"]).as_integer(
            1, 1, MAX_PROCESSES
        )
        user_io = package.note_if_unset("user_io", config["user_io"]).as_choice(
            ("fifo_io", "std_io"), "fifo_io" if stubs else "std_io"
        )
        task_type = Communication(
            load_program_with_nearby_files(package, manager),
            processes,
            user_io == "fifo_io",
            processes > 1,
        )
        return replace(task, type=task_type)
    if checker := find_program(package, "check/checker", "cor/correttore"):
        task = replace(
            task,
            checker=CheckerProgram(
                load_program_with_nearby_files(package, checker), CheckerProtocol.CMS
            ),
        )
    if output_only:
        return task
    streams = read_stream_names(config["infile"], config["outfile"], ("input.txt", "output.txt"))
    return replace(task, streams=streams)


def _read_cases(
    package: Package,
    config: Field,
    count: int,
    italian_subtasks: Mapping[int, ItalianSubtask],
    *,
    has_answers: bool,
) -> list[Case]:
    output_only, output_optional = (
        set(map(int, re.findall(r"\d{1,6}", config[key].as_text(""))))
        for key in ("output_only_testcases", "output_optional_testcases")
    )
    is_mixed = bool(output_only | output_optional)
    if config["output_only"].as_bool(False):
        output_only, is_mixed = set(range(count)), False
    cases, recipes = [], cache(partial(_read_gen_recipes, package, count))
    for number in range(count):
        subtask_ids = tuple(
            subtask_id
            for subtask_id, subtask in italian_subtasks.items()
            if number in subtask.members
        )
        name, answer_name = f"input/input{number}.txt", f"output{number}.txt"
        input_file, answer = package.test_file_path(name, GENERATE_TESTS_HINT), Path(os.devnull)
        if has_answers:
            answer = package.test_file_path(f"output/{answer_name}", GENERATE_TESTS_HINT)
        case = Case(f"{number:03d}", package.display_path(name), input_file, answer, subtask_ids)
        if input_file in package.missing_files:
            case = replace(case, recipe=recipes().get(number))
        if number in output_only | output_optional:
            case = allow_submitted_output(case, only=number in output_only, names=[answer_name])
        cases.append(case)
    return with_batch_checker_argument(cases) if is_mixed else cases


def _read_gen_recipes(package: Package, count: int) -> dict[int, InputRecipe]:
    """Map case numbers to the steps in gen/GEN that create their inputs.

    A case is left out if its generator, or the file to copy, is missing.
    """
    lines = read_gen_cases(package) if package.has_file("gen/GEN") else []
    source = find_program(package, "gen/generator", "gen/generatore")
    source = source or next(
        filter(package.has_file, ("gen/generator.sh", "gen/generatore.sh")), None
    )
    all_arguments = " ".join(word for _, arguments in lines for word in arguments)
    generator = (
        load_program_with_mentioned_files(package, source, all_arguments, ("input", "output"))
        if source
        else None
    )
    recipes = {}
    for number, (copied, arguments) in enumerate(lines if len(lines) == count else ()):
        if arguments and generator:
            recipes[number] = InputRecipe((GeneratorCall(generator, arguments),))
        elif not arguments and package.has_file(copied):
            recipes[number] = InputRecipe((package.test_file_path(copied, GENERATE_TESTS_HINT),))
    return recipes


def _input_validator_calls(
    package: Package, italian_subtasks: Mapping[int, ItalianSubtask], _: Case, subtask: int
) -> list[ValidatorCall]:
    """Return the call that validates an input of `subtask`, or [] if there is no validator.

    As in task-maker, the default arguments are the input's file name and the subtask's position,
    counted from 1.
    """
    if subtask not in italian_subtasks:
        if not find_program(package, "gen/validator", "gen/valida"):
            return []
        package.refuse(
            "the input validator needs a subtask number, but this case is in no subtask",
            "add the case to a subtask",
        )
    position, file = list(italian_subtasks).index(subtask), "tm_validation_file"
    source, arguments = find_program(package, "gen/validator", "gen/valida"), ["$INPUT", "$ST_NUM"]
    if command := _validator_in_cases_gen(package, position):
        source, arguments = command[0], command[1:] or arguments
    values = {
        "$INPUT": file,
        "$ST_NUM": str(position + 1),
        "$ST_NAME": italian_subtasks[subtask].name,
    }
    if unknown := [
        argument for argument in arguments if argument.startswith("$") and argument not in values
    ]:
        package.refuse(
            f"gen/cases.gen passes {unknown[0]} to the validator, which is not supported",
            "use only $INPUT, $ST_NUM and $ST_NAME",
        )
    words = tuple(values.get(argument, argument) for argument in arguments)
    environment = (f"TM_SUBTASK={position}", f"TM_SUBTASK_NAME={italian_subtasks[subtask].name}")
    if not source:
        return []
    return [
        ValidatorCall(load_program_with_nearby_files(package, source), words, 0, file, environment)
    ]


def _validator_in_cases_gen(package: Package, position: int) -> list[str]:
    """Return the validator command that gen/cases.gen sets for the subtask at index `position`.

    The command is a path followed by arguments. Return [] if none is set.
    """
    text = package.read_text("gen/cases.gen") if package.has_file("gen/cases.gen") else ""
    heading, *subtasks = re.split(r"(?m)^:[ \t]*SUBTASK\b", text)
    pattern = r"(?m)^:[ \t]*VAL[ \t]+([^#\n]*[^#\s])"
    validators = {words[0]: words[1:] for words in map(str.split, re.findall(pattern, heading))}
    chosen = re.findall(pattern, "".join(subtasks[position : position + 1]))
    return validators.get(chosen[0] if chosen else "default", [])


def _read_author_solutions(
    package: Package, subtasks: Sequence[Subtask]
) -> Iterator[AuthorSolution]:
    for file in package.names_in("sol"):
        stem, suffix = os.path.splitext(file)
        is_kit = stem in ("grader", "stub", "template") or file.endswith("lib.pas")
        if is_kit or suffix not in source_suffixes() or not package.has_file(f"sol/{file}"):
            continue
        is_model = stem in ("solution", "soluzione")
        expectations = list(_expectations_from_comments(package.read_head(f"sol/{file}"), subtasks))
        accepted = {claim.scope for claim in expectations if claim.word == "accepted"}
        is_correct = len(accepted) == len(subtasks)
        label = "@check" if expectations else ""
        if is_model:
            label = "model"
        if is_model and not expectations:
            expectations = [
                Expectation(
                    "model",
                    ExpectationLevel.SUBTASKS,
                    tuple(subtask.id for subtask in subtasks),
                    ACCEPTED,
                )
            ]
        yield AuthorSolution(
            file,
            load_author_solution(package, f"sol/{file}"),
            label,
            tuple(expectations),
            is_model,
            is_correct,
        )


def _expectations_from_comments(source: str, subtasks: Sequence[Subtask]) -> Iterator[Expectation]:
    """Yield the verdicts that a solution's comments expect, such as "@check-accepted: small"."""
    for word, patterns in re.findall(r"@check-([a-z-]+):(.*)", source):
        for subtask in subtasks:
            if word in CHECK_VERDICTS and any(
                fnmatchcase(subtask.name, glob) for glob in patterns.split()
            ):
                expected = CHECK_VERDICTS[word]
                permitted = FAILED if expected <= FAILED else expected
                yield Expectation(
                    word, ExpectationLevel.SUBTASKS, (subtask.id,), permitted, expected=expected
                )
