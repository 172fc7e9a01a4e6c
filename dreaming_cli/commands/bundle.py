"""The `dreaming bundle` command, which writes a program as one file to submit to a judge.

The program is the user's C or C++ source with its headers, or else Dreaming's built-in solver.
"""

import logging
import os
import sys
from dataclasses import replace
from pathlib import Path

import click
from click.core import ParameterSource

from dreaming_cli.commands.arguments.session_options import (
    limit_option,
    start_session,
    verbose_option,
)
from dreaming_cli.commands.arguments.task_options import TaskOptions, command_scratch_folder
from dreaming_cli.commands.output import check_output_path, is_pipe_or_device, write_result
from dreaming_cli.single_file import build_solver_script
from grader.common.bundle_mark import BUNDLE_MARK
from grader.common.errors import CompileError, GraderError
from grader.common.frozen import frozen
from grader.common.progress import Progress
from grader.formats.package import EMPTY_TASK
from grader.judge.session_config import SessionOptions
from grader.languages import has_source_suffix, languages_for
from grader.reports.console import make_console, print_status, print_warning
from grader.reports.failure_details import print_compile_error
from grader.task.task import Provenance, Task

log = logging.getLogger(__name__)


@click.command("bundle")
@click.argument("source", required=False, type=click.Path(path_type=Path))
@click.option("-o", "--output", type=click.Path(), metavar="FILE", help="Write the program here.")
@click.option(
    "--flags",
    envvar="DREAMING_FLAGS",
    default="",
    metavar="FLAGS",
    help='Compiler flags as for grade, such as "-I lib".',
)
@click.option(
    "--tests",
    type=click.Path(path_type=Path),
    metavar="PACKAGE",
    help="Compile with the header and grader of the task in this folder or archive.",
)
@limit_option("--compile-time-limit")
@verbose_option
def command(
    source: Path | None,
    output: str | None,
    flags: str,
    tests: Path | None,
    compile_time_limit: float | None,
) -> int:
    """Join a C or C++ source and its headers into one file to submit.

    System headers, the task's header and headers behind #ifdef LOCAL are not inlined.
    Nothing is written unless the result compiles by itself.

    With no SOURCE, write Dreaming's solver as one Python file.
    It needs only the standard library of CPython 3.8 or later, or of PyPy.

    \b
    Examples:
      dreaming bundle a.cpp -o submit.cpp
      dreaming bundle a.cpp --flags "-I ac-library" -o submit.cpp
      dreaming bundle -o submit.py
    """
    if source:
        options = SessionOptions(compile_time_limit=compile_time_limit, flags=flags)
        return _bundle_source(source, output, tests, options)
    flags_origin = click.get_current_context().get_parameter_source("flags")
    if tests or compile_time_limit or flags_origin is ParameterSource.COMMANDLINE:
        raise click.UsageError("name the C or C++ source, as in: dreaming bundle a.cpp")
    if output:
        check_output_path(output)
    write_result(output, build_solver_script())
    return 0


def _bundle_source(
    source: Path, output: str | None, tests: Path | None, options: SessionOptions
) -> int:
    from grader.export.bundling.bundler import BundleCompileError, make_bundle

    _check_source_can_be_bundled(source)
    target = output if output and output != "-" and not is_pipe_or_device(output) else None
    if output and output != "-":
        check_output_path(output, [source])
    if target:
        _check_safe_to_overwrite(target)
    try:
        with (
            start_session(_load_task_for_building(source, tests), options) as session,
            session.listener.progress() as progress,
        ):
            progress("Building", 0, 1)
            bundle = make_bundle(source, session.task, session.workspace)
    except CompileError as error:
        is_bundle = isinstance(error, BundleCompileError)
        name = f"The bundle of {source.name}" if is_bundle else source.name
        print_compile_error(make_console(sys.stderr), name, error)
        print_status("Nothing was written.")
        return 1
    if target:
        check_output_path(target, bundle.headers)
    write_result(output, bundle.text)
    for note in bundle.notes:
        print_status(note)
    for warning in bundle.warnings:
        print_warning(warning)
    return 0


def _check_source_can_be_bundled(source: Path) -> None:
    """Raise `GraderError` unless `source` is a C or C++ file with some code."""
    if not source.is_file():
        cause = f"{source} is not a file" if source.exists() else f"{source}: no such file"
        raise GraderError(cause, "name your source, as in: dreaming bundle a.cpp")
    languages = languages_for(source)
    if not (languages and languages[0].key in ("c", "cpp")):
        remedy = (
            "paste your library into it, and submit that file"
            if has_source_suffix(source)
            else "name a source that ends in .cpp or .c"
        )
        raise GraderError(f"cannot bundle {source}: bundle works only for C and C++", remedy)
    if not source.stat().st_size:
        raise GraderError(f"{source} is empty", "save it in your editor first")


def _check_safe_to_overwrite(target: str) -> None:
    """Raise a usage error unless `target` is missing, empty or written by `dreaming bundle`."""
    if os.path.isfile(target):
        with open(target, "rb") as file:
            if file.read(len(BUNDLE_MARK)) not in (b"", BUNDLE_MARK):
                raise click.UsageError(
                    f"will not overwrite {target!r}: the file is not an earlier bundle,"
                    " so it may be your own work; give -o another file name"
                )


@frozen
class _BuildOnlyTaskLoader:
    """Gives a session a task with no test cases, because bundling only needs to compile.

    With cases, the session might spend time on generating tests.
    """

    task: Task
    scratch: Path
    hidden_paths: list[Path]

    def preview(self) -> Task:
        return self.task

    def load(self, progress: Progress) -> Task:
        return self.task


def _load_task_for_building(source: Path, tests: Path | None) -> _BuildOnlyTaskLoader:
    """Load the task that `dreaming grade` would use for `source`, without the test cases.

    The bundle is compiled with that task's header file and preprocessor macros.
    """
    try:
        planned = TaskOptions().plan(tests=tests, solution=source, needs_cases=False).task
        task, hidden_paths = planned.load(), planned.hidden_paths
    except GraderError as error:
        if tests:
            raise
        log.debug("bundling for no particular task: %s", error)  # a bundle needs no tests
        task, hidden_paths = EMPTY_TASK, []
    task = replace(task, cases=(), input_writer=None, provenance=Provenance())
    return _BuildOnlyTaskLoader(task, command_scratch_folder(), hidden_paths)
