"""Converting, checking and repeating the options of the judging commands."""

import shlex
import sys
from pathlib import Path
from types import SimpleNamespace

import click
import pytest

from dreaming_cli.commands.arguments.quantities import MEMORY_LIMIT, TIME_LIMIT, PositiveInteger
from dreaming_cli.commands.arguments.readings import commands_for_readings
from dreaming_cli.commands.arguments.session_options import options_from_values, suggested_command
from dreaming_cli.commands.arguments.task_options import TaskOptions
from dreaming_cli.commands.grade import command as grade_command
from dreaming_cli.commands.grade.grade_options import GradeOptions
from grader.judge.session_config import SessionOptions
from grader.resolve.ambiguity import AmbiguousError, Reading
from grader.scoring.scoreboard import Pick
from grader.submissions.solutions import FileSolution
from tests.grader.reports.scoreboards import TASK
from tests.packages import RIGHT, cases, make
from tests.support import refusal


def grade_options(line):
    return options_from_values(
        GradeOptions, grade_command.make_context("grade", line.split()).params
    )


@pytest.mark.parametrize(
    ("value_type", "text", "value"),
    [
        (TIME_LIMIT, "500ms", 0.5),
        (TIME_LIMIT, "1.5 s", 1.5),
        (TIME_LIMIT, "3600s", 3600),
        (MEMORY_LIMIT, "256M", 256),
        (MEMORY_LIMIT, "0.5GiB", 512),
        (PositiveInteger(64), "1", 1),
        (PositiveInteger(64), "64", 64),
    ],
)
def test_a_quantity_is_converted_to_its_unit(value_type, text, value):
    assert value_type.convert(text, None, None) == value


@pytest.mark.parametrize(
    ("value_type", "text"),
    [
        (TIME_LIMIT, "3601s"),
        (MEMORY_LIMIT, "2s"),
        (PositiveInteger(64), "0"),
        (PositiveInteger(64), "65"),
    ],
)
def test_a_quantity_out_of_range_or_in_a_wrong_unit_is_refused(value_type, text):
    with pytest.raises(click.BadParameter):
        value_type.convert(text, None, None)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("grade", "name a solution, a folder of tests, or both"),
        ("grade t a.py --json --csv -", "both write to standard output"),
        ("grade t a.py --fail-fast --all", "either --fail-fast or --all"),
        ("grade t a.py --pick best", "work only with --class"),
        ("grade t a.py --fresh", "work only with --class"),
        ("grade t a.py --class c", "no SOLUTION, --cmd or --watch"),
        ("grade t --cmd true --class c", "no SOLUTION, --cmd or --watch"),
        ("grade t --watch --class c", "no SOLUTION, --cmd or --watch"),
        ("grade t --keep k --class c", "--keep does not work with --class"),
        ("grade t --flags=-c --class c", "remove -c from --flags"),
        ("grade t/1.in --task plain --class c", "not one input"),
        ("grade t a.py --checker a.py --tolerance 0.1", "either --checker or --tolerance"),
        ("grade t a.py --task plain --task-file t.yaml", "leave out --task"),
        ("grade t a.py --csv t", "it is a folder"),
        ("grade t a.py --csv absent/s.csv", "its folder does not exist"),
        ("grade t a.py --csv c/ann.py", "it is a source file"),
        ("grade t a.py --report a.py/pages", "cannot write to"),
        ("init --task-file t.yaml", "--task-file works only with --from"),
        ("init --port 1", "--port works only with --listen"),
        ("init --listen --from t", "either --listen or --from"),
        ("inspect", "name a task, a source or a class"),
        ("inspect t a.py --write", "--write takes one task, contest or source"),
        ("run", "give a SOLUTION"),
        ("run a.py 1 --cmd true", "at most one INPUT"),
        ("run a.py t", "after --tests"),
        ("bundle a.py extra", "unexpected extra argument (extra)"),
        ("bundle --flags -O2", "name the C or C++ source"),
    ],
)
def test_options_that_conflict_are_refused(line, message, tmp_path):
    make(tmp_path, cases("t/{}.in", "t/{}.out") | {"a.py": RIGHT, "c/ann.py": RIGHT, "t.yaml": ""})
    assert message in refusal(*line.split(), cwd=tmp_path)


@pytest.mark.parametrize(
    ("line", "prints_tables", "hides_case_names"),
    [
        ("a.py", True, True),
        ("--json", False, False),
        ("--csv -", False, False),
        ("--csv s.csv", True, False),
        ("--report pages", True, False),
        ("--class .", True, False),
        ("--case sample", True, False),
        ("--case sample --case case-7 --json", False, True),
    ],
)
def test_the_output_options_decide_what_is_shown(line, prints_tables, hides_case_names):
    options = grade_options(line)
    assert (options.prints_tables, options.hides_case_names) == (prints_tables, hides_case_names)


