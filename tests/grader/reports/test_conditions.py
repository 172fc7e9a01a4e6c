"""The lines on the task, its limits and its assumptions, and the consoles that print them."""

import io
import sys
from dataclasses import replace
from pathlib import Path

import pytest

from grader.reports.conditions import (
    describe_task_and_limits,
    print_judging_conditions,
    print_task_choice_note,
)
from grader.reports.console import ConsoleListener, make_console, show_progress_bar
from grader.sandbox.bubblewrap import Isolation
from grader.task.programs import CheckerProgram, CheckerProtocol, ProgramFiles
from grader.task.score_rules import ScoreRule, Subtask
from grader.task.task import Assumption, Provenance, SolutionRules, TimeLimitRule, UnusedFile
from tests.grader.reports.scoreboards import OWN_TASK, SANDBOX, TASK, report_lines

LIMITS = "Limits: 1 s, 64 MiB."
TIME_GUESS = Assumption("time_limit", "It is 1 s.")
POINTS_GUESS = Assumption("points", "The points are equal.")


def condition_lines(task, **options):
    return report_lines(print_judging_conditions, task, SANDBOX, **options)


@pytest.mark.parametrize(
    ("title", "package_format", "name_in_contest", "line"),
    [
        ("Add", "TPS", "", f"Task: Add (TPS). {LIMITS}"),
        ("Dreaming", "Dreaming", "", f"Task: Dreaming. {LIMITS}"),
        ("Add", "", "add", f"Task: Add. {LIMITS}"),
        ("Add", "", "A", f"Task A: Add. {LIMITS}"),
        ("task", "", "", LIMITS),
    ],
)
def test_the_first_line_names_the_task_if_it_has_a_name(
    title, package_format, name_in_contest, line
):
    task = replace(TASK, provenance=Provenance(title, package_format))
    assert describe_task_and_limits(task, name_in_contest) == line


def test_unusual_limits_are_noted():
    task = replace(TASK, time_rule=TimeLimitRule(2), rules=SolutionRules(strict=True))
    assert condition_lines(task) == [
        "Task: made-up. Limits: 1 s or more, 64 MiB. Strict.",
        "The exact time limit would change no verdict. To find it, run dreaming verify.",
    ]
    cases = (replace(TASK.cases[0], limit_overrides={"": (2, 1)}),)
    task = replace(TASK, cases=cases, limits=replace(TASK.limits, time_origin="twice 0.4 s"))
    assert condition_lines(task)[1:] == [
        "Some cases or languages have different time or memory limits.",
        "The time limit is derived: twice 0.4 s.",
    ]


def test_a_surprising_choice_of_task_is_explained():
    task = replace(TASK, provenance=Provenance(headline="No tests were found."))
    assert report_lines(print_task_choice_note, task) == ["No tests were found."]
    assert report_lines(print_task_choice_note, TASK) == []


def test_a_missing_sandbox_is_noted():
    lines = report_lines(print_judging_conditions, TASK, Isolation(unavailable_reason="it is off"))
    assert lines[1:] == ["No sandbox was used: it is off. The limits still applied."]


def test_unused_files_are_grouped_by_reason_unless_another_message_names_them():
    files = [UnusedFile(name, "no answer", is_reported=name == "b") for name in "abc"]
    assert condition_lines(TASK.with_unused_files(*files))[1:] == ["Not used: a, c (no answer)."]


@pytest.mark.parametrize(
    ("key", "advice"),
    [("time_limit", "inspect --write"), ("assumed", '"assumed" list'), ("", "- A guess.")],
)
def test_assumptions_end_with_how_to_correct_them(key, advice):
    lines = condition_lines(TASK.with_assumptions(Assumption(key, "A guess.")))
    assert lines[1:3] == [
        "Scores are estimates. They are right only if the task is as we assumed:",
        "- A guess.",
    ]
    assert advice in lines[-1]


def test_a_report_with_no_score_leaves_out_the_notes_about_points():
    task = replace(TASK, subtasks=(Subtask(1, 100, rule=ScoreRule.ALL),)).with_assumptions(
        POINTS_GUESS
    )
    assert condition_lines(task)[1].startswith("Pass or fail")
    assert condition_lines(task, has_score=False)[1:] == []
    assert condition_lines(task.with_assumptions(TIME_GUESS), has_score=False)[1:-1] == [
        "The verdicts are right only if the task is as we assumed:",
        "- It is 1 s.",
    ]


def test_own_tests_show_only_the_assumptions_about_the_tests_and_a_tried_checker():
    guesses = [Assumption(key, f"On {key}.") for key in ("tests", "answers", "checker_protocol")]
    task = OWN_TASK.with_assumptions(TIME_GUESS, *guesses)
    assert condition_lines(task) == [
        "Task: a. Limits: 1 s, 64 MiB (assumed).",
        "On tests.",
        "On answers.",
    ]
    checker = CheckerProgram(
        ProgramFiles(Path("c.py")), CheckerProtocol.TESTLIB, trial_note="Tried."
    )
    lines = condition_lines(replace(task, checker=checker))
    assert (lines[1], lines[-1]) == ("Tried.", "On checker_protocol.")


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.mark.parametrize(
    ("stream_type", "no_color", "has_colour"),
    [(Terminal, "", True), (Terminal, "1", False), (io.StringIO, "", False)],
)
def test_only_a_terminal_gets_colour_and_progress(stream_type, no_color, has_colour, monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setenv("NO_COLOR", no_color)
    stdout, stderr = stream_type(), stream_type()
    make_console(stdout).print("[b]text", style="red")
    assert ("\x1b" in stdout.getvalue(), "[b]text" in stdout.getvalue()) == (has_colour, True)
    monkeypatch.setattr(sys, "stderr", stderr)
    with show_progress_bar() as update:
        update("Judging", 1, 4)
        ConsoleListener().announce("news")
    texts = ("Judging", "25%", "news")
    assert [text in stderr.getvalue() for text in texts] == [has_colour] * 3
