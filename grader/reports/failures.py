"""Why a solution failed: the cause, the leads and one thing to try."""

from collections.abc import Sequence

from rich.console import Console
from rich.text import Text

from grader.errors import CompileError
from grader.reports.cells import verdict_style
from grader.scoring.results import Fault, SolutionResult
from grader.text import counted, printable
from grader.verdicts.verdict import CaseResult, Verdict

FAILURES_SHOWN = 3
FAILURE_LINES = 5
COMPILER_LINES = 40


def describe_failure(result: CaseResult) -> Text:
    """Give the verdict and its cause, then the line that failed or the end of standard error."""
    cause, *quoted = result.detail.split("\n")
    verdict = (result.verdict.name, verdict_style(result.verdict))
    text = Text.assemble(verdict, f" on {printable(result.case.name)}: {cause}")
    for line in quoted:
        text.append(f"\n  | {line}", "dim")
    return text


def print_hints(console: Console, result: CaseResult, warnings: Sequence[str]) -> None:
    """Print what follows a failure: the build's warnings, and one thing to try."""
    for warning in warnings:
        console.print(Text(f"  {printable(warning)}", "yellow"))
    _print_advice(console, result.advice)


def _print_advice(console: Console, advice: str) -> None:
    if advice:
        console.print(Text.assemble(("  Try: ", "bold"), printable(advice)))


def print_first_failures(console: Console, solution: SolutionResult) -> None:
    if not solution.failures:
        return
    console.print(Text(f"First failures, of {len(solution.failures)}", "bold"))
    first, *others = solution.failures
    hint_lines = len(solution.warnings) + bool(first.advice)
    console.print(describe_failure(first))
    print_hints(console, first, solution.warnings)
    lines_left = (
        FAILURE_LINES - hint_lines - len(describe_failure(first).wrap(console, console.width))
    )
    for result in others[: FAILURES_SHOWN - 1]:
        lines = describe_failure(result).wrap(console, console.width)
        lines_left -= len(lines)
        if lines_left >= 0:
            console.print(lines)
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
