"""Makes `stress` use a generator and a brute force found next to the solution, such as gen.py."""

from dataclasses import replace
from pathlib import Path

from grader.common.errors import GraderError
from grader.common.text import format_ranges, format_shell_command
from grader.reports.conditions import format_unused_files
from grader.reports.console import print_status
from grader.resolve.stress_programs import StressPrograms
from grader.stress.counterexample import StressOptions
from grader.stress.draft_marks import GUESS_MARK, find_guess_line_numbers


def add_found_programs(search: StressOptions, programs: StressPrograms) -> StressOptions:
    """Return the options plus the generator and reference solution found next to the solution.

    Also tell the user which files these are.
    """
    if programs.generator:
        _refuse_generator_with_guesses(programs.generator)
    found = {"generator": programs.generator, "reference": programs.reference}
    if taken := [f"{path} as the {role}" for role, path in found.items() if path]:
        print_status(f"Using {' and '.join(taken)}.")
    for line in format_unused_files(programs.unused):
        print_status(line)
    return replace(
        search,
        generator=search.generator or programs.generator,
        reference=search.reference or programs.reference,
        is_reference_guessed=bool(programs.reference),
    )


def _refuse_generator_with_guesses(generator: Path) -> None:
    if lines := find_guess_line_numbers(generator):
        raise GraderError(
            f"{generator} was not run, because it still has our guesses on"
            f" line{'s' if lines[1:] else ''} {format_ranges(lines)}",
            f'check each guess against the statement, and delete its "{GUESS_MARK}" comment. To run'
            f" the generator unchecked, add {format_shell_command('--gen', str(generator))}",
        )
