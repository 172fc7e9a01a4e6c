"""Uses the generator and the reference that `resolve` found next to the solution."""

from dataclasses import replace
from pathlib import Path

from grader.common.errors import GraderError
from grader.common.text import format_ranges, shell_line
from grader.reports.conditions import unused_file_lines
from grader.reports.console import inform
from grader.resolve.stress_programs import StressPrograms
from grader.stress.counterexample import StressOptions
from grader.stress.draft_marks import GUESS_MARK, unchecked_lines


def with_found_programs(search: StressOptions, programs: StressPrograms) -> StressOptions:
    """Add the found programs to the options, and tell the user which files are used."""
    if programs.generator:
        _refuse_unchecked_draft(programs.generator)
    found = {"generator": programs.generator, "reference": programs.reference}
    if taken := [f"{path} as the {role}" for role, path in found.items() if path]:
        inform(f"Using {' and '.join(taken)}.")
    for line in unused_file_lines(programs.unused):
        inform(line)
    return replace(
        search,
        generator=search.generator or programs.generator,
        reference=search.reference or programs.reference,
        is_reference_guessed=bool(programs.reference),
    )


def _refuse_unchecked_draft(generator: Path) -> None:
    if lines := unchecked_lines(generator):
        raise GraderError(
            f'{generator} was not run, because "{GUESS_MARK}" still marks'
            f" line{'s' if lines[1:] else ''} {format_ranges(lines)}",
            "check each marked line against the statement, and delete its mark. To run the"
            f" draft as it is, add {shell_line('--gen', str(generator))}",
        )
