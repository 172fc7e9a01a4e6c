"""The table, CSV and JSON of made-up contests."""

import json
from dataclasses import replace

import pytest

from grader.languages.executable import Program
from grader.reports.contest_report import (
    print_contest_report,
    render_contest_csv,
    render_contest_json,
)
from grader.sandbox.bubblewrap import Isolation
from grader.scoring.results import NotGraded
from grader.scoring.scoreboard import Pick
from grader.task.task import Assumption, UnusedFile
from grader.verdicts.verdict import Verdict
from tests.grader.reports.scoreboards import (
    TASK,
    attempt,
    contest,
    csv_rows,
    raw_lines,
    report_lines,
    scoreboard,
    student,
)

RIGHT, SMALL_ONLY = attempt("a.py", 1.0, 1.0), attempt("b.py", 1.0, Verdict.WA, is_reused=True)
NO_COMPILER = NotGraded("a.pas", "no compiler")
CY = student("=cy", id="3", is_late=True, remarks=("x.py matches no task",))
ADD = scoreboard({CY: [SMALL_ONLY], "ann": [RIGHT], "bob": [SMALL_ONLY]}, is_class=True)
MUL = scoreboard(
    {student("=cy", has_unused_source=True): [], "ann": [RIGHT], "bob": []}, is_class=True
)
FINAL = contest({"add": ADD, "mul": MUL})
WITH_UNJUDGED_TASK = contest({"add": ADD}, {"div": "no tests"})
WITH_UNGRADED_SOURCES = contest(
    {
        "add": scoreboard({"ann": [RIGHT], "bob": [RIGHT], "cy": [SMALL_ONLY]}),
        "mul": scoreboard({"ann": [SMALL_ONLY, NO_COMPILER], "bob": [NO_COMPILER], "cy": []}),
    }
)


def test_the_table_ranks_the_totals_and_explains_its_marks():
    assert report_lines(print_contest_report, FINAL) == [
        "Task add: made-up. Limits: 1 s, 64 MiB.",
        "Task mul: made-up. Limits: 1 s, 64 MiB.",
        "",
        "# Student add mul Total",
        "1 ann 100 100 200",
        "2 =cy * 30 ! 30",
        "2 bob 30 - 30",
        "",
        "A dash means that the student has no source for that task. It counts as 0.",
        "A ! counts as 0, but the student has an ungraded file that may be for that task.",
        "A * means that the student handed in late. It costs no points.",
        "The files from --csv and --report say why points were lost.",
        "3 students, 4 attempts, 2 reused (--fresh grades them again).",
        "",
        "Check these submissions",
        "=cy: x.py matches no task",
    ]


def test_a_contest_with_no_lost_points_needs_no_explanations():
    perfect = scoreboard({"ann": [RIGHT]})
    lines = report_lines(print_contest_report, contest({"add": perfect, "mul": perfect}))
    assert lines[-3:] == ["1 ann 100 100 200", "", "1 student, 2 attempts."]


def test_the_table_marks_each_total_that_is_not_final_and_gives_no_rank():
    lines = report_lines(print_contest_report, WITH_UNGRADED_SOURCES)
    assert lines[4:7] == ["ann 100 30+? 130+?", "bob 100 ? 100+?", "cy 30 - 30"]
    assert lines[-1] == "A total with a ? is not final, because some sources were not judged."
    assert "ann 100 ? 100+?" in report_lines(print_contest_report, WITH_UNJUDGED_TASK)


def test_the_csv_has_each_score_the_total_and_the_causes():
    assert csv_rows(render_contest_csv(FINAL)) == [
        ["rank", "student", "id", "add", "mul", "total", "late", "detail"],
        ["1", "ann", "", "100", "100", "200", "", ""],
        [
            *("2", "'=cy", "3", "30", "", "30", "late"),
            "add: WA, case1: wrong answer; x.py matches no task",
        ],
        ["2", "bob", "", "30", "", "30", "", "add: WA, case1: wrong answer"],
    ]


