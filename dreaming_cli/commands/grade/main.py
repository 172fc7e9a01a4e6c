"""The command `grade`: its options, and the order of its steps."""

import contextlib
import os
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import click

from dreaming_cli.commands.arguments.load_task import TaskOptions, task_options, tasks_at
from dreaming_cli.commands.arguments.session_options import (
    SectionedCommand,
    collect,
    jobs_option,
    judging_options,
    keep_option,
    refuse_source_file,
    start_session,
)
from dreaming_cli.commands.arguments.solution_arguments import (
    find_tests,
    lone_source,
    refuse_unreadable_task,
    solutions_in,
)
from dreaming_cli.commands.grade.options import GradeOptions
from dreaming_cli.commands.grade.presentation import GradeReport, exit_code
from dreaming_cli.commands.grade.watch import TestsChanged, reloaded, watch
from dreaming_cli.commands.output import check_target
from dreaming_cli.task.loader import TaskLoader
from grader.judge.options import SessionOptions
from grader.judge.session import Session
from grader.reports.console import warn
from grader.submissions.solutions import CommandSolution, Participant, model_solution, one_row_each


@click.command("grade", cls=SectionedCommand)
@click.argument(
    "arguments",
    metavar="[TESTS] [SOLUTION]...",
    nargs=-1,
    type=click.Path(path_type=Path, readable=False),
)
@click.option("--cmd", multiple=True, metavar="COMMAND", help="Grade a command line. Repeatable.")
@click.option(
    "--subtask",
    "subtasks",
    type=int,
    multiple=True,
    metavar="K",
    help="Only its cases. Repeatable.",
)
@click.option("--case", "globs", multiple=True, metavar="GLOB", help="Only these. Repeatable.")
@click.option("--fail-fast", is_flag=True, help="Skip cases that can no longer change the score.")
@click.option("--all", "run_all", is_flag=True, help="Skip none, however many time out.")
@click.option("--summary", is_flag=True, help="Leave out the row for each case.")
@click.option("--watch", "is_watching", is_flag=True, help="Grade again on each save.")
@judging_options
@task_options
@click.option(
    "--class",
    "class_path",
    type=click.Path(exists=True, path_type=Path),
    metavar="PATH",
    help="Grade each student in this folder or archive.",
)
@click.option(
    "--pick",
    type=click.Choice(["subtasks", "best", "last"]),
    metavar="RULE",
    help="With --class: which attempts count: subtasks, best or last.",
)
@click.option("--fresh", is_flag=True, help="With --class: ignore the stored verdicts.")
@jobs_option
@click.option("--json", "as_json", is_flag=True, help="Print the report as JSON.")
@click.option("--csv", type=click.Path(), metavar="FILE", help="Also write a scoreboard as CSV.")
@click.option(
    "--report",
    "pages",
    type=click.Path(file_okay=False, path_type=Path),
    metavar="DIR",
    help="Also write web pages: a scoreboard, and one for each student.",
)
@keep_option
def command(**values: Any) -> int:
    """Judge solutions on a set of test cases.

    TESTS is a folder, an archive or one input file of Dreaming, or any task as it was downloaded.
    With --class it may hold a whole contest.
    Without it, the tests beside the solution are used, or else Dreaming's.
    A SOLUTION is a source in C++, C, Pascal, Python,
    Java or Rust, an executable, or a folder or archive with a source or outputs. With none, the
    built-in solver or the package's model solution is graded.

    \b
    Examples:
      dreaming grade testdata/
      dreaming grade mine.cpp --watch
      dreaming grade testdata/ mine.cpp --subtask 4
      dreaming grade testdata/ --class submissions.zip --csv scores.csv
      dreaming grade tests.zip --cmd "pypy3 mine.py" --memory-limit 256
      dreaming grade path/to/souvenirs mine.cpp
      dreaming grade other-task.zip mine.cpp --time-limit 2
    """
    options, settings = collect(GradeOptions, values), collect(SessionOptions, values)
    options.refuse_conflicts()
    task_choice = collect(TaskOptions, values)
    tests, paths = find_tests(options.arguments, has_task=bool(task_choice.task_file))
    for path in paths if not tests and task_choice.task_kind != "dreaming" else ():
        refuse_unreadable_task(path)
    loader = task_choice.loader(tests, [] if options.cmd or options.class_path else paths)
    tests = tests or (loader.download.path if loader.download else None)
    is_one_input = bool(loader.download and loader.download.is_one_input)
    options.refuse_class_conflicts(has_solutions=bool(paths), is_one_input=is_one_input)
    if options.pages:
        from grader.reports.pages.site import check_folder

        check_folder(options.pages)
    if options.class_path and settings.flags != os.environ.get("DREAMING_FLAGS", ""):
        raise click.UsageError("--flags is for your own programs, and not for --class")
    is_class = bool(options.class_path)
    settings = replace(
        settings, takes_library=not is_class, is_class=is_class, solutions=tuple(paths)
    )
    needs_model = not (paths or options.cmd or options.class_path)
    loader = replace(loader, needs_model=needs_model, hides_names=options.hides_names)
    if options.class_path and tests:
        tasks = tasks_at(tests, task_choice, but=options.class_path)
        if len(tasks) > 1:
            from dreaming_cli.commands.grade.contest import grade_contest

            return grade_contest(tests, tasks, options, settings, task_choice)
        [tests] = tasks.values()
        loader = task_choice.loader(tests)
    while True:
        with contextlib.suppress(TestsChanged):
            return _grade(loader, tests, paths, options, settings, task_choice)
        loader = reloaded(partial(task_choice.loader, tests, paths))


def _grade(
    loader: TaskLoader,
    tests: Path | None,
    paths: Sequence[Path],
    options: GradeOptions,
    settings: SessionOptions,
    task_choice: TaskOptions,
) -> int:
    is_one_input = bool(loader.download and loader.download.is_one_input)
    hidden, first = [options.class_path], lone_source(paths)
    with start_session(loader, settings, hidden, first, options.chosen_cases) as session:
        task = session.task
        if options.csv:
            named = [*options.arguments, options.class_path, task_choice.checker]
            check_target(options.csv, [*filter(None, named), *loader.files_read(task)])
            refuse_source_file(options.csv)
        selection = options.selection(task)
        solutions = [*solutions_in(paths, task), *map(CommandSolution, options.cmd)]
        if not (solutions or options.class_path):
            solutions = [model_solution(task, session.workspace)]
            session.derive_final_time_limit()  # which is a part of checking the package
        presentation = GradeReport(session, options, settings, is_one_input, tests, task_choice)
        if options.is_watching:
            watch(presentation, solutions, selection, loader.own)
        if options.class_path:
            participants = _students(session, loader, options)
        else:
            participants = one_row_each(solutions)
        return exit_code(presentation.judge_and_report(participants, selection))


def _students(session: Session, loader: TaskLoader, options: GradeOptions) -> list[Participant]:
    from grader.resolve.classes.students import read_class
    from grader.resolve.contests import task_finder

    assert options.class_path
    task, scratch = session.task, session.workspace.scratch
    finder = task_finder(loader.download, task.name)
    students, warnings = read_class(options.class_path, task, scratch, options.written, finder)
    for warning in warnings:
        warn(warning)
    return students
