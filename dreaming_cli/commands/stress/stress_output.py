"""Prints the result of the `stress` command, as text or as JSON."""

import sys
from collections.abc import Mapping
from dataclasses import replace
from itertools import chain

from dreaming_cli.commands.output import write_result
from dreaming_cli.reports.failing_forest import failing_forest_json_fields, print_failing_forest
from dreaming_cli.task.definition import FORMAT
from grader.common.errors import CompileError
from grader.common.frozen import frozen
from grader.common.text import pluralize, printable
from grader.judge.session import Session
from grader.reports.conditions import print_judging_conditions, print_solution_notes
from grader.reports.console import make_console
from grader.reports.excerpts import print_excerpt
from grader.reports.failure_details import print_compile_error, print_faulty_line
from grader.reports.json_and_csv import SCHEMA
from grader.reports.stress_report import counterexample_to_json, print_counterexample, stream_json
from grader.scoring.results import Fault
from grader.stress.counterexample import (
    StressOptions,
    StressResult,
)
from grader.task.task import Task


@frozen
class StressReport:
    """Prints the result of stress testing one solution, as text or, with --json, as JSON."""

    solution_name: str
    options: StressOptions
    as_json: bool
    spoilers: bool
    draft_command: str  # writes a generator that the next search finds

    def print_compile_error(self, error: CompileError) -> None:
        if self.as_json:
            message = printable(str(error), multiline=True)
            self._print_json({"tried": 0, "compile_error": message, "notes": [], "failure": None})
        else:
            print_compile_error(make_console(), self.solution_name, error)

    def print_unjudged_input(self, text: bytes) -> None:
        """Print an input that could not be judged to stderr, where the error message follows."""
        print_excerpt(make_console(sys.stderr), "Input", text)

    def print_result(
        self,
        session: Session,
        result: StressResult,
        fault: Fault | None,
        saved_to: str | None,
        repeat_command: str,
    ) -> None:
        """Print the result, ending with the command line that repeats the search."""
        task, example = session.task, result.counterexample
        options, spoilers = self.options, self.spoilers
        is_dreaming = task.provenance.format == FORMAT
        if self.as_json:
            self._print_json(
                _result_to_json(result, fault, is_dreaming=is_dreaming, spoilers=spoilers)
            )
            return
        console = make_console()
        if example and is_dreaming:
            origin = _describe_input_origin(result, options, spoilers=spoilers)
            print_failing_forest(console, example, origin, result.program, spoilers=spoilers)
        elif example:
            print_counterexample(console, example, result.program, task)
        print_faulty_line(console, fault)
        without_assumptions = replace(task, provenance=replace(task.provenance, assumptions=()))
        print_judging_conditions(
            console,
            task if task.uses_contestant_tests else without_assumptions,
            session.workspace.isolation,
            has_score=False,
        )
        print_solution_notes(
            console,
            result.program,
            [*_assumption_notes(task), *result.notes],
            has_failed=bool(example),
            failures=[example.result] if example else [],
        )
        if not example:
            self._print_no_failure(result, task)
        if example and saved_to:
            console.print(f"Saved to {printable(saved_to)}")
        if example and (spoilers or not options.start):
            console.print(f"To repeat: {repeat_command}", soft_wrap=True)

    def _print_no_failure(self, result: StressResult, task: Task) -> None:
        """Say that no input failed, and suggest --write-gen if there was no generator."""
        console, options = make_console(), self.options
        console.print(_no_failure_message(result, options, has_cases=bool(task.cases)))
        if not (task.provenance.format == FORMAT or options.generator or options.start):
            console.print(f"To draft a generator: {self.draft_command}", soft_wrap=True)

    def _print_json(self, fields: Mapping[str, object]) -> None:
        heading = {
            "schema": SCHEMA,
            "name": printable(self.solution_name),
            "seed": self.options.seed,
            "generator": self.options.generator and printable(str(self.options.generator)),
            "reference": self.options.reference and printable(str(self.options.reference)),
        }
        write_result(None, map(str.encode, chain(stream_json({**heading, **fields}), "\n")))


def _assumption_notes(task: Task) -> list[str]:
    """Return a note for each guessed task setting that can change a verdict, such as a limit.

    Guesses about subtasks and points are left out, because `stress` gives no score.
    """
    relevant = (
        assumption
        for assumption in task.provenance.assumptions
        if assumption.key not in ("subtasks", "points", "tests") and not task.uses_contestant_tests
    )
    return [f"Assumed: {assumption.text}" for assumption in relevant]


def _describe_input_origin(result: StressResult, options: StressOptions, *, spoilers: bool) -> str:
    assert result.counterexample
    if options.start or result.counterexample.origin.startswith("case "):
        # The name of a case can give away the idea of the solution.
        return (
            printable(str(options.start or result.counterexample.origin))
            if spoilers
            else "the given input"
        )
    return printable(f"{result.counterexample.origin}, after {result.search_seconds:.1f} s")


def _no_failure_message(result: StressResult, options: StressOptions, *, has_cases: bool) -> str:
    if options.start:
        return printable(f"Accepted on {options.start}, so there is nothing to shrink.")
    if has_cases and not options.generator:
        cases = pluralize(result.inputs_tried, "case")
        return f"No failure in {cases}. To try more inputs, add --gen."
    tried = pluralize(result.inputs_tried - result.cases_tried, "input")
    if result.cases_tried:
        tried += f" and {pluralize(result.cases_tried, 'case')}"
    message = f"No failure in {tried} (seed {options.seed}, {result.search_seconds:.1f} s)."
    if result.seeds_skipped:
        message += f" The generator skipped {pluralize(result.seeds_skipped, 'seed')}."
    return message


def _result_to_json(
    result: StressResult, fault: Fault | None, *, is_dreaming: bool, spoilers: bool
) -> dict[str, object]:
    failure = None
    if example := result.counterexample:
        failure = counterexample_to_json(example, fault, result.program)
        failure |= failing_forest_json_fields(example, spoilers=spoilers) if is_dreaming else {}
    return {
        "tried": result.inputs_tried,
        "compile_error": "",
        "debug": result.program.is_debug,
        "notes": list(map(printable, result.notes)),
        "failure": failure,
    }
