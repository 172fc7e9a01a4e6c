"""`grade CONTEST --class`: one class on each task in turn, and one report."""

import contextlib
import sys

import click

from dreaming_cli.commands.arguments.session_options import refuse_source_file, start_session
from dreaming_cli.commands.arguments.task_options import TaskOptions
from dreaming_cli.commands.grade.grade_options import GradeOptions
from dreaming_cli.commands.grade.grade_output import (
    print_errors,
    say_how_to_go_on,
    say_what_is_left_out,
    with_doubts,
)
from dreaming_cli.commands.output import check_target, write_result
from grader.common.errors import GraderError
from grader.common.text import printable
from grader.judge.session import Interrupted, Session
from grader.judge.session_config import SessionOptions
from grader.reports.console import inform, make_console
from grader.reports.contest_report import contest_csv, contest_json, print_contest_report
from grader.resolve.plan import Plan
from grader.scoring.contest_totals import Contest
from grader.scoring.scoreboard import Scoreboard


def grade_contest(
    plan: Plan,
    options: GradeOptions,
    settings: SessionOptions,
    choice: TaskOptions,
) -> int:
    assert options.class_path and plan.path
    _refuse_options_of_one_task(options, choice)
    sessions: dict[str, Session] = {}
    scoreboards: dict[str, Scoreboard] = {}
    errors: dict[str, str] = {}
    with contextlib.ExitStack() as stack:
        read = [*map(str, options.arguments), str(options.class_path)]
        for name, planned in plan.tasks.items():
            try:
                hidden = [options.class_path, plan.path]
                sessions[name] = stack.enter_context(start_session(planned, settings, hidden))
                read += planned.files_read(sessions[name].task)
            except GraderError as error:
                errors[name] = str(error)
        if options.csv:
            check_target(options.csv, read)
            refuse_source_file(options.csv)
        say_what_is_left_out(plan)
        students = [entrant.student for entrant in plan.school_class.entrants]
        try:
            for number, (name, session) in enumerate(sessions.items(), 1):
                if sys.stderr.isatty():
                    inform(f"Grading {name}, task {number} of {len(sessions)}.")
                try:
                    scoreboard = session.judge(
                        plan.school_class.participants_of(name),
                        options.selection(session.task),
                        options.class_options(session),
                    )
                    scoreboards[name] = with_doubts(session, scoreboard)
                except GraderError as error:
                    errors[name] = str(error)
        except Interrupted as stop:
            known = Contest(
                plan.title, list(plan.tasks), students, scoreboards | {name: stop.scoreboard}, {}
            )
            with contextlib.suppress(OSError, SystemExit):  # the terminal may be gone
                stream = sys.stdout if options.is_for_people else sys.stderr
                print_contest_report(make_console(stream), known)
                say_how_to_go_on(options)
            raise
        return _report(
            Contest(plan.title, list(plan.tasks), students, scoreboards, errors), options
        )


def _refuse_options_of_one_task(options: GradeOptions, choice: TaskOptions) -> None:
    given = {
        "--subtask": options.subtasks,
        "--case": options.globs,
        "--task-file": choice.task_file,
        "--checker": choice.checker,
        "--tolerance": choice.tolerance,
    }
    for name in filter(given.get, given):
        raise click.UsageError(f"{name} is for one task, and not for a contest; name that task")


def _report(contest: Contest, options: GradeOptions) -> int:
    """Write all that was asked for, and return the exit code."""
    has_results = any(each.results for each in contest.scoreboards.values())
    try:
        if options.csv and (has_results or options.csv == "-"):
            write_result(options.csv, contest_csv(contest))
    finally:  # neither a failed file nor a closed pipe may cost the other its report
        for piece in contest_json(contest) if options.as_json else ():
            write_result(None, piece)
        if options.is_for_people and contest.scoreboards:
            print_contest_report(make_console(), contest)
    if options.pages and has_results:
        from dreaming_cli.commands.grade.html_report import save_pages
        from grader.reports.pages.site import contest_pages

        save_pages(contest_pages(contest, options.pages), options.pages)
    for name, cause in contest.errors.items():
        click.echo(printable(f"Error: {name} was not judged: {cause}"), err=True)
    errors = [error for each in contest.scoreboards.values() for error in each.errors]
    print_errors(errors, None if has_results else options.class_path)
    if not (has_results and contest.is_final):
        return 2
    rows = (row for each in contest.scoreboards.values() for row in each.rows)
    return int(any(row.verdict_name != "AC" for row in rows))
