"""Calling the library in this process, which spares a test the start of a command.

Solutions and checkers still run as real processes, in real sandboxes.
"""

import contextlib
import io
import json
import tempfile
from dataclasses import fields
from pathlib import Path

import pytest

from dreaming_cli.commands.arguments.task_options import TaskOptions
from dreaming_cli.task.recogniser import DREAMING
from grader.common.errors import GraderError
from grader.common.progress import ProgressListener
from grader.common.scratch import scratch_folder
from grader.judge.author_solutions import verify_author_solutions
from grader.judge.selection import EVERY_CASE
from grader.judge.session import open_session
from grader.judge.session_config import SessionOptions
from grader.reports.console import make_console
from grader.reports.json_and_csv import render_scoreboard_json
from grader.reports.verification import render_verification_json
from grader.resolve.classes.students import ClassFiles
from grader.resolve.matching import NameMatcher
from grader.resolve.named_solutions import NamedSolutions
from grader.resolve.resolve import resolve
from grader.resolve.resolve_options import ResolveOptions
from grader.submissions.solutions import as_participants, choose_model_solution
from tests.packages import make
from tests.support import write


def loader_for(path, scratch, **options):
    choice = TaskOptions(**options)
    stated = {"tests": path, "kind": choice.task_kind, "settings": choice.settings()}
    return resolve([], ResolveOptions(DREAMING, scratch, **stated)).task


def read_class(path, task, scratch):
    """Return the students of a class on one task."""
    matcher = NameMatcher({task.name: task.name})
    return ClassFiles(path, scratch).find_students_for_task("", task, matcher).participants_of("")


@contextlib.contextmanager
def session_for(tests, **options):
    """Open a session on Dreaming's cases or a package, with `TaskOptions` and `SessionOptions`."""
    of_task = {
        each.name: options.pop(each.name) for each in fields(TaskOptions) if each.name in options
    }
    with scratch_folder() as scratch:
        loader = loader_for(tests, scratch, **of_task)
        with open_session(loader, SessionOptions(**options), ProgressListener()) as session:
            yield session


def scoreboard_of(tests, *paths, selection=EVERY_CASE, **options):
    """Judge the solutions at `paths`, or else the task's own."""
    with session_for(tests, **options) as session:
        solutions = NamedSolutions(paths).make_solutions_for(session.task) or [
            choose_model_solution(session.task, session.workspace)
        ]
        return session.grade_participants(as_participants(solutions), selection)


def judge_all(tests, *paths, **options):
    """Return the JSON of each solution. All of them must get a verdict."""
    report = json.loads(render_scoreboard_json(scoreboard_of(tests, *paths, **options)))
    assert report["errors"] == []
    return report["solutions"]


def judge(tests, *paths, **options):
    """Return the JSON of the one solution that `paths` make."""
    [solution] = judge_all(tests, *paths, **options)
    return solution


def judge_each(tests, sources, **options):
    """Write `sources` beside `tests`, and return the JSON of each by its name."""
    paths = [write(tests.parent / name, source) for name, source in sources.items()]
    return dict(zip(sources, judge_all(tests, *paths, **options), strict=True))


def judging_error(tests, *paths, **options):
    """Return why the task cannot be loaded, or why the one solution gets no verdict."""
    with pytest.raises(GraderError) as caught:
        for error in scoreboard_of(tests, *paths, **options).errors:
            raise GraderError(f"{error.name}: {error.cause}")
    return str(caught.value)


def verification_of(package, **options):
    """Return the JSON of `verify_author_solutions`."""
    with session_for(package, **options) as session:
        return json.loads(render_verification_json(verify_author_solutions(session)))


def load_task(path, scratch, **options):
    with_a_dot = Path(tempfile.mkdtemp(dir=scratch, prefix="."))  # so that no listing sees it
    return loader_for(path, with_a_dot, **options).load(lambda *_: None)


def load_package(path, scratch):
    return load_task(path, scratch, task_kind="package")


def load_dreaming(tests, scratch):
    return load_task(tests, scratch, task_kind="dreaming")


def printed(show, *arguments):
    """Return what a report prints into a pipe."""
    text = io.StringIO()
    show(make_console(text), *arguments)
    return text.getvalue()


def load_files(folder, files):
    """Write the files as a package in `folder`, and load that."""
    return load_package(make(folder / "package", files), folder)
