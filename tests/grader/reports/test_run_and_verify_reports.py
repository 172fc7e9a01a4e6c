"""The reports of `run` and `verify`, on made-up results."""

import json
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import pytest

from grader.judge.author_solutions import Verification
from grader.judge.one_case import RunResult
from grader.reports.single_run import print_streams, print_verdict
from grader.reports.verification import print_verification, render_verification_json
from grader.scoring.expectations import AuthorResult, LabelMatch
from grader.scoring.results import NotGraded
from grader.task.labels import AuthorSolution
from grader.task.programs import ProgramFiles
from grader.tasktypes.transcript import CapturedRun, Transcript
from grader.verdicts.verdict import Verdict
from tests.grader.reports.scoreboards import SANDBOX, TASK, attempt, report_lines
from tests.results import result_on
from tests.support import write

UNCHECKED = result_on(replace(TASK.cases[0], is_checked=False), 1.0)
INTERACTIVE_TASK = replace(TASK, type=SimpleNamespace(is_interactive=True))


def stream_lines(*runs, result=UNCHECKED, task=TASK, logged_run=None):
    run_result = RunResult(None, result, Transcript(runs=list(runs)), logged_run, [], result)
    return report_lines(print_streams, run_result, task)


def dialogue_lines(*messages, ending=1.0, runs=()):
    """Return the report on a dialogue. A message is (process, from_solution, data)."""
    transcript = Transcript(True)
    for message in messages:
        transcript.add_message(*message)
    logged_run = result_on(TASK.cases[0], ending), transcript
    return stream_lines(*runs, task=INTERACTIVE_TASK, logged_run=logged_run)


def test_a_run_shows_its_stderr_its_outputs_and_the_answer(tmp_path):
    case = replace(TASK.cases[0], answer=write(tmp_path / "answer", "18\n"))
    run = CapturedRun(0, (), {"standard output": (b"\x1b17\n", 4), "a.out": (b"1", 3)}, b"hm\n")
    assert stream_lines(run, result=result_on(case, Verdict.WA)) == [
        *("Standard error", "hm", "Output", r"\x1b17"),
        *("Output in a.out", "1", "... 2 more bytes", "Expected", "18"),
    ]
    assert stream_lines(CapturedRun(0, (), {}, b"")) == ["No output"]


@pytest.mark.parametrize(("process", "title"), [(0, "of run 2"), (1, "of process 1")])
def test_several_runs_are_told_apart(process, title):
    runs = CapturedRun(0, (), {}, b""), CapturedRun(process, (), {}, b"hm")
    assert stream_lines(*runs)[0] == f"Standard error {title}"


def test_the_verdict_line_has_a_cause_only_for_a_failure():
    def verdict_lines(result):
        return report_lines(print_verdict, result, ["unused x"])

    figures = "0.000 s 0.0 MiB"
    assert verdict_lines(result_on(TASK.cases[0], 1.0)) == [f"AC (accepted) {figures} on case0"]
    assert verdict_lines(UNCHECKED) == [f"No answer to check against {figures} on case0"]
    assert verdict_lines(result_on(TASK.cases[0], Verdict.WA)) == [
        f"Used: {figures}",
        "WA on case0: wrong answer",
        "unused x",
    ]


def test_a_dialogue_joins_the_parts_of_a_turn_and_collapses_repeats():
    messages = (0, False, b"1 "), (0, False, b"2\n"), (0, True, b"3\n" * 6 + b"4\n" * 5)
    assert dialogue_lines(*messages) == [
        *("Dialogue", "judge: 1 2"),
        *["you: 3"] * 5,
        "you: ... and 1 more time",
        *["you: 4"] * 5,
    ]


def test_a_binary_dialogue_is_shown_as_integers_or_bytes():
    messages = (0, False, b"\7\0\0\0\xff\xff\xff\xff"), (1, True, b"ab")
    runs = [CapturedRun(process, (), {}, b"") for process in (0, 1)]
    lines = dialogue_lines(*messages, runs=runs)
    assert lines[1:] == ["judge [0]: (int32) 7 -1", "you [1]: (bytes) 61 62"]


def test_a_long_dialogue_keeps_its_start_and_its_end():
    messages = [(0, bool(number % 2), b"%03d\n" % number) for number in range(181)]
    assert len(dialogue_lines(*messages[:180])) == 181
    lines = dialogue_lines(*messages)
    assert lines[150:153] == ["you: 149", "... 724 bytes were exchanged in all", "you: 151"]


def test_a_dialogue_that_is_empty_missing_or_from_a_different_run_says_so():
    assert dialogue_lines(ending=Verdict.TLE)[1:] == [
        "Neither side sent anything.",
        "This dialogue is from a second run, which ended as TLE.",
    ]
    assert "cannot be shown" in stream_lines(task=INTERACTIVE_TASK)[0]


def author_result(name, match, *endings, label="wrong", reasons=(), subtask_labels=None):
    author = AuthorSolution(name, ProgramFiles(Path(name)), label)
    return AuthorResult(author, attempt(name, *endings), match, reasons, subtask_labels or {})


VERIFICATION = Verification(
    TASK,
    SANDBOX,
    (
        author_result(
            "wrong/a", LabelMatch.AGREES, 1.0, Verdict.WA, subtask_labels={1: "ok", 2: "wrong"}
        ),
        author_result("b", LabelMatch.DISAGREES, Verdict.TLE, None, reasons=("it is slow",)),
        author_result("c", LabelMatch.UNLABELLED, 1.0, 1.0, label=""),
    ),
    (NotGraded("d.kt", "no Kotlin", is_unsupported=True), NotGraded("e.c", "no room")),
)


def test_verify_prints_each_solution_then_the_disagreements_then_the_counts():
    assert report_lines(print_verification, VERIFICATION, width=100) == [
        *("wrong/a 30 agrees", "1:AC(ok) 2:WA"),
        *("b (wrong) 0 disagrees", "1:TLE 2:-"),
        *("c 100 unlabelled", "1:AC 2:AC"),
        *("d.kt: not judged: no Kotlin", "e.c: not judged: no room", ""),
        *("b: it is slow", "TLE on case0: time limit exceeded"),
        "Task: made-up. Limits: 1 s, 64 MiB.",
        "5 solutions: 1 agrees, 0 fit a loose label, 1 disagrees, 1 unlabelled, 2 not judged.",
    ]


def test_the_json_of_verify_keeps_unsupported_solutions_apart_from_errors():
    report = json.loads(render_verification_json(VERIFICATION))
    fields = ("label", "subtask_labels", "agreement", "reasons")
    assert [tuple(map(solution.get, fields)) for solution in report["solutions"][:2]] == [
        ("wrong", {"1": "ok", "2": "wrong"}, "agrees", []),
        ("wrong", {}, "disagrees", ["it is slow"]),
    ]
    assert report["errors"] == [{"name": "e.c", "error": "no room"}]
    assert report["skipped"] == [{"name": "d.kt", "error": "no Kotlin"}]
