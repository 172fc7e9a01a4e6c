"""What the reports of `stress` say about a made-up failing input."""

import json

import pytest

from dreaming_cli.reports.failing_forest import failing_forest_json_fields, print_failing_forest
from grader.reports.stress_report import (
    TINY_BYTES,
    counterexample_to_json,
    print_counterexample,
    stream_json,
)
from grader.stress.reduction import StopReason
from grader.verdicts.verdict import Verdict
from tests.grader.stress.made_up import PROGRAM, make_counterexample, make_task
from tests.library import printed
from tests.support import SAMPLE

TINY, TALL = b"2\n1 2\n", b"1\n" * 21
WARNINGS = ("ran out of time", "no smaller legal input", "Not shrunk: why", "No validator checked")


def report(text, **fields):
    return printed(print_counterexample, make_counterexample(text, **fields), PROGRAM, make_task())


def forest_report(text, spoilers=True, **fields):
    example = make_counterexample(text, **fields)
    return printed(
        lambda console: print_failing_forest(console, example, "x", PROGRAM, spoilers=spoilers)
    )


@pytest.mark.parametrize(
    ("text", "fields", "warnings"),
    [
        (TINY, {}, []),
        (b"1" * TINY_BYTES, {"stop_reason": StopReason.OUT_OF_TIME}, []),
        (b"1" * (TINY_BYTES + 1), {"stop_reason": StopReason.OUT_OF_TIME}, ["ran out of time"]),
        (TALL, {"stop_reason": StopReason.OUT_OF_TIME}, ["ran out of time"]),
        (TALL, {}, ["no smaller legal input"]),
        (TALL, {"stop_reason": StopReason.INTERRUPTED}, []),
        (TALL, {"not_shrunk_because": "why"}, ["Not shrunk: why"]),
        (TINY, {"is_validated": False}, ["No validator checked"]),
    ],
)
def test_a_warning_is_shown_only_when_it_applies(text, fields, warnings):
    shown = report(text, **fields)
    assert [warning for warning in WARNINGS if warning in shown] == warnings


def test_the_report_gives_both_sizes_only_if_the_input_changed():
    assert report(TINY, original_text=TALL).startswith(
        "Failed on seed 1, which has 42 bytes in 21 lines. Shrunk to 6 bytes in 2 lines.\n"
        "Input\n2\n1 2\nExpected\n2\nOutput\n1\n"
    )
    assert "Shrunk" not in report(TINY)
    assert "Expected" not in report(TINY, answer=None)


def test_the_json_describes_the_failure():
    fields = {"original_text": TALL, "is_validated": False, "required_traits": ["a long path"]}
    document = counterexample_to_json(make_counterexample(TINY, **fields), None, PROGRAM)
    assert json.loads("".join(stream_json(document))) == {
        "input": "2\n1 2\n",
        "answer": "2\n",
        "output": "1\n",
        "verdict": "WA",
        "detail": "wrong answer",
        "origin": "seed 1",
        "bytes_before": 42,
        "shrinking": "minimal",
        "not_shrunk_because": "",
        "unvalidated": True,
        "needs": ["a long path"],
        "fault": None,
        "plan": None,
    }


@pytest.mark.parametrize(
    ("text", "fields", "phrase", "is_shown"),
    [
        (b"2 0 1\n", {"stop_reason": StopReason.OUT_OF_TIME}, "ran out of time", False),
        (SAMPLE + b"\n" * 20, {"stop_reason": StopReason.OUT_OF_TIME}, "ran out of time", True),
        (b"2 0 1\n", {"original_text": SAMPLE}, "Shrunk from 12 to 2 billabongs.", True),
        (b"2 0 1\n", {}, "Shrunk to 2 billabongs.", True),
        (SAMPLE, {"required_traits": ["a", "b"]}, "The failure needs a, and b.", True),
        (SAMPLE, {"stop_reason": StopReason.STALLED}, "needs a large input", True),
        (b"100 0 1\n", {"verdict": Verdict.TLE}, "endless loop", True),
        (b"101 0 1\n", {"verdict": Verdict.TLE}, "endless loop", False),
        (SAMPLE, {"verdict": Verdict.RE}, "The answer is 18.", True),
        (SAMPLE, {"verdict": Verdict.RE}, "<- decides", False),
        (SAMPLE, {}, "<- decides", True),
        (SAMPLE, {"spoilers": False}, "<- decides", False),
    ],
)
def test_what_the_report_on_a_forest_says(text, fields, phrase, is_shown):
    assert (phrase in forest_report(text, **fields)) == is_shown


def test_the_json_of_a_forest_has_the_plan_only_with_spoilers():
    example = make_counterexample(SAMPLE)
    assert failing_forest_json_fields(example, spoilers=False) == {"answer": 18, "plan": None}
    assert failing_forest_json_fields(example, spoilers=True)["plan"]["answer"] == 18
