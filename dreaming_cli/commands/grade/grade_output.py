"""Writes the results of `dreaming grade` for one task: tables, JSON, CSV, pages and hints."""

import contextlib
import sys
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from itertools import islice
from pathlib import Path

import click

from dreaming_cli.commands.arguments.session_options import suggested_command
from dreaming_cli.commands.arguments.task_options import TaskOptions
from dreaming_cli.commands.grade.grade_options import GradeOptions
from dreaming_cli.commands.output import write_result
from dreaming_cli.task.definition import FORMAT
from grader.common.errors import GraderError
from grader.common.frozen import frozen
from grader.common.text import printable
from grader.judge.selection import CaseSelection
from grader.judge.session import Interrupted, Session
from grader.judge.session_config import SessionOptions
from grader.languages.executable import Program
from grader.reports.conditions import format_unused_files, print_task_choice_note
from grader.reports.console import make_console, print_status, print_warning
from grader.reports.failure_details import print_faulty_line
from grader.reports.solution_report import print_solution
from grader.resolve.plan import Plan
from grader.scoring.causes import group_failures_by_cause
from grader.scoring.results import NotGraded
from grader.scoring.scoreboard import Scoreboard
from grader.submissions.solutions import CommandSolution, FileSolution, Participant, Submission
from grader.tasktypes.transcript import Transcript
from grader.verdicts.verdict import CaseResult, Verdict

MAX_STRESS_HINTS = 3


@frozen
class GradeReporter:
    """Judges solutions on one task, and writes the reports that the options ask for."""

    session: Session
    options: GradeOptions
    settings: SessionOptions
    is_one_input: bool  # whether the tests are a single input, which is too few for a score
    tests: Path | None  # the path that the user typed, for use in suggested commands
    task_choice: TaskOptions

    def judge_and_report(
        self, participants: Sequence[Participant], selection: CaseSelection
    ) -> Scoreboard:
        """Judge the participants, write the reports, and return the scoreboard.

        After Ctrl-C, the partial results are printed as tables, but no JSON or CSV is written.
        """
        class_options = self.options.class_options(self.session)
        try:
            scoreboard = self.session.grade_participants(participants, selection, class_options)
        except Interrupted as interruption:
            with contextlib.suppress(OSError, SystemExit):  # the terminal may be gone
                self._print_interrupted(interruption.scoreboard)
            raise
        scoreboard = add_doubt_notes(self.session, scoreboard)
        self._write_reports(scoreboard)
        if self.options.keep:
            self._keep_failures(scoreboard, self.options.keep)
        return scoreboard

    def _write_reports(self, scoreboard: Scoreboard) -> None:
        options, errors = self.options, scoreboard.errors
        if _is_single_solution(scoreboard) and errors:
            raise GraderError(f"{errors[0].name}: {errors[0].cause}")
        self._write_scoreboard(scoreboard)
        has_failures = any(result.failures for result in scoreboard.results)
        if has_failures and options.prints_tables and not scoreboard.is_class:
            self._print_next_steps(scoreboard)
        if options.pages and scoreboard.results:
            from dreaming_cli.commands.grade.html_report import write_pages

            write_pages(self.session, self._scoreboard_for_display(scoreboard), options.pages)
        print_errors(errors, None if scoreboard.results else options.class_path)

    def _write_scoreboard(self, scoreboard: Scoreboard) -> None:
        """Write the CSV if it is asked for, and then the JSON or the tables."""
        options = self.options
        if scoreboard.task.provenance.headline and not options.prints_tables:
            print_status(scoreboard.task.provenance.headline)
        try:
            if options.csv and (scoreboard.results or options.csv == "-"):
                write_result(options.csv, _csv_report(scoreboard))
        finally:  # if the CSV cannot be written, the report on stdout must still appear
            if options.as_json:
                write_result(None, _json_report(scoreboard))
            elif options.prints_tables:
                self._print_tables(scoreboard)

    def _keep_failures(self, scoreboard: Scoreboard, keep_folder: Path) -> None:
        """For each distinct cause of failure, save the files of its first case in `keep_folder`."""
        from grader.diagnosis.keeping import create_case_folder, save_case_files

        for row in scoreboard.rows:
            if not (row.result and row.result.failures):
                continue
            [solution] = row.participant.attempts
            submission = self.session.build_solution(solution)
            for case in (cause.failures[0].case for cause in group_failures_by_cause(row.result)):
                arguments = [str(self.tests)] if self.tests else []
                arguments += [*self.task_choice.arguments(), f"--case={case.name}"]
                folder = create_case_folder(keep_folder, solution.name, case)
                command = suggested_command("grade", self.settings, solution, *arguments)
                save_case_files(self.session, submission, case, folder, command)
                print_status(f"Kept {case.name} in {folder}.")

    def _scoreboard_for_display(self, scoreboard: Scoreboard) -> Scoreboard:
        return scoreboard.with_passes_undecided() if self.is_one_input else scoreboard

    def _print_tables(self, scoreboard: Scoreboard, *, is_interrupted: bool = False) -> None:
        options, scoreboard = self.options, self._scoreboard_for_display(scoreboard)
        console = make_console(sys.stdout if options.prints_tables else sys.stderr)
        print_task_choice_note(console, scoreboard.task)
        if _is_single_solution(scoreboard):
            with_rows = options.prints_tables and not (options.summary or options.is_watching)
            [result] = scoreboard.results
            if scoreboard.task.uses_contestant_tests:
                replay = None if is_interrupted else partial(self._replay, result.program)
                from grader.reports.own_tests_report import print_contestant_test_results

                print_contestant_test_results(
                    console, scoreboard, result, with_rows=with_rows, replay=replay
                )
            else:  # Dreaming's built-in cases get rows only if --case selects them
                with_rows = with_rows and bool(self.tests or options.globs)
                print_solution(console, scoreboard, result, with_rows=with_rows)
            return
        from grader.reports.class_report import print_class_report
        from grader.reports.ranking_table import print_scoreboard

        (print_class_report if scoreboard.is_class else print_scoreboard)(console, scoreboard)

    def _replay(
        self, program: Program | None, failure: CaseResult
    ) -> tuple[CaseResult, Transcript] | None:
        """Run a failed case again to record its dialogue, which would slow down a timed run."""
        with (
            contextlib.suppress(GraderError, OSError),
            self.session.listener.progress() as progress,
        ):
            progress("Recording the dialogue", 0, 1)
            transcript = Transcript(logs_interaction=True)
            return self.session.judge_case_with_transcript(
                Submission(program), failure.case, transcript
            )
        return None

    def _print_interrupted(self, scoreboard: Scoreboard) -> None:
        if scoreboard.results:
            self._print_tables(scoreboard, is_interrupted=True)
        if scoreboard.is_class:
            print_resume_hint(self.options)
        elif scoreboard.results:
            click.echo("Interrupted; these are the results so far.", err=True)

    def _print_next_steps(self, scoreboard: Scoreboard) -> None:
        from grader.diagnosis.faults import find_fault_with_progress

        console = make_console()
        if _is_single_solution(scoreboard):
            [result] = scoreboard.results
            print_faulty_line(
                console, find_fault_with_progress(self.session, result.program, result.failures)
            )
        hints = list(islice(self._stress_hints(scoreboard), MAX_STRESS_HINTS))
        if hints:
            console.print("To shrink a failing case:", style="dim")
        for hint in hints:
            console.print(hint, soft_wrap=True)

    def _stress_hints(self, scoreboard: Scoreboard) -> Iterator[str]:
        """Yield a `dreaming stress` command for each solution whose failing case can be shrunk."""
        from grader.stress.requirements import can_shrink, easiest_to_shrink

        task = scoreboard.task
        for row in scoreboard.rows:
            [solution] = row.participant.attempts
            is_program = isinstance(solution, FileSolution | CommandSolution)
            if not (row.result and row.result.failures and is_program):
                continue
            case = easiest_to_shrink(row.result.failures).case
            if task.provenance.format == FORMAT:
                arguments = [
                    "--no-spoilers",
                    "--from",
                    case.location,
                    *self.task_choice.arguments(with_task=False),
                ]
            elif can_shrink(task, case, needs_validator=False) and not task.uses_contestant_tests:
                arguments = [
                    "--tests",
                    str(self.tests),
                    *self.task_choice.arguments(),
                    "--from",
                    case.name,
                ]
            else:
                continue
            yield suggested_command("stress", self.settings, solution, *arguments)


