"""The IOI archive's exports from TPS to CMS, in protocol versions 1 and 2."""

import os
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from grader.common.errors import GraderError
from grader.common.text import natural_key
from grader.formats.cms_common import (
    MODEL,
    accepting_submitted_output,
    named_streams,
    score_mode,
    stubs_in,
    tps_expectations,
    with_checker_told_of_mixing,
)
from grader.formats.handouts import HandoutPlaces
from grader.formats.manifests import Field
from grader.formats.numbering import numbers_in
from grader.formats.package import MAX_PROCESSES, NO_WAY_TO_MAKE, Package, short_name, stated_limits
from grader.formats.parsers import parse_json
from grader.formats.program_sources import find_program, required_program, solution_at
from grader.task.cases import Case
from grader.task.labels import AuthorSolution
from grader.task.programs import CheckerProgram, CheckerProtocol
from grader.task.score_rules import Rule, Scoring, Subtask
from grader.task.task import MIB, Provenance, Task
from grader.tasktypes.communication import Communication
from grader.tasktypes.task_type import Batch
from grader.tasktypes.two_steps import TwoSteps

TYPES = ("Batch", "BatchAndOutput", "Communication", "OutputOnly", "TwoSteps")
HEADER = re.compile(r"(?s)^// (\{.*\})\s*^// END HEADER", re.MULTILINE)
PARAMETERS_OF_V1 = "problem.json: task_type_params"
HARMLESS = {
    "problem.json": "feedback_level description author",
    # Files that contestants send with their own tests.
    PARAMETERS_OF_V1: "task_type_parameters_*_user_managers",
    "subtasks/*": "output_optional",
}
MAKES_ANSWERS = False
HANDOUT = HandoutPlaces(
    ("statement.pdf", "en.pdf", "statements/en*.pdf", "*.pdf", "statements/*.pdf"), ("attachments",)
)


def recognises(package: Package) -> bool:
    """Tell an export from a source tree, whose manifest may have the keys of one too."""
    if package.has("subtasks.json") and not package.has_folder("subtasks"):
        return False
    return '"task_type"' in package.text("problem.json")


def load(package: Package) -> Task:
    problem = package.manifest("problem.json")
    task_type = problem["task_type"].choice(TYPES)
    subtasks, cases = _subtasks_and_cases(package, task_type)
    task = Task(
        name=short_name(problem["code"], package.root.name),
        type=Batch(),
        limits=stated_limits(
            package,
            problem["time_limit"],
            problem["memory_limit"],
            (1, _memory_unit(problem)),
            task_type == "OutputOnly",
        ),
        subtasks=tuple(subtasks),
        cases=tuple(with_checker_told_of_mixing(cases) if task_type == "BatchAndOutput" else cases),
        authors=tuple(_authors(package, subtasks, cases)),
        provenance=Provenance(title=problem["name"].text(""), format="IOI export"),
        scoring=Scoring(
            max_score=sum(subtask.points for subtask in subtasks),
            decimals=problem["score_precision"].whole(2, most=9),
            score_mode=score_mode(problem),
        ),
    )
    return _with_type(task, package, task_type, _parameters(package, problem, task_type))


def _memory_unit(problem: Field) -> int:
    """Return the unit of memory_limit in bytes: MiB in the exports of 2019, and bytes later.

    Neither kind need have a protocol_version, but no limit in bytes is under 1 MiB.
    """
    if problem["protocol_version"].is_set:
        return 1
    return MIB if problem["memory_limit"].number(0, most=1 << 40) < MIB else 1


def _parameters(package: Package, problem: Field, task_type: str) -> list[Field]:
    """List the task type's parameters as version 2 does. Version 1 leaves most to its files."""
    given = problem["task_type_params"]
    if problem["protocol_version"].whole(1, 1, 2) == 2:
        return given.elements(1 if task_type in ("OutputOnly", "TwoSteps") else 3)
    file = package.where("problem.json")
    keys = parse_json(given.text("") or "{}", package.where(PARAMETERS_OF_V1))
    package.manifests[PARAMETERS_OF_V1] = keys
    prefix = f"task_type_parameters_{task_type}_"
    check = "comparator" if find_program(package, "checker/checker") else "diff"
    values: list[object] = [check]
    if task_type == "Communication":
        processes = package.stated("processes", keys[prefix + "num_processes"]).whole(
            1, 1, MAX_PROCESSES
        )
        values = [
            processes,
            keys[prefix + "compilation"].text("stub"),
            package.stated("user_io", keys[prefix + "user_io"]).text("std_io"),
        ]
    elif task_type.startswith("Batch"):
        usual = "grader" if package.names_in("graders") else "alone"
        names = [keys[prefix + key].text("") for key in ("io_0_inputfile", "io_1_outputfile")]
        values = [keys[prefix + "compilation"].text(usual), names, check]
    return Field(values, file, "task_type_params").elements()


