"""Prints why a solution failed: the causes, the compiler's messages and advice."""

import re
from collections.abc import Sequence

from rich.console import Console
from rich.text import Text

from grader.common.errors import CompileError
from grader.common.text import format_ranges, pluralize, printable, truncate
from grader.reports.cells import style_for_verdict
from grader.scoring.causes import Cause, group_failures_by_cause
from grader.scoring.results import Fault, SolutionResult
from grader.verdicts.verdict import CaseResult, Verdict, unsaid_warnings

# A cause that decides a subtask's verdict is always shown. Other causes fill up to this number.
MAX_CAUSES = 4
MAX_CASE_NAME_LENGTH = 48
MAX_COMPILER_LINES = 40
DIFFERENCE_ROWS = 3


def describe_failure(result: CaseResult) -> Text:
    """Format a failed case, as in "WA on 03: expected 5, got 4".

    After a crash, the next lines quote the source line that failed, or the end of stderr.
    """
    cause, *quoted_lines = result.full_detail.split("\n")
    verdict = (result.verdict.name, style_for_verdict(result.verdict))
    name = result.case.name
    if len(name) > MAX_CASE_NAME_LENGTH and "/" in name:
        name = f".../{name.rpartition('/')[2]}"
    text = Text.assemble(verdict, f" on {printable(name)}: {cause}")
    for line in quoted_lines:
        text.append(f"\n  | {line}", "dim")
    return text


def print_warnings_and_advice(
    console: Console, result: CaseResult, warnings: Sequence[str]
) -> None:
    """Print the compiler's warnings and the advice for a failed case."""
    _print_warnings(console, unsaid_warnings(warnings, [result]))
    _print_advice(console, result.advice)


def _print_warnings(console: Console, warnings: Sequence[str]) -> None:
    for warning in warnings:
        console.print(Text(f"  {printable(warning)}", "yellow"))


def _print_advice(console: Console, advice: str) -> None:
    if advice:
        console.print(Text.assemble(("  Try: ", "bold"), printable(advice)))


def print_failure_causes(console: Console, solution: SolutionResult) -> None:
    """Print each distinct cause of failure once, with its first case and the affected subtasks."""
    causes = group_failures_by_cause(solution)
    if not causes:
        return
    console.print(Text(f"Failed on {pluralize(len(solution.failures), 'case')}", "bold"))
    shown_causes = _choose_causes_to_print(causes)
    printed_advice = set()
    for cause in shown_causes:
        failure, prefix = cause.failures[0], ""
        if cause.subtasks and len(solution.subtasks) > 1:
            prefix = f"Subtask{'s' if cause.subtasks[1:] else ''} {format_ranges(cause.subtasks)}: "
        console.print(Text.assemble((prefix, "bold"), describe_failure(failure)))
        if cause is shown_causes[0]:  # only once, to keep the report short
            _print_difference(console, failure)
        if failure.advice not in printed_advice:
            _print_advice(console, failure.advice)
        printed_advice.add(failure.advice)
    if hidden_count := len(causes) - len(shown_causes):
        console.print(Text(f"... and {pluralize(hidden_count, 'more cause')}", "dim"))
    _print_warnings(console, solution.warnings)
    console.print()


def _print_difference(console: Console, failure: CaseResult) -> None:
    """Print the expected and the actual output around their first difference.

    Print nothing if each is one short line, because the failure's message already shows both, or
    if the program used the wrong files.
    """
    snippets = failure.checker_result.snippets
    if not snippets or (failure.hint and failure.hint.is_about_files):
        return
    if all(snippet.line_count <= 1 for snippet in snippets) and not re.match(
        r"(line|word) \d|.*\.\.\.", failure.cause
    ):
        return
    from grader.reports.panels import render_snippet_comparison

    panels = {"Expected": snippets[0], "Output": snippets[1]}
    for line in render_snippet_comparison(panels, console.width - 2, DIFFERENCE_ROWS):
        console.print(Text("  ") + line, soft_wrap=True)


def _choose_causes_to_print(causes: Sequence[Cause]) -> list[Cause]:
    """Choose the causes of failure to print.

    A cause that determines a subtask's verdict is always chosen. Others are added until there are
    MAX_CAUSES in total.
    """
    free_slots = MAX_CAUSES - sum(cause.is_decisive for cause in causes)
    return [cause for cause in causes if cause.is_decisive or (free_slots := free_slots - 1) >= 0]


def print_compile_error(
    console: Console, name: str, error: CompileError, max_lines: int = MAX_COMPILER_LINES
) -> None:
    lines = printable(str(error), multiline=True).split("\n")
    heading = (f"{printable(name)} does not compile", style_for_verdict(Verdict.CE))
    console.print(Text.assemble(heading, printable(f" with {error.toolchain}:")), soft_wrap=True)
    for line in lines[:max_lines]:
        console.print(Text(line[:400]), soft_wrap=True)
    if len(lines) > max_lines:
        more_lines = pluralize(len(lines) - max_lines, "more line")
        console.print(Text(f"... {more_lines}; grade --json shows the whole message.", "dim"))
    _print_advice(console, error.advice)


def print_faulty_line(console: Console, fault: Fault | None) -> None:
    """Print the source line of a bug, if a rerun with checks such as sanitizers found one."""
    if fault:
        console.print(
            Text(f"With extra checks on, {printable(fault.case)} shows this error:", "dim")
        )
        console.print(Text.assemble((f"{fault.place}: ", "bold"), (fault.what, "bold red")))
        if fault.source:
            console.print(Text(truncate(f"  | {fault.source}", console.width)))
