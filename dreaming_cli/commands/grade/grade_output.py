"""What `grade` writes and prints of a scoreboard, and in what order."""

import contextlib
import sys
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from pathlib import Path

import click

from dreaming_cli.commands.arguments.session_options import command_line
from dreaming_cli.commands.arguments.task_options import TaskOptions
from dreaming_cli.commands.grade.grade_options import GradeOptions
from dreaming_cli.commands.output import write_result
from dreaming_cli.task.definition import FORMAT
from grader.common.errors import GraderError
from grader.common.frozen import frozen
from grader.common.text import printable
from grader.judge.selection import Selection
from grader.judge.session import Interrupted, Session
from grader.judge.session_config import SessionOptions
from grader.reports.conditions import print_task_choice_note, unused_file_lines
from grader.reports.console import inform, make_console, warn
from grader.reports.failure_details import print_fault
from grader.reports.own_tests_report import print_own_tests
from grader.reports.solution_report import print_solution
from grader.resolve.plan import Plan
from grader.scoring.causes import causes_of
from grader.scoring.results import NotGraded
from grader.scoring.scoreboard import Scoreboard
from grader.submissions.solutions import CommandSolution, FileSolution, Participant
from grader.verdicts.verdict import Verdict

MAX_STRESS_HINTS = 3


@frozen
class GradeReport:
    """Judges and reports as the options ask."""

    session: Session
    options: GradeOptions
    settings: SessionOptions
    is_one_input: bool  # whether the tests are too few for a score
    tests: Path | None  # as the user named them, for the commands that are suggested
    task_choice: TaskOptions

    def judge_and_report(
        self, participants: Sequence[Participant], selection: Selection
    ) -> Scoreboard:
        """Grade and report. What Ctrl-C cuts short is shown, but is no JSON and replaces no CSV."""
        class_options = self.options.class_options(self.session)
        try:
            scoreboard = self.session.judge(participants, selection, class_options)
        except Interrupted as stop:
            with contextlib.suppress(OSError, SystemExit):  # the terminal may be gone
                self._print_interrupted(stop.scoreboard)
            raise
        scoreboard = with_doubts(self.session, scoreboard)
        self._report(scoreboard)
        if self.options.keep:
            self._keep_failures(scoreboard, self.options.keep)
        return scoreboard

    def _report(self, scoreboard: Scoreboard) -> None:
        options, errors = self.options, scoreboard.errors
        if _is_lone(scoreboard) and errors:
            raise GraderError(f"{errors[0].name}: {errors[0].cause}")
        if scoreboard.task.provenance.headline and not options.is_for_people:
            inform(scoreboard.task.provenance.headline)
        try:
            if options.csv and (scoreboard.results or options.csv == "-"):
                write_result(options.csv, _as_csv(scoreboard))
        finally:  # neither a failed file nor a closed pipe may cost the other its report
            if options.as_json:
                for piece in _as_json(scoreboard):
                    write_result(None, piece)
            elif options.is_for_people:
                self._print_tables(scoreboard)
        has_failures = any(result.failures for result in scoreboard.results)
        if has_failures and options.is_for_people and not scoreboard.is_class:
            self._print_next_steps(scoreboard)
        if options.pages and scoreboard.results:
            from dreaming_cli.commands.grade.html_report import write_pages

            write_pages(self.session, self._as_shown(scoreboard), options.pages)
        print_errors(errors, None if scoreboard.results else options.class_path)

    def _keep_failures(self, scoreboard: Scoreboard, top: Path) -> None:
        """Save the first case of each distinct cause."""
        from grader.diagnosis.keeping import keep_case, new_case_folder

        for row in (each for each in scoreboard.rows if each.result and each.result.failures):
            [solution] = row.participant.attempts
            assert row.result
            submission = self.session.build(solution)
            for case in (cause.failures[0].case for cause in causes_of(row.result)):
                words = [str(self.tests)] if self.tests else []
                words += [*self.task_choice.arguments(), f"--case={case.name}"]
                folder = new_case_folder(top, solution.name, case)
                command = command_line("grade", self.settings, solution, *words)
                keep_case(self.session, submission, case, folder, command)
                inform(f"Kept {case.name} in {folder}.")

    def _as_shown(self, scoreboard: Scoreboard) -> Scoreboard:
        return scoreboard.with_passes_open() if self.is_one_input else scoreboard

    def _print_tables(self, scoreboard: Scoreboard) -> None:
        options, scoreboard = self.options, self._as_shown(scoreboard)
        console = make_console(sys.stdout if options.is_for_people else sys.stderr)
        print_task_choice_note(console, scoreboard.task)
        if _is_lone(scoreboard):
            with_rows = options.is_for_people and not (options.summary or options.is_watching)
            show = print_own_tests if scoreboard.task.is_own else print_solution
            # For Dreaming's own cases, rows are shown only for those that were asked for.
            is_hidden = not (self.tests or scoreboard.task.is_own or options.globs)
            show(console, scoreboard, scoreboard.results[0], with_rows=with_rows and not is_hidden)
            return
        from grader.reports import class_report
        from grader.reports import ranking_table as ranking

        (class_report.print_class_report if scoreboard.is_class else ranking.print_scoreboard)(
            console, scoreboard
        )

    def _print_interrupted(self, scoreboard: Scoreboard) -> None:
        if scoreboard.results:
            self._print_tables(scoreboard)
        if scoreboard.is_class:
            say_how_to_go_on(self.options)
        elif scoreboard.results:
            click.echo("Interrupted; this is what was known.", err=True)

    def _print_next_steps(self, scoreboard: Scoreboard) -> None:
        from grader.diagnosis.faults import look_for_fault

        console = make_console()
        if _is_lone(scoreboard):
            [result] = scoreboard.results
            print_fault(console, look_for_fault(self.session, result.program, result.failures))
        hints = list(islice(self._stress_hints(scoreboard), MAX_STRESS_HINTS))
        if hints:
            console.print("To shrink a failing case:", style="dim")
        for hint in hints:
            console.print(hint, soft_wrap=True)

    def _stress_hints(self, scoreboard: Scoreboard) -> Iterator[str]:
        from grader.stress.requirements import can_shrink, easiest_to_shrink

        task = scoreboard.task
        for row in scoreboard.rows:
            [solution] = row.participant.attempts
            is_program = isinstance(solution, FileSolution | CommandSolution)
            if not (row.result and row.result.failures and is_program):
                continue
            case = easiest_to_shrink(row.result.failures).case
            if task.provenance.format == FORMAT:
                words = [
                    "--no-spoilers",
                    "--from",
                    case.location,
                    *self.task_choice.arguments(with_task=False),
                ]
            elif can_shrink(task, case, needs_validator=False) and not task.is_own:
                words = [
                    "--tests",
                    str(self.tests),
                    *self.task_choice.arguments(),
                    "--from",
                    case.name,
                ]
            else:
                continue
            yield command_line("stress", self.settings, solution, *words)


