"""What Dreaming gives to an exported package."""

from dreaming_cli.reader import read_forest
from dreaming_cli.single_file import validator_program
from dreaming_cli.task.definition import resource
from dreaming_cli.task.file_audit import check_answer
from dreaming_cli.task.generation.edges import SAMPLE
from grader.common.progress import Progress
from grader.export.writer import Materials, ScoredGroup, members_of, tested_subtasks
from grader.task.task import Task


def dreamings_materials(
    task: Task, pdf: bytes | None, progress: Progress, *, with_stubs: bool
) -> Materials:
    """Gather the materials, or raise `GraderError` for an answer that is not the solver's."""
    cases, sample = task.cases, SAMPLE.encode()
    for index, case in enumerate(cases):
        progress("Checking answers", index, len(cases))
        check_answer(read_forest(case.read_input()), case.answer.read_bytes(), case.location)
    # The sample is one of the cases, so that a package holds exactly what its source does.
    found = (each for each in cases if each.size == len(sample) and each.read_input() == sample)
    stubs = {name: text for stub in task.rules.stubs.values() for name, text in stub.files.items()}
    # CMS builds those in sol/ with each submission, and hands out those in att/.
    files = {f"{folder}/{name}": text for name, text in stubs.items() for folder in ("sol", "att")}
    return Materials(
        title="Dreaming",
        source="IOI 2013",
        statement_tex=resource("statement.tex"),
        statement_pdf=pdf,
        validator=validator_program(),
        # Not the Python solver: problemtools limits address space, and PyPy cannot start in it.
        solutions={"reference.cpp": resource("reference.cpp")},
        samples=(cases.index(next(found, min(cases, key=lambda case: case.size))),),
        groups=tuple(
            ScoredGroup(str(each.id), each.points, members_of(task, each))
            for each in tested_subtasks(task)
        ),
        files=files if with_stubs else {},
    )
