"""Reports on a contestant's own tests: one line per test, and the input and output of failures."""

from rich.console import Console
from rich.text import Text

from grader.common.text import pluralize, printable
from grader.reports.cells import format_memory, format_seconds, verdict_style
from grader.reports.conditions import print_conditions, print_notes, print_skipped_count
from grader.reports.excerpts import print_excerpt
from grader.reports.failure_details import print_compile_error, print_hints
from grader.sandbox.untrusted_files import read_plain_file
from grader.scoring.results import SolutionResult
from grader.scoring.scoreboard import Scoreboard
from grader.task.task import Task
from grader.tasktypes.transcript import KEPT_OUTPUT_BYTES
from grader.verdicts.verdict import CaseResult, Verdict

MAX_FAILURES_IN_DETAIL = 2
MISSING_CHECKER_NOTE = (
    "The task's checker is not here. The real judge may still accept your output."
)


def print_own_tests(
    console: Console, scoreboard: Scoreboard, solution: SolutionResult, *, with_rows: bool
) -> None:
    """Print the results of a contestant's own tests, with the smallest failing inputs in full.

    Those failures come last, so that they stay on the screen. If `with_rows` is false, the tests
    that passed are not listed.
    """
    if solution.compile_error is not None:
        print_compile_error(console, solution.name, solution.compile_error)
    _print_cases(console, solution, with_rows=with_rows)
    has_wrong_answer = any(result.verdict is Verdict.WA for result in _smallest_failures(solution))
    if has_wrong_answer and _is_checker_missing(scoreboard.task):
        console.print(Text(MISSING_CHECKER_NOTE, "yellow"))
    print_conditions(console, scoreboard.task, scoreboard.isolation)
    print_notes(console, solution.program, solution.notes, has_failed=bool(solution.failures))
    print_skipped_count(console, scoreboard.task, solution.skipped)
    if solution.compile_error is None:
        console.print(_summary_line(solution))


def _smallest_failures(solution: SolutionResult) -> list[CaseResult]:
    return sorted(solution.failures, key=lambda result: result.case.size)[:MAX_FAILURES_IN_DETAIL]


def _print_cases(console: Console, solution: SolutionResult, *, with_rows: bool) -> None:
    detailed = _smallest_failures(solution)
    name_width = max((len(printable(result.case.name)) for result in solution.cases), default=0)
    for result in solution.cases:
        if result not in detailed and (with_rows or result.is_unchecked or not result.accepted):
            console.print(_case_row(result, name_width))
        if result.is_unchecked:
            print_excerpt(console, "Output, with no answer to check it against", result.output)
    for result in detailed:
        console.print(_case_row(result, name_width))
        _print_failure_details(console, result)
        print_hints(console, result, solution.warnings if result is detailed[-1] else ())
        console.print()


def _is_checker_missing(task: Task) -> bool:
    """Return whether the task file lists the checker as assumed, which a handout's file does."""
    return any(
        guess.key == "assumed" and isinstance(guess.value, list) and "checker" in guess.value
        for guess in task.provenance.assumptions
    )


def _case_row(result: CaseResult, name_width: int) -> Text:
    verdict, usage = result.verdict, result.usage
    verdict_cell = (
        Text("  -") if result.is_unchecked else Text(f"{verdict.name:>3}", verdict_style(verdict))
    )
    figures = f"{format_seconds(usage.cpu_seconds)} {format_memory(usage):>10}"
    return Text.assemble(verdict_cell, f"  {printable(result.case.name):{name_width}}  {figures}")


def _print_failure_details(console: Console, result: CaseResult) -> None:
    """Print a failed case's input, its expected and actual output, and the cause."""
    case = result.case
    print_excerpt(console, "Input", read_plain_file(case.input, KEPT_OUTPUT_BYTES))
    has_answer = case.is_checked and case.answer.is_file() and case.answer.stat().st_size
    if has_answer and result.verdict in (Verdict.WA, Verdict.PA):
        print_excerpt(console, "Expected", read_plain_file(case.answer, KEPT_OUTPUT_BYTES))
    if result.output:
        print_excerpt(console, "Output", result.output)
    cause, *quoted_lines = result.full_detail.split("\n")
    console.print(Text(cause, verdict_style(result.verdict)))
    for line in quoted_lines:
        console.print(Text(f"  | {line}", "dim"))


def _summary_line(solution: SolutionResult) -> Text:
    checked = [result for result in solution.cases if not result.is_unchecked]
    name = printable(solution.name)
    if not checked:
        inputs = pluralize(len(solution.cases), "input")
        return Text(f"{name} ran on {inputs}, with no answer to check against.", "bold")
    passed_count = sum(result.accepted for result in checked)
    style = verdict_style(Verdict.AC if passed_count == len(checked) else Verdict.WA)
    return Text(f"{name} passed {passed_count:,} of {pluralize(len(checked), 'case')}.", style)
