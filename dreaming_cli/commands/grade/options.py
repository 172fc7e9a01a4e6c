"""The options of `grade`, and which of its ways of grading they ask for."""

import contextlib
import sys
from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from dreaming_cli.commands.arguments.load_task import Opened, TaskChoice, task_options
from dreaming_cli.commands.arguments.session_options import (
    SessionOptions,
    jobs_option,
    judging_options,
    refuse_source_file,
)
from dreaming_cli.commands.arguments.solution_arguments import find_tests, solutions_in
from dreaming_cli.commands.grade.presentation import Presentation, Sitting, exit_code
from dreaming_cli.commands.grade.watch import watch
from dreaming_cli.commands.output import check_target
from dreaming_cli.task.definition import FORMAT, built_in_solution, make_task
from grader.files.entries import is_archive
from grader.judge.grading import default_jobs
from grader.judge.selection import Selection, choose_cases
from grader.judge.session import Jury
from grader.judge.time_limits import settle_time_limit
from grader.languages import languages_for
from grader.reports.console import live_progress, warn
from grader.sandbox.workspace import Workspace, scratch_folder
from grader.submissions.solutions import (
    CommandSolution,
    EarlySolution,
    FileSolution,
    Solution,
    model_solution,
)

TIMEOUTS_WAITED_FOR = 3


@click.command("grade")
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
    help="Grade each student in this folder or zip.",
)
@click.option(
    "--pick",
    type=click.Choice(["best", "last"]),
    help="With --class: count one attempt, not each subtask's best.",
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
def command(
    arguments: tuple[Path, ...],
    cmd: tuple[str, ...],
    subtasks: tuple[int, ...],
    globs: tuple[str, ...],
    fail_fast: bool,
    run_all: bool,
    summary: bool,
    is_watching: bool,
    source: str,
    checker: Path | None,
    tolerance: float | None,
    class_path: Path | None,
    pick: str | None,
    fresh: bool,
    jobs: int | None,
    as_json: bool,
    csv: str | None,
    pages: Path | None,
    **options: Any,
) -> int:
    """Judge solutions on a set of test cases.

    TESTS is a folder, a zip archive or one input file of Dreaming, or the package of any task.
    Without it, Dreaming's own cases are used. A SOLUTION is a C, C++, Pascal, Python, Java or
    Rust source, an executable, or a folder or zip with a source or outputs. With none, the
    built-in solver or the package's model solution is graded.

    \b
    Examples:
      dreaming grade testdata/
      dreaming grade mine.cpp --watch
      dreaming grade testdata/ mine.cpp --subtask 4
      dreaming grade testdata/ --class submissions.zip --csv scores.csv
      dreaming grade tests.zip --cmd "pypy3 mine.py" --memory-limit 256
      dreaming grade path/to/souvenirs mine.cpp
      dreaming grade tests/ mine.cpp --task plain --time-limit 2
    """
    if as_json and csv == "-":
        raise click.UsageError("--json and --csv - would both write to standard output")
    if fail_fast and run_all:
        raise click.UsageError("give either --fail-fast or --all")
    if not (arguments or cmd or class_path):
        raise click.UsageError("name a solution, a folder of tests, or both")
    tests, paths = find_tests(arguments)
    is_one_input = bool(tests and not (tests.is_dir() or is_archive(tests)))
    if class_path and (paths or cmd or is_watching):
        raise click.UsageError("--class takes one folder or zip, and no SOLUTION, --cmd or --watch")
    if class_path and is_one_input:
        raise click.UsageError("--class needs a folder of tests or a package, not one input")
    if (pick or fresh) and not class_path:
        raise click.UsageError("--pick and --fresh go with --class")
    named = [path for path in (tests, class_path) if path]
    presentation = Presentation(as_json, csv, pages, not (summary or is_watching), is_one_input)
    if pages:
        from grader.reports.pages.site import check_folder

        check_folder(pages)
    setup = SessionOptions(**options)
    with scratch_folder() as scratch:
        workspace = setup.workspace(scratch, hidden=named)
        opened, early = _open(
            TaskChoice(source, checker, tolerance), tests, paths, setup, workspace
        )
        task = setup.applied_to(opened.task)
        if csv:
            check_target(csv, [*arguments, *named, *opened.files, *filter(None, [checker])])
            refuse_source_file(csv)
        in_a_hurry = not run_all and bool(
            class_path or (sys.stdout.isatty() and not (as_json or csv))
        )
        selection = Selection(
            choose_cases(task, subtasks, globs),
            fail_fast=fail_fast or (is_watching and in_a_hurry),
            max_timeouts=TIMEOUTS_WAITED_FOR if in_a_hurry else None,
        )
        solutions = [*(early or solutions_in(paths, task)), *map(CommandSolution, cmd)]
        if not (solutions or class_path):
            solutions = [
                built_in_solution(scratch) if task.format == FORMAT else model_solution(task)
            ]
        jobs = jobs or default_jobs(task)
        with live_progress() as progress:
            jury, _ = settle_time_limit(Jury(task, workspace), jobs, progress)
        for warning in opened.warnings:
            warn(warning)
        if class_path:
            from dreaming_cli.commands.grade.grade_class import ClassChoice, grade_class

            return grade_class(
                ClassChoice(class_path, pick, fresh), jury, selection, jobs, presentation
            )
        sitting = Sitting(jury, solutions, jobs, setup, presentation)
        if is_watching:
            watch(sitting, selection)
        return exit_code(sitting.hold(selection))


def _open(
    choice: TaskChoice,
    tests: Path | None,
    paths: list[Path],
    setup: SessionOptions,
    workspace: Workspace,
) -> tuple[Opened, list[Solution]]:
    """A lone source for Dreaming comes with it, built while the inputs were checked."""
    solutions: list[Solution] = []
    with live_progress() as progress, contextlib.ExitStack() as building:
        is_one_source = len(paths) == 1 and languages_for(paths[0]) and not paths[0].is_dir()
        if is_one_source and choice.is_surely_dreaming(tests):
            early = EarlySolution(paths[0].name, FileSolution(paths[0].name, paths[0]))
            task = replace(make_task(), limits=setup.limits_for(make_task()), strict=setup.strict)
            building.enter_context(workspace.in_background(lambda: early.begin(task, workspace)))
            solutions = [early]
        opened = choice.open(tests, workspace.scratch, progress)
        progress("Building", 0, 1)
    return opened, solutions