def _with_type(task: Task, package: Package, task_type: str, parameters: list[Field]) -> Task:
    drivers: tuple[str, ...] = ()
    if task_type == "Communication":
        processes = parameters[0].whole(None, 1, MAX_PROCESSES)
        by_name = parameters[2].choice(("std_io", "fifo_io")) == "fifo_io"
        manager = required_program(package, "manager", "graders/manager")
        task = replace(task, type=Communication(manager, processes, by_name, processes > 1))
        if parameters[1].choice(("stub", "alone")) == "stub":
            drivers = ("stub", "grader")
    elif parameters[-1].choice(("comparator", "diff")) == "comparator":
        checker = required_program(package, "checker", "checker/checker")
        task = replace(task, checker=CheckerProgram(checker, CheckerProtocol.CMS))
    if task_type == "TwoSteps":
        task, drivers = replace(task, type=TwoSteps()), ("grader", "stub", "manager")
    elif task_type.startswith("Batch"):
        input_file, output_file = parameters[1].elements(2)
        task = replace(task, streams=named_streams(input_file, output_file))
        if parameters[0].choice(("grader", "alone")) == "grader":
            drivers = ("grader", "stub")
    stubs = stubs_in(package, "graders", "attachments", *drivers)
    if drivers and not stubs:
        package.refuse(f"graders/{drivers[0]}.cpp is missing", "copy the task's grader there")
    return replace(task, rules=replace(task.rules, stubs=stubs, needs_stub=bool(drivers)))


def _subtask_files(package: Package) -> dict[int, tuple[str, str]]:
    """Return the file and the name of each subtask, by the number that its authors give it."""
    files = sorted(
        (each for each in package.names_in("subtasks") if each.endswith(".json")), key=natural_key
    )
    stems = [file.removesuffix(".json") for file in files]
    names = [re.sub(r"^\d+-", "", stem) for stem in stems]
    numbers = numbers_in(names, needs_word=True) or numbers_in(stems) or range(1, len(files) + 1)
    return dict(zip(numbers, zip(files, names, strict=True), strict=True))


def _subtasks_and_cases(package: Package, task_type: str) -> tuple[list[Subtask], list[Case]]:
    files = _subtask_files(package)
    subtasks = []
    members: dict[str, list[int]] = defaultdict(list)
    takes_file: dict[str, bool] = {}
    for number, (file, title) in sorted(files.items()):
        fields = package.manifest(f"subtasks/{file}")
        subtasks.append(Subtask(number, fields["score"].number(), title))
        only = fields["output_only"].flag(False)
        names = dict.fromkeys(test.text() for test in fields["testcases"].elements())
        if subtasks[-1].points and not names:
            fields["testcases"].refuse("is empty", "list the cases of that subtask")
        for name in names:
            members[name].append(number)
            if task_type == "BatchAndOutput" and (only or fields["output_optional"].flag(False)):
                takes_file[name] = only or takes_file.get(name, False)
    if not files:
        subtasks = [Subtask(1, 100, "all cases", Rule.SUM)]
        inputs = (name for name in package.names_in("tests") if name.endswith(".in"))
        members = {name.removesuffix(".in"): [1] for name in inputs}
    if not members:
        package.refuse(
            "it has no tests, and nothing to make them with", "look for a fuller download"
        )
    cases = []
    for name in sorted(members, key=natural_key):
        stem = f"tests/{name}"
        unused = task_type == "Communication"
        answer = Path(os.devnull) if unused else package.test_file(f"{stem}.out", NO_WAY_TO_MAKE)
        input_file = package.test_file(f"{stem}.in", NO_WAY_TO_MAKE)
        case = Case(name, package.where(f"{stem}.in"), input_file, answer, tuple(members[name]))
        if task_type == "OutputOnly" or name in takes_file:
            case = accepting_submitted_output(case, only=takes_file.get(name, True))
        cases.append(case)
    return subtasks, cases


def _authors(
    package: Package, subtasks: Sequence[Subtask], cases: Sequence[Case]
) -> Iterator[AuthorSolution]:
    for word in package.names_in("solutions"):
        for file in package.names_in(f"solutions/{word}"):
            name = f"solutions/{word}/{file}"
            code = solution_at(package, name)
            exceptions = _exceptions(package.head(code.main))
            expectations = tuple(tps_expectations(word, exceptions, subtasks, cases))
            is_correct = word == "correct" and not exceptions
            yield AuthorSolution(
                f"{word}/{file}", code, word, expectations, word == MODEL, is_correct
            )


def _exceptions(source: str) -> dict[str, str] | None:
    """Read a label's exceptions from the comment that some exports put at a source's top."""
    header = HEADER.search(source.partition("// END HEADER")[0] + "// END HEADER")
    try:
        label = parse_json(re.sub(r"(?m)^//", "", header[1]), "") if header else None
        return (
            {name: word.text() for name, word in label["except"].items().items()} if label else None
        )
    except GraderError:  # it is only a comment
        return None
