"""Grading attempts and reusing a class's stored results, with judges that return fixed results."""

import contextlib
from dataclasses import replace
from pathlib import Path

import pytest

from grader.common.errors import CompileError, UnsupportedLanguageError
from grader.common.frozen import frozen
from grader.common.progress import ProgressListener
from grader.judge.builds import Builder
from grader.judge.class_grading import ClassOptions
from grader.judge.selection import ONLY_THE_SCORE
from grader.judge.session import Interrupted, Session
from grader.judge.session_config import SessionOptions
from grader.judge.store import VerdictStore
from grader.sandbox.bubblewrap import Isolation
from grader.sandbox.workspace import Workspace
from grader.scoring.results import Diagnosis
from grader.submissions.solutions import Solution, StudentSolution, Submission, as_participants
from grader.task.programs import ProgramFiles
from grader.task.score_rules import Subtask
from grader.verdicts.verdict import Verdict
from tests.results import result_on, task_of
from tests.support import write

TASK = task_of([Subtask(1, 30), Subtask(2, 70)], [[1], [2]])
BUILD_ERRORS = {
    "broken": CompileError("bad syntax"),
    "exotic": UnsupportedLanguageError("no compiler"),
}


@frozen
class NamedBehaviour(Solution):
    """A solution whose name says what it does."""

    def build_submission(self, task, workspace):
        if self.name in BUILD_ERRORS:
            raise BUILD_ERRORS[self.name]
        return Submission(None, {self.name: Path()})


class MadeUpSession(Session):
    """A session that starts no process. Every solution passes the first case."""

    def __init__(self, workspace):
        super().__init__(TASK, workspace, Builder(workspace), ProgressListener(), jobs=1)
        self.judged_names = []

    def open_judge(self, submission, transcript=None):
        [name] = submission.outputs

        def judge(case):
            if case is TASK.cases[0]:
                self.judged_names.append(name)
            elif name == "interrupted":
                raise KeyboardInterrupt
            return result_on(case, 1.0 if name == "right" or case is TASK.cases[0] else Verdict.WA)

        return contextlib.nullcontext(judge)

    def grade_attempt(self, *names, class_options=None):
        self.judged_names.clear()
        return self.grade_participants(
            as_participants(map(NamedBehaviour, names)), class_options=class_options
        )


@pytest.fixture
def workspace(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    return Workspace(Isolation(), tmp_path)


@pytest.mark.parametrize("class_options", [None, ClassOptions()])
def test_an_attempt_that_does_not_build_does_not_stop_the_others(class_options, workspace):
    board = MadeUpSession(workspace).grade_attempt(
        "broken", "exotic", "wrong", "right", class_options=class_options
    )
    assert [(row.verdict_name, row.score) for row in board.rows] == [
        ("CE", 0),
        ("not graded", None),
        ("WA", 30),
        ("AC", 100),
    ]
    assert (board.errors[0].is_unsupported, board.is_class) == (True, bool(class_options))


def test_ctrl_c_keeps_the_results_so_far(workspace):
    with pytest.raises(Interrupted) as caught:
        MadeUpSession(workspace).grade_attempt("right", "interrupted", "wrong")
    results = caught.value.scoreboard.results
    assert [(result.score, result.points.is_whole) for result in results] == [
        (100, True),
        (30, False),
    ]


def test_a_class_reuses_finished_results_unless_it_is_graded_afresh(workspace):
    session = MadeUpSession(workspace)
    with pytest.raises(Interrupted):
        session.grade_attempt("right", "interrupted", class_options=ClassOptions())
    board = session.grade_attempt("right", "wrong", class_options=ClassOptions())
    assert (session.judged_names, board.reused_result_count, board.rows[0].score) == (
        ["wrong"],
        1,
        100,
    )
    board = session.grade_attempt("right", "wrong", class_options=ClassOptions(fresh=True))
    assert (session.judged_names, board.reused_result_count) == (["right", "wrong"], 0)


def test_a_stored_failure_is_diagnosed_once_without_being_judged_again(workspace):
    session, diagnosed = MadeUpSession(workspace), []

    def diagnoser(solution, _):
        diagnosed.append(solution.name)
        return Diagnosis()

    session.grade_attempt("right", "wrong", class_options=ClassOptions())
    for _ in range(2):
        board = session.grade_attempt(
            "right", "wrong", class_options=ClassOptions(diagnoser=diagnoser)
        )
        assert [result.diagnosis for result in board.results] == [None, Diagnosis()]
        assert (diagnosed, session.judged_names) == (["wrong"], [])


def test_the_key_of_a_stored_result_covers_everything_that_could_change_it(workspace, tmp_path):
    source, module = write(tmp_path / "a.py", "import b"), write(tmp_path / "b.py", "1")
    answer = write(tmp_path / "1.out", "1")
    task = replace(TASK, cases=(replace(TASK.cases[0], answer=answer),))
    solution = StudentSolution("a.py", source, ProgramFiles(source, {"b.py": module}))

    def key(task=task, selection=None):
        return VerdictStore(task, workspace, selection, fresh=False).cache_key_for(solution)

    keys = [key(), key(task.with_limits(2, None)), key(selection=ONLY_THE_SCORE)]
    keys.append(key(SessionOptions(strict=True).apply_to(task)))
    assert key(task.with_warnings("does not change a verdict")) == keys[0]
    for path in (source, module, answer):
        write(path, path.read_text() + "\n\n")
        keys.append(key())
    assert len(set(keys)) == len(keys)


def test_time_limit_options_replace_the_limits_of_builds_and_helpers():
    limits = SessionOptions(compile_time_limit=3, checker_time_limit=4).apply_to(TASK).limits
    assert (limits.compile_seconds, limits.checker_seconds, limits.generator_seconds) == (3, 4, 4)
    assert SessionOptions().apply_to(TASK) == TASK
