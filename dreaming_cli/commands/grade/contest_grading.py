"""Grades a class on every task of a contest, for `grade CONTEST --class`."""

import contextlib
import sys

import click

from dreaming_cli.commands.arguments.session_options import refuse_source_file, start_session
from dreaming_cli.commands.arguments.task_options import TaskOptions
from dreaming_cli.commands.grade.grade_options import GradeOptions
from dreaming_cli.commands.grade.grade_output import (
    add_doubt_notes,
    print_errors,
    print_resume_hint,
    print_unused_sources,
)
from dreaming_cli.commands.output import check_output_path, write_result
from grader.common.errors import ClassFlagsError, GraderError
from grader.common.text import printable
from grader.judge.session import Interrupted, Session
from grader.judge.session_config import SessionOptions
from grader.reports.console import make_console, print_status
from grader.reports.contest_report import (
    print_contest_report,
    render_contest_csv,
    render_contest_json,
)
from grader.resolve.plan import Plan
from grader.scoring.contest_totals import Contest
from grader.scoring.scoreboard import Scoreboard


def grade_contest(
    plan: Plan, options: GradeOptions, settings: SessionOptions, task_choice: TaskOptions
) -> int:
    """Grade the class on each task in turn, write the reports, and return the exit code.

    If one task cannot be judged, the other tasks are still graded.
    """
    assert options.class_path and plan.path
    _refuse_single_task_options(plan, options, task_choice)
    sessions: dict[str, Session] = {}
    scoreboards: dict[str, Scoreboard] = {}
    errors: dict[str, str] = {}
    with contextlib.ExitStack() as stack:
        input_paths = [*map(str, options.arguments), str(options.class_path)]
        for name, planned in plan.tasks.items():
            try:
                hidden = [options.class_path, plan.path]
                sessions[name] = stack.enter_context(start_session(planned, settings, hidden))
                input_paths += planned.protected_files(sessions[name].task)
            except GraderError as error:
                errors[name] = str(error)
        if options.csv:
            check_output_path(options.csv, input_paths)
            refuse_source_file(options.csv)
        print_unused_sources(plan)
        students = [entrant.student for entrant in plan.school_class.entrants]
        try:
            for number, (name, session) in enumerate(sessions.items(), 1):
                if sys.stderr.isatty():
                    print_status(f"Grading {name}, task {number} of {len(sessions)}.")
                try:
                    scoreboard = session.grade_participants(
                        plan.school_class.participants_of(name),
                        options.selection(session.task),
                        options.class_options(session),
                    )
                    scoreboards[name] = add_doubt_notes(session, scoreboard)
                except ClassFlagsError:
                    raise
                except GraderError as error:
                    errors[name] = str(error)
        except Interrupted as interruption:
            scoreboards[name] = interruption.scoreboard
            unfinished = Contest(
                plan.title, list(plan.tasks), students, scoreboards, {}, plan.weights
            )
            with contextlib.suppress(OSError, SystemExit):  # the terminal may be gone
                stream = sys.stdout if options.prints_tables else sys.stderr
                print_contest_report(make_console(stream), unfinished)
                print_resume_hint(options)
            raise
        # Report the errors in the order of the tasks, and not in the order in which they occurred.
        errors = {name: errors[name] for name in plan.tasks if name in errors}
        contest = Contest(plan.title, list(plan.tasks), students, scoreboards, errors, plan.weights)
        _write_reports(contest, options)
        _print_contest_errors(contest, options)
        return contest_exit_code(contest)


def _refuse_single_task_options(
    plan: Plan, options: GradeOptions, task_choice: TaskOptions
) -> None:
    values = {
        "--subtask": options.subtasks,
        "--case": options.globs,
        "--task-file": task_choice.task_file and not plan.listed_tasks,
        "--checker": task_choice.checker,
        "--tolerance": task_choice.tolerance,
        "--ignore-case": task_choice.ignore_case,
        "--interactor": task_choice.interactor,
    }
    for name in filter(values.get, values):
        raise click.UsageError(f"{name} is for one task, and not for a contest; name that task")


def _has_results(contest: Contest) -> bool:
    return any(scoreboard.results for scoreboard in contest.scoreboards.values())


def _write_reports(contest: Contest, options: GradeOptions) -> None:
    """Write the CSV, the JSON or tables, and the web pages that the options ask for."""
    try:
        if options.csv and (_has_results(contest) or options.csv == "-"):
            write_result(options.csv, render_contest_csv(contest))
    finally:  # if the CSV cannot be written, the report on stdout must still appear
        if options.as_json:
            write_result(None, render_contest_json(contest))
        if options.prints_tables and contest.scoreboards:
            print_contest_report(make_console(), contest)
    if options.pages and _has_results(contest):
        from dreaming_cli.commands.grade.html_report import save_pages
        from grader.reports.pages.site import render_contest_pages

        save_pages(render_contest_pages(contest, options.pages), options.pages)


def _print_contest_errors(contest: Contest, options: GradeOptions) -> None:
    for name, cause in contest.errors.items():
        click.echo(printable(f"Error: {name} was not judged: {cause}"), err=True)
    errors = [error for scoreboard in contest.scoreboards.values() for error in scoreboard.errors]
    print_errors(errors, None if _has_results(contest) else options.class_path)


def contest_exit_code(contest: Contest) -> int:
    """Return 2 if the totals are not final, 1 if a student did not solve a task, and else 0."""
    if not (_has_results(contest) and contest.is_final):
        return 2
    rows = (row for scoreboard in contest.scoreboards.values() for row in scoreboard.rows)
    return int(any(row.verdict_name != "AC" for row in rows))
