"""The report on a contestant's own tests: a line for each, and the files of those that fail."""

from rich.console import Console
from rich.text import Text

from grader.common.text import counted, printable
from grader.reports.cells import show_memory, show_seconds, verdict_style
from grader.reports.conditions import print_conditions, print_notes, print_skipped
from grader.reports.excerpts import print_excerpt
from grader.reports.failure_details import print_compile_error, print_hints
from grader.sandbox.untrusted_files import read_plain_file
from grader.scoring.results import SolutionResult
from grader.scoring.scoreboard import Scoreboard
from grader.tasktypes.transcript import KEPT_OUTPUT_BYTES
from grader.verdicts.verdict import CaseResult, Verdict

FAILURES_SHOWN = 2
NO_CHECKER = "The task's checker is not here. It may accept other outputs, and so yours."


def print_own_tests(
    console: Console, scoreboard: Scoreboard, solution: SolutionResult, *, with_rows: bool
) -> None:
    """Print the passes first, so that the failures stay on the screen."""
    if solution.compile_error is not None:
        print_compile_error(console, solution.name, solution.compile_error)
    shown = sorted(solution.failures, key=lambda result: result.case.size)[:FAILURES_SHOWN]
    width = max((len(printable(result.case.name)) for result in solution.cases), default=0)
    for result in (each for each in solution.cases if each not in shown):
        if with_rows or result.is_unchecked or not result.accepted:
            console.print(_row(result, width))
        if result.is_unchecked:
            print_excerpt(console, "Output, with no answer to check it against", result.output)
    for result in shown:
        console.print(_row(result, width))
        _print_files(console, result)
        print_hints(console, result, solution.warnings if result is shown[-1] else ())
        console.print()
    is_doubted = any(
        each.key == "assumed" and isinstance(each.value, list) and "checker" in each.value
        for each in scoreboard.task.provenance.assumptions
    )
    if is_doubted and any(each.verdict is Verdict.WA for each in shown):
        console.print(Text(NO_CHECKER, "yellow"))
    print_conditions(console, scoreboard.task, scoreboard.isolation)
    print_notes(console, solution.program, solution.notes, has_failed=bool(shown))
    print_skipped(console, solution.skipped)
    if solution.compile_error is None:
        console.print(_total(solution))


def _row(result: CaseResult, width: int) -> Text:
    verdict, usage = result.verdict, result.usage
    word = (
        Text("  -") if result.is_unchecked else Text(f"{verdict.name:>3}", verdict_style(verdict))
    )
    figures = f"{show_seconds(usage.cpu_seconds)} {show_memory(usage):>10}"
    return Text.assemble(word, f"  {printable(result.case.name):{width}}  {figures}")


def _print_files(console: Console, result: CaseResult) -> None:
    case = result.case
    print_excerpt(console, "Input", read_plain_file(case.input, KEPT_OUTPUT_BYTES))
    has_answer = case.is_checked and case.answer.is_file() and case.answer.stat().st_size
    if has_answer and result.verdict in (Verdict.WA, Verdict.PA):
        print_excerpt(console, "Expected", read_plain_file(case.answer, KEPT_OUTPUT_BYTES))
    if result.output:
        print_excerpt(console, "Output", result.output)
    cause, *quoted = result.full_detail.split("\n")
    console.print(Text(cause, verdict_style(result.verdict)))
    for line in quoted:
        console.print(Text(f"  | {line}", "dim"))


def _total(solution: SolutionResult) -> Text:
    judged = [result for result in solution.cases if not result.is_unchecked]
    name = printable(solution.name)
    if not judged:
        return Text(f"{name} ran {counted(len(solution.cases), 'input')}, with no answer.", "bold")
    passed = sum(result.accepted for result in judged)
    style = verdict_style(Verdict.AC if passed == len(judged) else Verdict.WA)
    return Text(f"{name} passed {passed:,} of {counted(len(judged), 'case')}.", style)