@pytest.mark.parametrize(
    ("line", "is_terminal", "gives_up_on_timeouts"),
    [
        ("a.py", True, True),
        ("a.py", False, False),
        ("--all", True, False),
        ("--json", True, False),
        ("--csv s.csv", True, False),
        ("--class .", False, True),
    ],
)
def test_timeouts_end_a_grading_early_only_for_a_class_or_on_a_terminal(
    line, is_terminal, gives_up_on_timeouts, monkeypatch
):
    monkeypatch.setattr(sys.stdout, "isatty", lambda: is_terminal)
    assert bool(grade_options(line).selection(TASK).max_timeouts) == gives_up_on_timeouts


def test_the_filters_and_fail_fast_reach_the_selection():
    selection = grade_options("--subtask 2 --fail-fast").selection(TASK)
    assert (selection.chosen, selection.fail_fast) == ({1}, True)
    selection = grade_options("--case *0").selection(TASK)
    assert (selection.chosen, selection.fail_fast) == ({0}, False)


def test_the_class_options():
    def class_options(line):
        return grade_options(line).class_options(SimpleNamespace(task=TASK))

    assert class_options("a.py") is None
    default, chosen = map(class_options, ("--class .", "--class . --pick last --fresh --report p"))
    assert (default.pick, default.fresh, default.diagnoser) == (Pick.SUBTASKS, False, None)
    assert (chosen.pick, chosen.fresh, bool(chosen.diagnoser)) == (Pick.LAST, True, True)
    assert grade_options("--csv s --report p").output_paths == [Path("s"), Path("p")]


def test_a_suggested_command_repeats_the_options_that_are_not_defaults(monkeypatch):
    monkeypatch.setenv("DREAMING_FLAGS", "-g")
    solution = FileSolution("a.c", Path("a.c"))
    assert (
        suggested_command("run", SessionOptions(flags="-g"), solution, "1") == "dreaming run a.c 1"
    )
    options = SessionOptions(
        compile_time_limit=30.0,
        checker_time_limit=0.5,
        flags="-O3",
        strict=True,
        sandbox="off",
        share=("lib",),
    )
    assert suggested_command("run", options, solution) == (
        "dreaming run a.c --compile-time-limit 30 --checker-time-limit 0.5 --flags=-O3 --strict"
        " --sandbox off --share lib"
    )


def test_the_task_options_can_be_repeated():
    options = TaskOptions("package", Path("t.yaml"), tolerance=1e-9, time_limit=2.0)
    settings = ["--tolerance", "1e-09", "--time-limit", "2"]
    assert options.arguments() == ["--task", "package", "--task-file", "t.yaml", *settings]
    assert options.arguments(with_task=False) == settings
    assert TaskOptions().arguments() == []


@pytest.mark.parametrize(
    ("typed", "reading", "suggested"),
    [
        ("grade week a.py", Reading(tests=Path("week/add")), "grade week/add a.py"),
        ("grade --class week week", Reading(tests=Path("add")), "grade --class week add"),
        ("run a.py --tests=week", Reading(tests=Path("-a")), "run a.py --tests=./-a"),
        ("grade a.py", Reading(tests=Path("add")), "grade add a.py"),
        ("stress a.py", Reading(tests=Path("add")), "stress --tests add a.py"),
        ("grade t u a.py", Reading(dropped_arguments=(Path("u"),)), "grade t a.py"),
        ("grade t", Reading(options=("--task", "plain")), "grade --task plain t"),
    ],
)
def test_each_reading_of_an_ambiguity_gets_a_command(typed, reading, suggested):
    error = AmbiguousError("two readings", "choose", [reading])
    error.path = Path("week")
    assert list(commands_for_readings(error, typed.split())) == [f"dreaming {suggested}"]


def test_a_reading_that_is_a_short_setting_is_appended_to_a_new_task_file():
    readings = [Reading(setting=("tests", value)) for value in ("x" * 391, "x" * 392)]
    error = AmbiguousError("two readings", "choose", readings)
    assert list(commands_for_readings(error, ["grade", "t"])) == []
    error.task_file = Path("t/dreaming.yaml")
    assert [shlex.split(line) for line in commands_for_readings(error, ["grade", "t"])] == [
        [
            "echo",
            'tests: "' + "x" * 391 + '"',
            ">>",
            "t/dreaming.yaml",
            "&&",
            "dreaming",
            "grade",
            "t",
        ]
    ]
