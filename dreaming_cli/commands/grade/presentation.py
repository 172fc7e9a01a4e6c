"""One go at grading the solutions, and what `grade` prints of it."""

import contextlib
import sys
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import click

from dreaming_cli.commands.arguments.session_options import SessionOptions
from dreaming_cli.commands.output import write_result
from dreaming_cli.task.definition import FORMAT
from grader.errors import GraderError
from grader.judge.grading import grade
from grader.judge.selection import Selection
from grader.judge.session import Jury
from grader.reports.console import live_progress, make_console
from grader.reports.data import to_csv, to_json
from grader.reports.faults import look_for_fault, print_fault
from grader.reports.scoreboard import print_scoreboard
from grader.reports.solution import print_solution
from grader.scoring.results import Interrupted, Report
from grader.submissions.solutions import Solution
from grader.text import printable
from grader.verdicts.verdict import CaseResult, Verdict

MAX_STRESS_HINTS = 3


@dataclass(frozen=True)
class Presentation:
    """`is_one_input` if the tests are a single file, which is too little for a score."""

    as_json: bool
    csv: str | None
    pages: Path | None
    with_rows: bool
    is_one_input: bool

    @property
    def is_for_people(self) -> bool:
        return not self.as_json and self.csv != "-"

    @property
    def targets(self) -> list[Path]:
        return [Path(target) for target in (self.csv, self.pages) if target]

    def as_shown(self, report: Report) -> Report:
        unscored = (replace(s, points=s.points.with_passes_open()) for s in report.solutions)
        return replace(report, solutions=tuple(unscored)) if self.is_one_input else report

    def show(self, report: Report) -> None:
        report = self.as_shown(report)
        console = make_console(sys.stdout if self.is_for_people else sys.stderr)
        if len(report.solutions) == 1 and not report.not_graded:
            with_rows = self.with_rows and self.is_for_people
            print_solution(console, report, report.solutions[0], with_rows=with_rows)
        else:
            print_scoreboard(console, report)


@dataclass(frozen=True)
class Sitting:
    jury: Jury
    solutions: Sequence[Solution]
    jobs: int
    setup: SessionOptions
    presentation: Presentation

    def hold(self, selection: Selection) -> Report:
        """Grade and report. What Ctrl-C cuts short is shown, but is no JSON and replaces no CSV."""
        presentation = self.presentation
        try:
            with live_progress() as progress:
                report = grade(self.jury, self.solutions, self.jobs, progress, selection)
        except Interrupted as stop:
            if stop.report.solutions:
                with contextlib.suppress(OSError, SystemExit):  # the terminal may be gone
                    presentation.show(stop.report)
                    click.echo("Interrupted; this is what was known.", err=True)
            raise
        if len(self.solutions) == 1 and report.not_graded:
            raise GraderError(f"{self.solutions[0].name}: {report.not_graded[0].cause}")
        try:
            if presentation.csv and (report.solutions or presentation.csv == "-"):
                write_result(presentation.csv, to_csv(report))
        finally:  # neither a failed file nor a closed pipe may cost the other its report
            if presentation.as_json:
                write_result(None, to_json(report))
            elif presentation.is_for_people:
                presentation.show(report)
        if presentation.is_for_people:
            self._print_next_steps(report)
        if presentation.pages and report.solutions:
            from dreaming_cli.commands.grade.html_report import publish_solutions

            publish_solutions(
                self.jury,
                self.solutions,
                presentation.as_shown(report),
                self.jobs,
                presentation.pages,
            )
        for skipped in report.not_graded:
            click.echo(printable(f"Error: {skipped.name}: {skipped.cause}"), err=True)
        return report

    def _print_next_steps(self, report: Report) -> None:
        console = make_console()
        if len(self.solutions) == 1:
            [result] = report.solutions
            print_fault(console, look_for_fault(self.jury, result.program, result.failures))
        hints = self._stress_hints(report) if report.task.format == FORMAT else []
        if hints:
            console.print("To shrink a failing case:", style="dim")
        for hint in hints:
            console.print(hint, soft_wrap=True)

    def _stress_hints(self, report: Report) -> list[str]:
        by_name = {solution.name: solution for solution in self.solutions}
        hints = []
        for result in report.solutions:
            solution = by_name[result.name]
            if result.failures and solution.arguments():
                easiest = min(result.failures, key=_cost_to_shrink)
                options = ("--no-spoilers", "--from", easiest.case.location)
                hints.append(self.setup.stress_command(solution, *options))
        return hints[:MAX_STRESS_HINTS]


def exit_code(report: Report) -> int:
    if report.not_graded:
        return 2
    return int(any(solution.verdict is not Verdict.AC for solution in report.solutions))


def _cost_to_shrink(failure: CaseResult) -> tuple[bool, int]:
    return failure.verdict is Verdict.TLE, failure.case.size
