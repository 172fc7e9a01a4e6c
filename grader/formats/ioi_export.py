"""Loads the task packages published in the IOI's archive, described by problem.json.

They are exported for the CMS judge by TPS, the IOI's task preparation system. Both versions of the
export (protocol_version 1 and 2) are supported.
"""

import os
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from grader.common.errors import GraderError
from grader.common.text import natural_sort_key
from grader.formats.cms_common import (
    MODEL_LABEL,
    allow_submitted_output,
    read_score_mode,
    read_stream_names,
    read_stubs,
    tps_expectations,
    with_batch_checker_argument,
)
from grader.formats.handouts import HandoutPlaces
from grader.formats.manifests import Field
from grader.formats.numbering import parse_subtask_numbers
from grader.formats.package import (
    MAX_PROCESSES,
    MISSING_TEST_REMEDY,
    Package,
    read_limits,
    safe_short_name,
)
from grader.formats.parsers import parse_json
from grader.formats.program_sources import find_program, load_author_solution, load_required_program
from grader.task.cases import Case
from grader.task.labels import AuthorSolution
from grader.task.programs import CheckerProgram, CheckerProtocol
from grader.task.score_rules import ScoreRule, Scoring, Subtask
from grader.task.task import MIB, Provenance, Task
from grader.tasktypes.communication import Communication
from grader.tasktypes.task_type import Batch
from grader.tasktypes.two_steps import TwoSteps

TYPES = ("Batch", "BatchAndOutput", "Communication", "OutputOnly", "TwoSteps")
LABEL_HEADER = re.compile(r"(?s)^// (\{.*\})\s*^// END HEADER", re.MULTILINE)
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
    """Return whether the package is an IOI export, and not a TPS source tree.

    Both have a problem.json, sometimes with the same keys.
    """
    if package.has_file("subtasks.json") and not package.has_folder("subtasks"):
        return False
    return '"task_type"' in package.read_text("problem.json")


def load_task(package: Package) -> Task:
    """Read a task from the problem.json, subtasks/ and tests/ of an IOI export."""
    problem = package.read_manifest("problem.json")
    task_type = problem["task_type"].as_choice(TYPES)
    subtasks, cases = _read_subtasks_and_cases(package, task_type)
    task = Task(
        name=safe_short_name(problem["code"], package.root.name),
        type=Batch(),
        limits=read_limits(
            package,
            problem["time_limit"],
            problem["memory_limit"],
            (1, _memory_limit_unit_bytes(problem)),
            task_type == "OutputOnly",
        ),
        subtasks=tuple(subtasks),
        cases=tuple(with_batch_checker_argument(cases) if task_type == "BatchAndOutput" else cases),
        authors=tuple(_read_author_solutions(package, subtasks, cases)),
        provenance=Provenance(title=problem["name"].as_text(""), format="IOI export"),
        scoring=Scoring(
            max_score=sum(subtask.points for subtask in subtasks),
            decimals=problem["score_precision"].as_integer(2, maximum=9),
            score_mode=read_score_mode(problem),
        ),
    )
    return _with_task_type(
        task, package, task_type, _read_task_type_parameters(package, problem, task_type)
    )


def _memory_limit_unit_bytes(problem: Field) -> int:
    """Return the unit of memory_limit in problem.json, as a number of bytes.

    The exports of 2019 use MiB, and later ones use bytes. Neither kind always states its
    protocol_version, so a limit below 2**20 is taken to be in MiB.
    """
    if problem["protocol_version"].is_set:
        return 1
    return MIB if problem["memory_limit"].as_number(0, maximum=1 << 40) < MIB else 1


def _read_task_type_parameters(package: Package, problem: Field, task_type: str) -> list[Field]:
    """Return task_type_params from problem.json as a list, as version 2 of the export has it.

    An example is ["grader", ["", ""], "comparator"]. Version 1 omits most of these values, so they
    are inferred from the package's files.
    """
    setting = problem["task_type_params"]
    if problem["protocol_version"].as_integer(1, 1, 2) == 2:
        return setting.list_elements(1 if task_type in ("OutputOnly", "TwoSteps") else 3)
    file = package.display_path("problem.json")
    keys = parse_json(setting.as_text("") or "{}", package.display_path(PARAMETERS_OF_V1))
    package.manifests[PARAMETERS_OF_V1] = keys
    prefix = f"task_type_parameters_{task_type}_"
    evaluation = "comparator" if find_program(package, "checker/checker") else "diff"
    values: list[object] = [evaluation]
    if task_type == "Communication":
        processes = package.note_if_unset("processes", keys[prefix + "num_processes"]).as_integer(
            1, 1, MAX_PROCESSES
        )
        values = [
            processes,
            keys[prefix + "compilation"].as_text("stub"),
            package.note_if_unset("user_io", keys[prefix + "user_io"]).as_text("std_io"),
        ]
    elif task_type.startswith("Batch"):
        default_compilation = "grader" if package.names_in("graders") else "alone"
        names = [keys[prefix + key].as_text("") for key in ("io_0_inputfile", "io_1_outputfile")]
        values = [keys[prefix + "compilation"].as_text(default_compilation), names, evaluation]
    return Field(values, file, "task_type_params").list_elements()


