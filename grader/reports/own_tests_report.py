"""Prints the results on tests that a contestant keeps beside their source file, such as samples.

The contestant may see these tests, so a failure is shown with its input and output.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from itertools import accumulate
from typing import TYPE_CHECKING

from rich.cells import cell_len
from rich.console import Console
from rich.text import Text

from grader.common.text import format_shell_command, pluralize, printable, truncate_middle
from grader.languages import languages_for
from grader.reports.cells import MIN_NAME_WIDTH, format_memory, format_seconds, style_for_verdict
from grader.reports.conditions import (
    print_judging_conditions,
    print_skipped_count,
    print_solution_notes,
    print_task_choice_note,
)
from grader.reports.excerpts import print_excerpt
from grader.reports.failure_details import print_compile_error
from grader.scoring.results import SolutionResult
from grader.scoring.scoreboard import Scoreboard
from grader.task.task import Task
from grader.tasktypes.transcript import Transcript
from grader.verdicts.verdict import CaseResult, Verdict

if TYPE_CHECKING:
    from grader.reports.failed_case import FailedCaseView

SCREEN_HEIGHT = 24  # in a pipe, and in a shorter terminal
PROMPT_HEIGHT = 2  # the command and the next prompt, or the status line of --watch and the cursor
FAULT_HEIGHT = 3  # the faulty line, which a rerun with checks may add after the report
# Rows beyond this number may scroll off the screen, so they take no space from a failure.
COMPILE_ERROR_FRAME_HEIGHT = 4  # its heading, the count of omitted lines, and the advice
MAX_RESERVED_ROWS = 5
MAX_PASSED_ROWS = 2  # above a failure that needs the space
MIN_CAUSE_WIDTH = 10
FIGURES_WIDTH = len("TLE    1.000 s  100.0 MiB")
MISSING_CHECKER_NOTE = (
    "The task's checker is not here. The real judge may still accept your output."
)

# Runs a failed case of an interactive task again, and records the dialogue. None means it cannot.
Replay = Callable[[CaseResult], tuple[CaseResult, Transcript] | None]


def print_contestant_test_results(
    console: Console,
    scoreboard: Scoreboard,
    solution: SolutionResult,
    *,
    with_rows: bool,
    replay: Replay | None = None,
) -> None:
    """Print a row for each test that a contestant supplied, and one failure in detail.

    The failed test with the smallest input is the one shown. It comes after the rows, and is cut to
    fit on the screen. If `with_rows` is false, the tests that passed are not listed.
    """
    if solution.compile_error is not None:
        height = _count_free_rows(console, scoreboard, solution) - COMPILE_ERROR_FRAME_HEIGHT
        line_count = _count_fitting_lines(str(solution.compile_error), console.width, height)
        print_compile_error(console, solution.name, solution.compile_error, line_count)
    rows = [
        result
        for result in solution.cases
        if with_rows or result.is_unchecked or not result.accepted
    ]
    if solution.failures:
        _print_rows_and_failures(console, scoreboard, solution, rows, replay)
    else:
        _print_case_rows(console, solution, rows)
    _print_footer(console, scoreboard, solution)


def _print_footer(console: Console, scoreboard: Scoreboard, solution: SolutionResult) -> None:
    failures = solution.failures
    has_wrong_answer = any(result.verdict is Verdict.WA for result in failures)
    if has_wrong_answer and _is_checker_missing(scoreboard.task):
        console.print(Text(MISSING_CHECKER_NOTE, "yellow"))
    print_judging_conditions(console, scoreboard.task, scoreboard.isolation)
    print_solution_notes(
        console, solution.program, solution.notes, has_failed=bool(failures), failures=failures
    )
    print_skipped_count(console, scoreboard.task, solution.skipped)
    if solution.compile_error is None:
        console.print(_format_passed_summary(solution))


def _print_rows_and_failures(
    console: Console,
    scoreboard: Scoreboard,
    solution: SolutionResult,
    rows: Sequence[CaseResult],
    replay: Replay | None,
) -> None:
    """Print a row for each case, then the details of the failed case with the smallest input.

    The second smallest failed case is shown in detail too, if both fit on the screen.
    """
    task, name_width = scoreboard.task, _measure_name_column(console, solution)
    smallest, *others = sorted(solution.failures, key=lambda result: result.case.size)
    rows = [result for result in rows if result is not smallest]
    details = _make_failed_case_view(console, task, smallest, solution.warnings, replay)
    height = _count_free_rows(console, scoreboard, solution) - 1  # the failure's own row
    row_height = _count_printed_rows(console, partial(_print_case_rows, console, solution, rows))
    spare_height = height - row_height - details.count_screen_rows(details.render_in_full())
    second_lines: list[Text] = []
    if others and not task.type.is_interactive:
        second = _make_failed_case_view(console, task, others[0])
        if second.count_screen_rows(lines := second.render_in_full()) < spare_height:
            second_lines = [_format_case_row(others[0], name_width), *lines, Text()]
            rows.remove(others.pop(0))
    print_rows = partial(_print_case_rows, console, solution, rows, merge_passed=spare_height < 0)
    print_rows()
    height -= min(_count_printed_rows(console, print_rows), MAX_RESERVED_ROWS) + len(second_lines)
    if others:
        option = format_shell_command(f"--case={others[0].case.name}")
        console.print(Text(printable(f"To see another failure in full, add {option}"), "dim"))
        height -= 1
    for line in (*second_lines, _format_case_row(smallest, name_width), *details.lines(height)):
        console.print(line, soft_wrap=True)


def _make_failed_case_view(
    console: Console,
    task: Task,
    result: CaseResult,
    warnings: Sequence[str] = (),
    replay: Replay | None = None,
) -> "FailedCaseView":
    from grader.reports.failed_case import FailedCaseView

    if not (replay and task.type.is_interactive):
        return FailedCaseView(console, task, result, warnings)
    # Rerun the case to record its dialogue. A TLE is not rerun, as that would double the wait.
    # If the rerun gets another verdict, its dialogue does not explain the failure.
    second_run = None if result.verdict is Verdict.TLE else replay(result)
    if not second_run or second_run[0].verdict is not result.verdict:
        advice = "; ".join(filter(None, [result.advice, "see the dialogue with dreaming run"]))
        return FailedCaseView(console, task, replace(result, advice=advice), warnings)
    from grader.reports.single_run import format_dialogue_excerpt
    from grader.verdicts.debug_output import without_crash_report

    runs, transcript = second_run[1].runs, second_run[1]
    # The first run keeps no stderr if the interactor ended first, as a crash may follow from that.
    stderr = result.usage.stderr_tail or b"".join(
        without_crash_report(run.stderr_tail) for run in runs
    )
    result = replace(result, usage=replace(result.usage, stderr_tail=stderr))
    dialogue = format_dialogue_excerpt(transcript, len({run.process for run in runs}) > 1)
    return FailedCaseView(console, task, result, warnings, dialogue)


def _count_free_rows(console: Console, scoreboard: Scoreboard, solution: SolutionResult) -> int:
    """Return how many terminal rows are left for test results, after the header and the footer."""
    height = max(console.height if console.file.isatty() else 0, SCREEN_HEIGHT) - PROMPT_HEIGHT
    height -= _count_printed_rows(
        console, partial(print_task_choice_note, console, scoreboard.task)
    )
    height -= _count_printed_rows(console, partial(_print_footer, console, scoreboard, solution))
    origin = solution.program and solution.program.origin
    has_checks = origin and any(language.has_checks for language in languages_for(origin.code.main))
    return height - FAULT_HEIGHT if has_checks else height


def _count_fitting_lines(text: str, width: int, height: int) -> int:
    """Return how many first lines of `text` fit on the screen when wrapped, but at least one."""
    rows = accumulate(max(1, math.ceil(cell_len(line) / width)) for line in text.split("\n"))
    return max(1, sum(row_count <= height for row_count in rows))


def _count_printed_rows(console: Console, print_part: Callable[[], None]) -> int:
    with console.capture() as capture:
        print_part()
    return capture.get().count("\n")


def _print_case_rows(
    console: Console,
    solution: SolutionResult,
    rows: Sequence[CaseResult],
    *,
    merge_passed: bool = False,
) -> None:
    """Print a row for each case. With `merge_passed`, one row counts all the passed cases."""
    passed = [result for result in rows if result.accepted and not result.is_unchecked]
    if merge_passed and len(passed) > MAX_PASSED_ROWS:
        console.print(
            Text.assemble((" AC", style_for_verdict(Verdict.AC)), f"  {len(passed):,} cases")
        )
        rows = [result for result in rows if result.is_unchecked or not result.accepted]
    name_width = _measure_name_column(console, solution)
    for result in rows:
        row = _format_case_row(result, name_width)
        console.print(_append_cause(row, result, console.width), soft_wrap=True)
        if result.is_unchecked:
            print_excerpt(console, "Output, with no answer to check it against", result.output)


def _append_cause(row: Text, result: CaseResult, width: int) -> Text:
    """Add as much of a failure's cause to its row as fits in `width` columns."""
    room = width - row.cell_len - 2
    if result.accepted or room < MIN_CAUSE_WIDTH:
        return row
    from grader.reports.panels import clip_to_width

    return Text.assemble(row, f"  {clip_to_width(result.full_cause, room)}")


