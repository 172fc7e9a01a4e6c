"""The contents of a package from `dreaming export`: statement, validator, solution and subtasks."""

from dreaming_cli.reader import read_forest
from dreaming_cli.single_file import build_validator_script
from dreaming_cli.task.definition import read_resource
from dreaming_cli.task.file_audit import check_answer
from dreaming_cli.task.generation.edges import SAMPLE
from grader.common.progress import Progress
from grader.export.writer import (
    PackageMaterials,
    ScoredGroup,
    subtask_case_indexes,
    subtasks_with_cases,
)
from grader.task.task import Task


def collect_export_materials(
    task: Task, pdf: bytes | None, progress: Progress, *, with_stubs: bool
) -> PackageMaterials:
    """Collect the statement, validator, solution and subtasks for exporting Dreaming to a judge.

    Raise `GraderError` if any test has a wrong answer file.
    """
    cases, sample = task.cases, SAMPLE.to_input_bytes()
    for index, case in enumerate(cases):
        progress("Checking answers", index, len(cases))
        check_answer(read_forest(case.read_input()), case.answer.read_bytes(), case.location)
    # The sample is chosen among the cases, so that exporting never adds a case.
    matches = (case for case in cases if case.size == len(sample) and case.read_input() == sample)
    stubs = {name: text for stub in task.rules.stubs.values() for name, text in stub.files.items()}
    # CMS compiles the files in sol/ with each submission, and gives contestants those in att/.
    files = {f"{folder}/{name}": text for name, text in stubs.items() for folder in ("sol", "att")}
    return PackageMaterials(
        title="Dreaming",
        source="IOI 2013",
        statement_tex=read_resource("statement.tex"),
        statement_pdf=pdf,
        validator=build_validator_script(),
        # The Python solver is left out: PyPy cannot start within problemtools' memory limit.
        solutions={"reference.cpp": read_resource("reference.cpp")},
        samples=(cases.index(next(matches, min(cases, key=lambda case: case.size))),),
        groups=tuple(
            ScoredGroup(str(subtask.id), subtask.points, subtask_case_indexes(task, subtask))
            for subtask in subtasks_with_cases(task)
        ),
        files=files if with_stubs else {},
    )
