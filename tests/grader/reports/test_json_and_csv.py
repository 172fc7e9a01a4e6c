"""The JSON and CSV reports on made-up scoreboards."""

import json
from dataclasses import replace

import pytest

from grader.common.errors import CompileError
from grader.languages.executable import Program
from grader.reports.class_report import render_class_csv, render_class_json
from grader.reports.json_and_csv import (
    escape_csv_text,
    render_scoreboard_csv,
    render_scoreboard_json,
)
from grader.scoring.results import NotGraded
from grader.system.measurement import Measurement
from grader.task.task import MIB, Assumption, TimeLimitRule, UnusedFile
from grader.verdicts.verdict import Verdict
from tests.grader.reports.scoreboards import (
    TASK,
    attempt,
    csv_rows,
    scoreboard,
    scoreboard_of_solutions,
    student,
    uncompiled,
    usage,
    with_case_fields,
)

PROGRAM = Program((), (), language="C", toolchain="gcc 12", warnings=("unused x", "unused y"))
SOLUTIONS = scoreboard_of_solutions(
    with_case_fields(attempt("half.py", 1.0, 0.5), usage(0.25, 1), usage(0.125, 3)),
    NotGraded("lost.pas", "no compiler"),
    attempt("=right.py", 1.0, 1.0),
    attempt("tied.py", 1.0, 0.5),
)
CLASS = scoreboard(
    {
        student("bo", id="7", is_late=True): [NotGraded("a.pas", "no compiler")],
        "ann": [
            attempt("0.py", Verdict.WA, Verdict.WA, is_reused=True),
            attempt("1.py", Verdict.WA, 1.0),
            attempt("2.py", 1.0, Verdict.TLE),
        ],
        student("cy", remarks=("no file",)): [],
        "di": [attempt("3.py", 1.0, Verdict.TLE)],
    },
    is_class=True,
)


def solution_json(result, task=TASK):
    return json.loads(render_scoreboard_json(scoreboard_of_solutions(result, task=task)))[
        "solutions"
    ][0]


def test_in_the_csv_equal_scores_share_a_rank_and_errors_come_last():
    assert [",".join(row) for row in csv_rows(render_scoreboard_csv(SOLUTIONS))] == [
        "rank,solution,verdict,score,subtask_1,subtask_2,max_cpu_ms,max_memory_kib,detail",
        "1,'=right.py,AC,100,30,70,0,0,",
        "2,half.py,PA,65,30,35,250,3072,case1: earns 0.5",
        "2,tied.py,PA,65,30,35,0,0,case1: earns 0.5",
        ",lost.pas,not graded,,,,,,no compiler",
    ]


def test_the_csv_has_a_byte_order_mark_and_quotes_only_text():
    content = render_scoreboard_csv(scoreboard_of_solutions(attempt("a;b.py", 1.0, None)))
    assert content.startswith(b"\xef\xbb\xbfrank,")
    assert content.endswith(b'\r\n1,"a;b.py","AC",30,30,"not tested",0,0,""\r\n')


@pytest.mark.parametrize("text", ["=1", "+1", "-1", "@a", " =1", "\uff1d1"])
def test_text_that_looks_like_a_formula_is_escaped(text):
    assert (escape_csv_text(text), escape_csv_text(f"a{text}")) == (f"'{text}", f"a{text}")


def test_the_csv_detail_has_the_first_failure_or_the_first_line_of_a_compile_error():
    failing = attempt("a.c", Verdict.WA, Verdict.RE, program=PROGRAM)
    unstable = with_case_fields(failing, {"change": "WA, then AC"})
    broken = uncompiled("b.c", CompileError("b.c:1: error\nsecond line", "add a ;"))
    rows = csv_rows(render_scoreboard_csv(scoreboard_of_solutions(unstable, broken)))
    assert [row[-1] for row in rows[1:]] == [
        "case0: wrong answer; unused x; unstable",
        "b.c:1: error; Try: add a ;",
    ]


def test_the_json_keeps_the_order_that_solutions_were_named_in():
    report = json.loads(render_scoreboard_json(SOLUTIONS))
    names = [solution["name"] for solution in report["solutions"]]
    assert names == ["half.py", "=right.py", "tied.py"]
    assert report["errors"] == [{"name": "lost.pas", "error": "no compiler"}]


def test_the_json_states_the_conditions():
    task = replace(TASK, time_rule=TimeLimitRule(2)).with_assumptions(
        Assumption("points", "Equal.")
    )
    task = task.with_unused_files(UnusedFile("x.in", "no answer"))
    assert json.loads(render_scoreboard_json(scoreboard_of_solutions(task=task))) == {
        "schema": 1,
        "task": {"name": "made-up", "title": "", "format": "", "kind": "batch"},
        "assumptions": ["Equal."],
        "task_note": "",
        "unused": [{"path": "x.in", "reason": "no answer"}],
        "sandbox": "bubblewrap",
        "sandbox_note": "",
        "strict": False,
        "checker_protocol": "",
        "limits": {
            "cpu_seconds": 1,
            "wall_seconds": 3,
            "memory_bytes": 64 * MIB,
            "output_bytes": 16 * MIB,
            "time_is_lower_bound": True,
            "time_derived_from": "",
        },
        "solutions": [],
        "errors": [],
    }