def with_doubts(session: Session, scoreboard: Scoreboard) -> Scoreboard:
    if not (any(each.failures for each in scoreboard.results) and session.task.authors):
        return scoreboard
    from grader.diagnosis.doubts import Doubts

    return Doubts(session).added_to(scoreboard)


def say_what_is_left_out(plan: Plan) -> None:
    """Name the files among the arguments or in the class that no report would name."""
    for warning in plan.school_class.warnings if plan.class_files else ():
        warn(warning)
    for line in unused_file_lines(plan.unused_sources):
        inform(line)


def say_how_to_go_on(options: GradeOptions) -> None:
    again = "Without --fresh, the" if options.fresh else "The"
    click.echo(f"Interrupted. {again} same command goes on from here.", err=True)


def print_errors(errors: Sequence[NotGraded], ungraded_class: Path | None) -> None:
    for cause in dict.fromkeys(error.cause for error in errors):
        names = ", ".join(error.name for error in errors if error.cause == cause)
        click.echo(printable(f"Error: {names}: {cause}"), err=True)
    if ungraded_class:
        nobody = f"nobody in {ungraded_class} was graded, so no file was written"
        click.echo(printable(f"Error: {nobody}"), err=True)


# The other reports are imported on use, since the table of one solution does without them.
def _as_csv(scoreboard: Scoreboard) -> bytes:
    from grader.reports import class_report, json_and_csv

    return (class_report.class_csv if scoreboard.is_class else json_and_csv.scoreboard_csv)(
        scoreboard
    )


def _as_json(scoreboard: Scoreboard) -> Iterable[bytes]:
    from grader.reports import class_report, json_and_csv

    return (
        class_report.class_json(scoreboard)
        if scoreboard.is_class
        else [json_and_csv.to_json(scoreboard)]
    )


def _is_lone(scoreboard: Scoreboard) -> bool:
    return len(scoreboard.rows) == 1 and not scoreboard.is_class


def exit_code(scoreboard: Scoreboard) -> int:
    if scoreboard.errors or not scoreboard.results:
        return 2
    return int(any(row.verdict_name != Verdict.AC.name for row in scoreboard.rows))
