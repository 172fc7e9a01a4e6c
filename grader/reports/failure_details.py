"""Why a solution failed: the cause, the leads and one thing to try."""

from collections.abc import Sequence

from rich.console import Console
from rich.text import Text

from grader.common.errors import CompileError
from grader.common.text import as_ranges, counted, printable
from grader.reports.cells import verdict_style
from grader.scoring.causes import causes_of
from grader.scoring.results import Fault, SolutionResult
from grader.verdicts.verdict import CaseResult, Verdict

# Causes that decide no subtask's verdict are shown only while there are no more than this in all.
CAUSES_SHOWN = 4
CASE_NAME_LENGTH = 48
COMPILER_LINES = 40


def describe_failure(result: CaseResult) -> Text:
    """Give the verdict and its cause, then the line that failed or the end of standard error."""
    cause, *quoted = result.full_detail.split("\n")
    verdict = (result.verdict.name, verdict_style(result.verdict))
    name = result.case.name
    if len(name) > CASE_NAME_LENGTH and "/" in name:
        name = f".../{name.rpartition('/')[2]}"
    text = Text.assemble(verdict, f" on {printable(name)}: {cause}")
    for line in quoted:
        text.append(f"\n  | {line}", "dim")
    return text


def print_hints(console: Console, result: CaseResult, warnings: Sequence[str]) -> None:
    """Print what follows a failure: the build's warnings, and one thing to try."""
    _print_warnings(console, warnings)
    _print_advice(console, result.advice)


def _print_warnings(console: Console, warnings: Sequence[str]) -> None:
    for warning in warnings:
        console.print(Text(f"  {printable(warning)}", "yellow"))


def _print_advice(console: Console, advice: str) -> None:
    if advice:
        console.print(Text.assemble(("  Try: ", "bold"), printable(advice)))


def print_causes(console: Console, solution: SolutionResult) -> None:
    """Print each distinct cause once, with its first case and the subtasks that it costs."""
    causes = causes_of(solution)
    if not causes:
        return
    console.print(Text(f"Failed on {counted(len(solution.failures), 'case')}", "bold"))
    room = CAUSES_SHOWN - sum(cause.is_decisive for cause in causes)
    shown = [cause for cause in causes if cause.is_decisive or (room := room - 1) >= 0]
    advice_given = set()
    for cause in shown:
        first, where = cause.failures[0], ""
        if cause.subtasks and len(solution.subtasks) > 1:
            where = f"Subtask{'s' if cause.subtasks[1:] else ''} {as_ranges(cause.subtasks)}: "
        console.print(Text.assemble((where, "bold"), describe_failure(first)))
        if first.advice not in advice_given:
            _print_advice(console, first.advice)
        advice_given.add(first.advice)
    if len(shown) < len(causes):
        console.print(Text(f"... and {counted(len(causes) - len(shown), 'more cause')}", "dim"))
    _print_warnings(console, solution.warnings)
    console.print()


def print_compile_error(
    console: Console, name: str, error: CompileError, most: int = COMPILER_LINES
) -> None:
    lines = printable(str(error), multiline=True).split("\n")
    heading = (f"{printable(name)} does not compile", verdict_style(Verdict.CE))
    console.print(Text.assemble(heading, printable(f" with {error.toolchain}:")), soft_wrap=True)
    for line in lines[:most]:
        console.print(Text(line[:400]), soft_wrap=True)
    if len(lines) > most:
        console.print(Text(f"... {counted(len(lines) - most, 'more line')} in grade --json", "dim"))
    _print_advice(console, error.advice)


def print_fault(console: Console, fault: Fault | None) -> None:
    if fault:
        console.print(Text(f"With checks on, on {printable(fault.case)}:", "dim"))
        console.print(Text.assemble((f"{fault.place}: ", "bold"), (fault.what, "bold red")))
        if fault.source:
            console.print(Text(f"  | {fault.source}"))
