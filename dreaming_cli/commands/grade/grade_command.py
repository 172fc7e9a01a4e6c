"""Defines the options of `dreaming grade`, and runs the command's steps in order."""

import contextlib
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import click
from click.core import ParameterSource

from dreaming_cli.commands.arguments.session_options import (
    SectionedCommand,
    add_judging_options,
    jobs_option,
    keep_option,
    options_from_values,
    refuse_source_file,
    start_session,
)
from dreaming_cli.commands.arguments.task_options import TaskOptions, task_options
from dreaming_cli.commands.grade.grade_options import GradeOptions
from dreaming_cli.commands.grade.grade_output import (
    GradeReporter,
    print_unused_sources,
    scoreboard_exit_code,
)
from dreaming_cli.commands.grade.watch import TestsChanged, wait_for_valid_plan, watch
from dreaming_cli.commands.output import check_output_path
from grader.judge.session_config import SessionOptions
from grader.resolve.plan import Plan
from grader.submissions.solutions import CommandSolution, as_participants, choose_model_solution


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
    help="Run only this subtask's cases. Repeatable.",
)
@click.option(
    "--case",
    "globs",
    multiple=True,
    metavar="GLOB",
    help="Run only the cases with matching names. Repeatable.",
)
@click.option("--fail-fast", is_flag=True, help="Skip cases that can no longer change the result.")
@click.option("--all", "run_all", is_flag=True, help="Run every case, even after many timeouts.")
@click.option("--summary", is_flag=True, help="Leave out the row for each case.")
@click.option(
    "--watch", "is_watching", is_flag=True, help="Grade again whenever the solution is saved."
)
@add_judging_options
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
    help="With --class: count the best attempt per subtask (subtasks), the best or the last.",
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

    TESTS is any downloaded task, or a folder, archive or input file with tests of Dreaming. With
    --class it may be a whole contest. The default is the tests beside the solution, or else
    Dreaming's tests. You can also name a problem's folder that has one solution in it.

    A SOLUTION is a source in C++, C, Pascal, Python, Java or Rust, an executable, or a folder or
    archive with a source or outputs. The default is the built-in solver or the package's model
    solution.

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
    options, settings = (
        options_from_values(GradeOptions, values),
        options_from_values(SessionOptions, values),
    )
    if click.get_current_context().get_parameter_source("flags") is ParameterSource.COMMANDLINE:
        options = replace(options, typed_flags=settings.flags)
    options.refuse_conflicts()
    task_choice = options_from_values(TaskOptions, values)
    make_plan = partial(resolve_grade_plan, options, task_choice)
    plan = make_plan()
    options.refuse_class_conflicts(
        has_solutions=bool(plan.named_solutions.paths), is_one_input=plan.is_one_input
    )
    options.refuse_debug_conflicts(has_solutions=bool(plan.named_solutions.paths))
    if options.pages:
        from grader.reports.pages.site import check_report_folder

        check_report_folder(options.pages)
    is_class = bool(options.class_path)
    settings = replace(
        settings,
        takes_library=not is_class,
        is_class=is_class,
        solutions=plan.named_solutions.paths,
    )
    if plan.is_contest:
        from dreaming_cli.commands.grade.contest_grading import grade_contest

        return grade_contest(plan, options, settings, task_choice)
    while True:
        with contextlib.suppress(TestsChanged):
            return _grade_one_task(plan, options, settings, task_choice)
        plan = wait_for_valid_plan(make_plan)


def resolve_grade_plan(options: GradeOptions, task_choice: TaskOptions) -> Plan:
    """Resolve the arguments of `grade` to a `Plan`."""
    return task_choice.plan(
        options.arguments,
        class_path=options.class_path,
        output_files=tuple(options.output_paths),
        has_command=bool(options.cmd),
        takes_contest=bool(options.class_path),
        needs_model=not (options.cmd or options.class_path),
        hides_names=options.hides_case_names,
    )


def _grade_one_task(
    plan: Plan, options: GradeOptions, settings: SessionOptions, task_choice: TaskOptions
) -> int:
    hidden, lone_source = [options.class_path], plan.named_solutions.single_source_solution
    with start_session(plan.task, settings, hidden, lone_source, options.chosen_cases) as session:
        task = session.task
        if options.csv:
            input_paths = [*options.arguments, options.class_path, task_choice.checker]
            check_output_path(
                options.csv, [*filter(None, input_paths), *plan.task.protected_files(task)]
            )
            refuse_source_file(options.csv)
        selection = options.selection(task)
        solutions = [*plan.solutions, *map(CommandSolution, options.cmd)]
        print_unused_sources(plan)
        if not (solutions or options.class_path):
            solutions = [choose_model_solution(task, session.workspace)]
            session.derive_final_time_limit()  # checking a package includes its time limit
        reporter = GradeReporter(
            session, options, settings, plan.is_one_input, plan.path, task_choice
        )
        if options.is_watching:
            watch(reporter, solutions, selection, plan.task)
        participants = as_participants(solutions)
        if options.class_path:
            participants = plan.school_class.participants_of(*plan.tasks)
        return scoreboard_exit_code(reporter.judge_and_report(participants, selection))