def test_the_csv_leaves_out_a_total_that_is_not_final():
    assert csv_rows(render_contest_csv(WITH_UNGRADED_SOURCES))[1:] == [
        ["", "ann", "", "100", "not graded", "", "", "mul: no compiler"],
        ["", "bob", "", "100", "not graded", "", "", "mul: no compiler"],
        ["", "cy", "", "30", "", "30", "", "add: WA, case1: wrong answer"],
    ]
    ann = csv_rows(render_contest_csv(WITH_UNJUDGED_TASK))[1]
    assert ann == ["", "ann", "", "100", "not graded", "", "", "div: no tests"]


def test_the_json_has_the_students_in_their_own_order_and_each_task():
    report = json.loads(b"".join(render_contest_json(FINAL)))
    assert (report["contest"], report["complete"], report["errors"]) == ("week", True, [])
    assert report["students"][0] == {
        "name": "=cy",
        "id": "3",
        "late": True,
        "rank": 2,
        "score": 30,
        "scores": {"add": 30, "mul": 0},
        "passed_over": ["mul"],
        "remarks": ["x.py matches no task"],
    }
    assert [(row["rank"], row["passed_over"]) for row in report["students"][1:]] == [
        (1, []),
        (2, []),
    ]
    tasks = [(task["name"], len(task["solutions"])) for task in report["tasks"]]
    assert tasks == [("add", 3), ("mul", 1)]


def test_the_json_has_null_for_a_score_that_is_not_final():
    report = json.loads(b"".join(render_contest_json(WITH_UNGRADED_SOURCES)))
    assert report["complete"] is False
    assert [(row["rank"], row["score"], row["scores"]["mul"]) for row in report["students"]] == [
        (None, None, None),
        (None, None, None),
        (None, 30, 0),
    ]
    report = json.loads(b"".join(render_contest_json(WITH_UNJUDGED_TASK)))
    assert report["errors"] == [{"name": "div", "error": "no tests"}]


@pytest.mark.parametrize(
    ("width", "headings"),
    [(32, ["add mul div"]), (31, ["add mul", "div"]), (21, ["add", "mul", "div"])],
)
def test_tasks_that_do_not_fit_go_into_another_table(width, headings):
    three_tasks = contest({"add": ADD, "mul": MUL, "div": MUL})
    lines = raw_lines(print_contest_report, three_tasks, width=width)
    table_headings = [" ".join(line.split()[2:-1]) for line in lines if line.startswith("#")]
    assert table_headings == headings


@pytest.mark.parametrize(
    ("mul_rule", "prefix"), [(Pick.LAST, ""), (Pick.BEST, "add: ")], ids=["same", "different"]
)
def test_the_rule_for_several_attempts_names_its_tasks_only_if_the_rules_differ(mul_rule, prefix):
    add = scoreboard({"ann": [RIGHT, RIGHT]}, pick=Pick.LAST)
    mul = scoreboard({"ann": [RIGHT]}, pick=mul_rule)
    lines = report_lines(print_contest_report, contest({"add": add, "mul": mul}))
    assert lines[-3:-1] == ["", f"{prefix}Each student's last attempt counts."]


def test_conditions_and_assumptions_are_stated_once_with_the_names_of_their_tasks():
    time, memory = Assumption("time_limit", "It is 1 s."), Assumption("", "It is 64 MiB.")
    sparse = TASK.with_assumptions(time, memory).with_unused_files(UnusedFile("x", "no answer"))
    tasks = {"mul": sparse, "div": TASK.with_assumptions(time), "add": sparse}
    built = replace(RIGHT, program=Program((), (), toolchain="gcc 12"))
    no_sandbox = Isolation(unavailable_reason="it is off")
    scoreboards = {
        name: replace(scoreboard({"ann": [built]}, task), isolation=no_sandbox)
        for name, task in tasks.items()
    }
    assert report_lines(print_contest_report, contest(scoreboards))[7:-1] == [
        "No sandbox was used: it is off. The limits still applied.",
        "Judged with gcc 12.",
        "mul, add: Not used: x (no answer).",
        "Scores are estimates. They are right only if the task is as we assumed:",
        "- All tasks: It is 1 s.",
        "- mul, add: It is 64 MiB.",
        "Correct these in the task's dreaming.yaml (inspect --write creates one).",
    ]
    lines = report_lines(print_contest_report, contest(scoreboards, {"sub": "no tests"}))
    assert "- mul, div, add: It is 1 s." in lines


