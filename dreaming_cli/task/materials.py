"""What this task adds to an exported package."""

from pathlib import Path

from dreaming_cli.bundle import validator_program
from dreaming_cli.task.definition import resource
from dreaming_cli.task.generation.edges import SAMPLE
from grader.errors import GraderError
from grader.export.package import Materials
from grader.files.entries import disk_file


def make_materials(statement: Path | None) -> Materials:
    pdf = disk_file(statement).read() if statement else None
    if pdf is not None and b"%PDF-" not in pdf[:1024]:
        raise GraderError(f"{statement}: not a PDF file")
    return Materials(
        title="Dreaming",
        source="IOI 2013",
        statement_tex=resource("statement.tex"),
        statement_pdf=pdf,
        validator=validator_program(),
        # Not the Python solver: problemtools limits address space, and PyPy cannot start in it.
        solutions={"reference.cpp": resource("reference.cpp")},
        sample_input=SAMPLE.encode(),
    )