def _with_task_type(task: Task, package: Package, task_type: str, parameters: list[Field]) -> Task:
    """Return the task with the checker, manager and graders that its CMS task type needs."""
    drivers: tuple[str, ...] = ()
    if task_type == "Communication":
        processes = parameters[0].as_integer(None, 1, MAX_PROCESSES)
        by_name = parameters[2].as_choice(("std_io", "fifo_io")) == "fifo_io"
        manager = load_required_program(package, "manager", "graders/manager")
        task = replace(task, type=Communication(manager, processes, by_name, processes > 1))
        if parameters[1].as_choice(("stub", "alone")) == "stub":
            drivers = ("stub", "grader")
    elif parameters[-1].as_choice(("comparator", "diff")) == "comparator":
        checker = load_required_program(package, "checker", "checker/checker")
        task = replace(task, checker=CheckerProgram(checker, CheckerProtocol.CMS))
    if task_type == "TwoSteps":
        task, drivers = replace(task, type=TwoSteps()), ("grader", "stub", "manager")
    elif task_type.startswith("Batch"):
        input_file, output_file = parameters[1].list_elements(2)
        task = replace(task, streams=read_stream_names(input_file, output_file))
        if parameters[0].as_choice(("grader", "alone")) == "grader":
            drivers = ("grader", "stub")
    stubs = read_stubs(package, "graders", "attachments", *drivers)
    if drivers and not stubs:
        package.refuse(f"graders/{drivers[0]}.cpp is missing", "copy the task's grader there")
    return replace(task, rules=replace(task.rules, stubs=stubs, needs_stub=bool(drivers)))


def _subtask_files_by_number(package: Package) -> dict[int, tuple[str, str]]:
    """Map each subtask's number to its file in subtasks/ and its name.

    The number is taken from the file's name if possible: 02-small.json gives 2 and "small".
    """
    files = sorted(
        (file for file in package.names_in("subtasks") if file.endswith(".json")),
        key=natural_sort_key,
    )
    stems = [file.removesuffix(".json") for file in files]
    names = [re.sub(r"^\d+-", "", stem) for stem in stems]
    numbers = (
        parse_subtask_numbers(names, needs_word=True)
        or parse_subtask_numbers(stems)
        or range(1, len(files) + 1)
    )
    return dict(zip(numbers, zip(files, names, strict=True), strict=True))


def _read_subtasks(
    package: Package, task_type: str
) -> tuple[list[Subtask], dict[str, list[int]], dict[str, bool]]:
    """Read subtasks/*.json, and return the subtasks and two dicts keyed by case name.

    The first dict gives each case's subtask ids. The second has only the cases for which an output
    file may be submitted: True if the file is required, and False if a program may be run instead.
    """
    files = _subtask_files_by_number(package)
    subtasks = []
    subtasks_by_case: dict[str, list[int]] = defaultdict(list)
    output_only_by_case: dict[str, bool] = {}
    for number, (file, title) in sorted(files.items()):
        fields = package.read_manifest(f"subtasks/{file}")
        subtasks.append(Subtask(number, fields["score"].as_number(), title))
        is_output_only = fields["output_only"].as_bool(False)
        names = dict.fromkeys(test.as_text() for test in fields["testcases"].list_elements())
        if subtasks[-1].points and not names:
            fields["testcases"].refuse("is empty", "list the cases of that subtask")
        for name in names:
            subtasks_by_case[name].append(number)
            if task_type == "BatchAndOutput" and (
                is_output_only or fields["output_optional"].as_bool(False)
            ):
                output_only_by_case[name] = is_output_only or output_only_by_case.get(name, False)
    if not files:
        subtasks = [Subtask(1, 100, "all cases", ScoreRule.SUM)]
        inputs = (name for name in package.names_in("tests") if name.endswith(".in"))
        subtasks_by_case = {name.removesuffix(".in"): [1] for name in inputs}
    return subtasks, subtasks_by_case, output_only_by_case


def _read_subtasks_and_cases(package: Package, task_type: str) -> tuple[list[Subtask], list[Case]]:
    subtasks, subtasks_by_case, output_only_by_case = _read_subtasks(package, task_type)
    if not subtasks_by_case:
        package.refuse(
            "the package has no tests and no generator",
            "look for a copy of the task that has the tests",
        )
    cases = []
    for name in sorted(subtasks_by_case, key=natural_sort_key):
        stem = f"tests/{name}"
        has_no_answer = task_type == "Communication"
        answer = (
            Path(os.devnull)
            if has_no_answer
            else package.test_file_path(f"{stem}.out", MISSING_TEST_REMEDY)
        )
        input_file = package.test_file_path(f"{stem}.in", MISSING_TEST_REMEDY)
        case = Case(
            name,
            package.display_path(f"{stem}.in"),
            input_file,
            answer,
            tuple(subtasks_by_case[name]),
        )
        if task_type == "OutputOnly" or name in output_only_by_case:
            case = allow_submitted_output(case, only=output_only_by_case.get(name, True))
        cases.append(case)
    return subtasks, cases


def _read_author_solutions(
    package: Package, subtasks: Sequence[Subtask], cases: Sequence[Case]
) -> Iterator[AuthorSolution]:
    for label in package.names_in("solutions"):
        for file in package.names_in(f"solutions/{label}"):
            name = f"solutions/{label}/{file}"
            code = load_author_solution(package, name)
            exceptions = _read_subtask_labels(package.read_head(code.main))
            expectations = tuple(tps_expectations(label, exceptions, subtasks, cases))
            is_correct = label == "correct" and not exceptions
            yield AuthorSolution(
                f"{label}/{file}", code, label, expectations, label == MODEL_LABEL, is_correct
            )


def _read_subtask_labels(source: str) -> dict[str, str] | None:
    """Read the JSON comment at the top of an author's solution, for its labels by subtask.

    An example result is {"large": "time_limit"}. Return None if there is no such valid comment.
    """
    header = LABEL_HEADER.search(source.partition("// END HEADER")[0] + "// END HEADER")
    try:
        label = parse_json(re.sub(r"(?m)^//", "", header[1]), "") if header else None
        return (
            {name: word.as_text() for name, word in label["except"].items().items()}
            if label
            else None
        )
    except GraderError:  # a malformed comment is not an error
        return None