def _measure_name_column(console: Console, solution: SolutionResult) -> int:
    widths = (cell_len(printable(result.case.name)) for result in solution.cases)
    return min(max(widths, default=0), max(console.width - FIGURES_WIDTH, MIN_NAME_WIDTH))


def _is_checker_missing(task: Task) -> bool:
    """Return whether the real judge may have a checker that we lack.

    If so, dreaming.yaml lists "checker" under "assumed". This happens when a task is set up from
    the files given to contestants.
    """
    return any(
        guess.key == "assumed" and isinstance(guess.value, list) and "checker" in guess.value
        for guess in task.provenance.assumptions
    )


def _format_case_row(result: CaseResult, name_width: int) -> Text:
    verdict, usage = result.verdict, result.usage
    verdict_cell = (
        Text("  -")
        if result.is_unchecked
        else Text(f"{verdict.name:>3}", style_for_verdict(verdict))
    )
    figures = f"{format_seconds(usage.cpu_seconds)} {format_memory(usage):>10}"
    name = truncate_middle(printable(result.case.name), name_width)
    return Text.assemble(verdict_cell, f"  {name}{' ' * (name_width - cell_len(name))}  {figures}")


def _format_passed_summary(solution: SolutionResult) -> Text:
    checked = [result for result in solution.cases if not result.is_unchecked]
    name = printable(solution.name)
    if not checked:
        inputs = pluralize(len(solution.cases), "input")
        return Text(f"{name} ran on {inputs}, with no answer to check against.", "bold")
    passed_count = sum(result.accepted for result in checked)
    style = style_for_verdict(Verdict.AC if passed_count == len(checked) else Verdict.WA)
    return Text(f"{name} passed {passed_count:,} of {pluralize(len(checked), 'case')}.", style)