def test_the_reports_state_the_coachs_flags_once():
    add = replace(ADD, flags="-O0 -std=c++11")
    week = contest({"add": add, "mul": replace(add, flags_left_out={"C": "-std=c++11"})})
    assert [line for line in report_lines(print_contest_report, week) if "flags" in line] == [
        "Every C and C++ source is built with the flags: -O0 -std=c++11",
        "For C, we leave out the flags that do not suit it: -std=c++11",
    ]
    report = json.loads(b"".join(render_contest_json(week)))
    assert report["flags"] == report["tasks"][0]["flags"] == "-O0 -std=c++11"
    assert [task["flags_left_out"] for task in report["tasks"]] == [{}, {"C": "-std=c++11"}]


@pytest.mark.parametrize(
    ("names", "headings"),
    [
        (["rank", "add", "total"], ["task_rank", "add", "task_total"]),
        (["Student", "ID", "late "], ["task_Student", "task_ID", "task_late "]),
        (["add", "Add", "ADD"], ["add", "task_Add", "task_ADD_2"]),
        (["total", "task_total"], ["task_total_2", "task_total"]),
        (["=a", "'=a"], ["'=a", "task_'=a"]),
    ],
)
def test_each_column_of_the_csv_has_its_own_name(names, headings):
    header, *_ = csv_rows(render_contest_csv(contest(dict.fromkeys(names, ADD))))
    assert header == ["rank", "student", "id", *headings, "total", "late", "detail"]


def test_each_task_has_its_own_key_in_the_json():
    week = contest({"score": ADD, "a\t": ADD, "a\\t": MUL})
    report = json.loads(b"".join(render_contest_json(week)))
    scores = report["students"][0]["scores"]
    assert scores == {"score": 30, "a\\t": 30, "task_a\\t": 0}
    assert [task["name"] for task in report["tasks"]] == list(scores)


def test_long_names_of_tasks_are_folded_so_that_the_contest_fits_in_one_table():
    names = [
        "sequence",
        "tree",
        "problem1",
        "problem2",
        "最长公共子序列",
        "matrix",
        "triangle",
        "a",
    ]
    board = scoreboard({"欧阳小明": [RIGHT]})
    assert raw_lines(print_contest_report, contest(dict.fromkeys(names, board)))[9:13] == [
        "                                      最长公",
        "             sequ        prob  prob   共子序          tria",
        "#  Student   ence  tree  lem1  lem2       列  matrix  ngle    a  Total",
        "1  欧阳小明   100   100   100   100      100     100   100  100    800",
    ]


def test_weights_scale_the_columns_the_totals_and_the_ranks():
    mul = scoreboard({"=cy": [RIGHT], "ann": [], "bob": [SMALL_ONLY]}, is_class=True)
    weighted = replace(contest({"add": ADD, "mul": mul}), weights={"add": 12.5, "mul": 100})
    lines = report_lines(print_contest_report, weighted)
    assert lines[4:7] == ["1 =cy * 3.75 100 103.75", "2 bob 3.75 30 33.75", "3 ann 12.5 - 12.5"]
    assert [line for line in lines if "is worth" in line] == [
        "add is worth 12.5 points in this contest, so its score out of 100 is scaled."
    ]
    assert csv_rows(render_contest_csv(weighted))[2][3:6] == ["3.75", "30", "33.75"]
    report = json.loads(b"".join(render_contest_json(weighted)))
    assert (report["students"][2]["scores"], weighted.max_score) == (
        {"add": 3.75, "mul": 30},
        112.5,
    )