def test_the_json_of_a_solution_that_ran_on_some_cases():
    measured = Measurement(cpu_seconds=0.12345678, wall_seconds=0.5, memory_bytes=9)
    changes = {"usage": measured, "advice": "round it", "ran_again": True}
    result = with_case_fields(attempt("a.c", 0.5, None, program=PROGRAM), changes)
    assert solution_json(result) == {
        "name": "a.c",
        "verdict": "PA",
        "score": 15,
        "max_score": 100,
        "complete": False,
        "skipped_cases": 1,
        "language": "C",
        "toolchain": "gcc 12",
        "form": "program",
        "debug": False,
        "unstable": False,
        "notes": [],
        "warnings": ["unused x", "unused y"],
        "compile_error": "",
        "subtasks": [
            {"id": 1, "name": "small", "points": 30, "earned": 15, "verdict": "PA"},
            {"id": 2, "name": "large", "points": 70, "earned": 0, "verdict": "not tested"},
        ],
        "cases": [
            {
                "name": "case0",
                "verdict": "PA",
                "fraction": 0.5,
                "message": "",
                "reason": "",
                "subtasks": [1],
                "cpu_seconds": 0.123457,
                "wall_seconds": 0.5,
                "memory_bytes": 9,
                "memory_is_upper_bound": False,
                "detail": "earns 0.5\nunused x\nunused y\nTry: round it",
                "ran_again": True,
                "unstable": False,
            }
        ],
    }


def test_the_json_names_the_form_of_a_solution():
    function = attempt("a.c", 1.0, 1.0, program=replace(PROGRAM, is_function=True))
    broken = solution_json(uncompiled("b.c", CompileError("error", "add a ;")))
    assert solution_json(function)["form"] == "function"
    assert solution_json(attempt("outputs.zip", 1.0, 1.0))["form"] == "outputs"
    assert (broken["form"], broken["skipped_cases"]) == ("", 0)
    assert broken["compile_error"] == "error\nTry: add a ;"


def test_cases_with_no_answer_earn_nothing_in_the_json():
    task = replace(TASK, cases=tuple(replace(case, is_checked=False) for case in TASK.cases))
    solution = solution_json(attempt("a.py", 1.0, 1.0, task=task), task)
    assert solution.items() >= {"verdict": "not checked", "score": 0, "complete": False}.items()
    assert [case["fraction"] for case in solution["cases"]] == [0, 0]


def test_the_csv_of_a_class_has_a_row_for_each_student():
    assert [",".join(row) for row in csv_rows(render_class_csv(CLASS))] == [
        "rank,student,id,verdict,score,subtask_1,subtask_2,max_cpu_ms,max_memory_kib,"
        "attempts,late,detail",
        "1,ann,,AC,100,30,70,0,0,3,,",
        "2,di,,TLE,30,30,0,0,0,1,,case1: time limit exceeded",
        ",bo,7,not graded,,,,,,1,late,a.pas was not graded: no compiler",
        ",cy,,nothing to grade,0,,,,,0,,no file",
    ]


def test_the_json_of_a_class_links_each_attempt_to_its_solution():
    report = json.loads(b"".join(render_class_json(CLASS)))
    names = [solution["name"] for solution in report["solutions"]]
    assert names == ["ann/0.py", "ann/1.py", "ann/2.py", "di/3.py"]
    assert report["errors"] == [{"name": "bo/a.pas", "error": "no compiler"}]
    assert (report["pick"], report["reused"]) == ("subtasks", 1)
    bo, ann, cy, di = report["students"]
    assert [(row["score"], row["late"], row["id"]) for row in (bo, ann, cy)] == [
        (None, True, "7"),
        (100, False, ""),
        (0, False, ""),
    ]
    assert [subtask["earned"] for subtask in ann["subtasks"]] == [30, 70]
    fields = ("name", "reused", "counted", "verdict", "score", "solution")
    attempts = [entry for row in (bo, ann, di) for entry in row["attempts"]]
    assert [tuple(map(entry.get, fields)) for entry in attempts] == [
        ("a.pas", False, False, "not graded", None, None),
        ("0.py", True, False, "WA", 0, 0),
        ("1.py", False, True, "WA", 70, 1),
        ("2.py", False, True, "TLE", 30, 2),
        ("3.py", False, True, "TLE", 30, 3),
    ]