def add_doubt_notes(session: Session, scoreboard: Scoreboard) -> Scoreboard:
    """Add a note where the authors' solution fails too, so our assumed comparison may be wrong."""
    if not (any(result.failures for result in scoreboard.results) and session.task.authors):
        return scoreboard
    from grader.diagnosis.doubts import MissingCheckerDetector

    return MissingCheckerDetector(session).add_warnings(scoreboard)


def print_unused_sources(plan: Plan) -> None:
    """Print the source files that will not be graded, and any warnings about the class."""
    for warning in plan.school_class.warnings if plan.class_files else ():
        print_warning(warning)
    for line in format_unused_files(plan.unused_sources):
        print_status(line)


def print_resume_hint(options: GradeOptions) -> None:
    condition = " without --fresh" if options.fresh else ""
    click.echo(f"Interrupted. To continue, run the same command again{condition}.", err=True)


def print_errors(errors: Sequence[NotGraded], ungraded_class: Path | None) -> None:
    """Print why solutions were not graded. `ungraded_class` is set if no student was graded."""
    for cause in dict.fromkeys(error.cause for error in errors):
        names = ", ".join(error.name for error in errors if error.cause == cause)
        click.echo(printable(f"Error: {names}: {cause}"), err=True)
    if ungraded_class:
        message = f"nobody in {ungraded_class} was graded, so no file was written"
        click.echo(printable(f"Error: {message}"), err=True)


# These reports are imported late, because the usual table for one solution does not need them.
def _csv_report(scoreboard: Scoreboard) -> bytes:
    from grader.reports import class_report, json_and_csv

    return (
        class_report.render_class_csv if scoreboard.is_class else json_and_csv.render_scoreboard_csv
    )(scoreboard)


def _json_report(scoreboard: Scoreboard) -> Iterable[bytes]:
    from grader.reports import class_report, json_and_csv

    return (
        class_report.render_class_json(scoreboard)
        if scoreboard.is_class
        else [json_and_csv.render_scoreboard_json(scoreboard)]
    )


def _is_single_solution(scoreboard: Scoreboard) -> bool:
    return len(scoreboard.rows) == 1 and not scoreboard.is_class


def scoreboard_exit_code(scoreboard: Scoreboard) -> int:
    """Return 2 if something could not be graded, 1 if a solution failed, and else 0."""
    if scoreboard.errors or not scoreboard.results:
        return 2
    return int(any(row.verdict_name != Verdict.AC.name for row in scoreboard.rows))
