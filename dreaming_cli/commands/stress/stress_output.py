"""What `stress` prints of its result, and in what order."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import chain

from dreaming_cli.commands.output import write_result
from dreaming_cli.reports.failing_forest import forest_fields, print_forest
from dreaming_cli.task.definition import FORMAT
from grader.common.errors import CompileError
from grader.common.frozen import frozen
from grader.common.text import counted, printable
from grader.judge.session import Session
from grader.reports.conditions import print_conditions, print_notes
from grader.reports.console import make_console
from grader.reports.failure_details import print_compile_error, print_fault
from grader.reports.json_and_csv import SCHEMA
from grader.reports.stress_report import counterexample_document, json_pieces, print_counterexample
from grader.scoring.results import Fault
from grader.stress.counterexample import (
    StressOptions,
    StressResult,
)
from grader.task.task import Task


@frozen
class StressReport:
    """Reports on one solution, as the options ask."""

    name: str  # the solution's
    search: StressOptions
    as_json: bool
    spoilers: bool

    def report_compile_error(self, error: CompileError) -> None:
        if self.as_json:
            message = printable(str(error), multiline=True)
            self._print_json({"tried": 0, "compile_error": message, "notes": [], "failure": None})
        else:
            print_compile_error(make_console(), self.name, error)

    def report(
        self,
        session: Session,
        result: StressResult,
        fault: Fault | None,
        saved_to: str | None,
        again: str,
    ) -> None:
        """Print the result. `again` is the command that repeats the search."""
        task, found, search, spoilers = session.task, result.found, self.search, self.spoilers
        is_dreaming = task.provenance.format == FORMAT
        if self.as_json:
            self._print_json(_document(result, fault, is_dreaming=is_dreaming, spoilers=spoilers))
            return
        console = make_console()
        if found and is_dreaming:
            origin = _origin(result, search, spoilers=spoilers)
            print_forest(console, found, origin, result.program, spoilers=spoilers)
        elif found:
            print_counterexample(console, found, result.program)
        print_fault(console, fault)
        plain = replace(task, provenance=replace(task.provenance, assumptions=()))
        print_conditions(console, task if task.is_own else plain, session.workspace.isolation)
        print_notes(
            console, result.program, [*_assumptions(task), *result.notes], has_failed=bool(found)
        )
        if not found:
            console.print(_no_failure(result, search, has_cases=bool(task.cases)))
        if found and saved_to:
            console.print(f"Saved to {printable(saved_to)}")
        if found and (spoilers or not search.start):
            console.print(f"To repeat: {again}", soft_wrap=True)

    def _print_json(self, fields: Mapping[str, object]) -> None:
        heading = {"schema": SCHEMA, "name": printable(self.name), "seed": self.search.seed}
        write_result(None, map(str.encode, chain(json_pieces({**heading, **fields}), "\n")))


def _assumptions(task: Task) -> list[str]:
    """List the guesses that a verdict can rest on. Those about points do not matter here."""
    guesses = (
        each
        for each in task.provenance.assumptions
        if each.key not in ("subtasks", "points", "tests") and not task.is_own
    )
    return [f"Assumed: {each.text}" for each in guesses]


def _origin(result: StressResult, search: StressOptions, *, spoilers: bool) -> str:
    assert result.found
    if search.start or result.found.origin.startswith("case "):
        # A case's name tells what it aims at.
        return (
            printable(str(search.start or result.found.origin)) if spoilers else "the given input"
        )
    return printable(f"{result.found.origin}, after {result.seconds:.1f} s")


def _no_failure(result: StressResult, search: StressOptions, *, has_cases: bool) -> str:
    if search.start:
        return printable(f"Accepted on {search.start}; nothing to shrink.")
    if has_cases and not search.generator:
        return f"No failure in {counted(result.tried, 'case')}. To try more inputs, add --gen."
    tried = counted(result.tried, "input")
    return f"No failure in {tried} (seed {search.seed}, {result.seconds:.1f} s)."


def _document(
    result: StressResult, fault: Fault | None, *, is_dreaming: bool, spoilers: bool
) -> dict[str, object]:
    failure = None
    if found := result.found:
        failure = counterexample_document(found, fault, result.program)
        failure |= forest_fields(found, spoilers=spoilers) if is_dreaming else {}
    notes = list(map(printable, result.notes))
    return {"tried": result.tried, "compile_error": "", "notes": notes, "failure": failure}
