"""Looking for the faulty line while the user watches, and showing it."""

from collections.abc import Sequence

from rich.console import Console
from rich.text import Text

from grader.diagnosis.faults import Fault, cases_to_check, find_fault
from grader.judge.session import Jury
from grader.languages.program import Program
from grader.reports.console import live_progress
from grader.text import printable
from grader.verdicts.verdict import CaseResult


def look_for_fault(
    jury: Jury, program: Program | None, failures: Sequence[CaseResult]
) -> Fault | None:
    """With a sign of life, since it builds again."""
    if not (program and (candidates := cases_to_check(failures, program))):
        return None
    with live_progress() as progress:
        progress("Looking for the faulty line", 0, 1)
        return find_fault(jury, program, candidates)


def print_fault(console: Console, fault: Fault | None) -> None:
    if fault:
        console.print(Text(f"With checks on, on {printable(fault.case)}:", "dim"))
        console.print(Text.assemble((f"{fault.place}: ", "bold"), (fault.what, "bold red")))
        if fault.source:
            console.print(Text(f"  | {fault.source}"))
