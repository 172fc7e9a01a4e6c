"""The tables, JSON and CSV of a made-up scoreboard."""

import csv
import io
import json

from grader.reports.class_report import class_csv, class_json, print_class_report
from grader.reports.json_and_csv import scoreboard_csv, to_json
from grader.reports.ranking_table import print_scoreboard
from grader.reports.solution_report import print_solution
from grader.sandbox.bubblewrap import Isolation
from grader.scoring.results import NotGraded, SolutionResult
from grader.scoring.scoreboard import Pick, Scoreboard, standing_of
from grader.submissions.solutions import Participant
from grader.task.score_rules import Subtask
from grader.verdicts.verdict import Verdict
from tests.library import printed
from tests.results import result_on, score_of, task_of

TASK = task_of([Subtask(1, 30, "small"), Subtask(2, 70, "large")], [[1], [2]])


def attempt(name, *endings):
    cases = tuple(map(result_on, TASK.cases, endings))
    return SolutionResult(name, score_of(TASK, endings), cases)


def scoreboard(attempts_by_name, **fields):
    rows = tuple(
        standing_of(Participant(name, name, ()), tuple(attempts), TASK, Pick.SUBTASKS)
        for name, attempts in attempts_by_name.items()
    )
    return Scoreboard(TASK, Isolation(absence="unasked"), rows, Pick.SUBTASKS, **fields)


SOLUTIONS = scoreboard(
    {
        "half.py": [attempt("half.py", 1.0, 0.5)],
        "lost.pas": [NotGraded("lost.pas", "no compiler")],
        "=right.py": [attempt("=right.py", 1.0, 1.0)],
        "tied.py": [attempt("tied.py", 1.0, 0.5)],
    }
)
CLASS = scoreboard(
    {
        "ann": [attempt("1.py", Verdict.WA, 1.0), attempt("2.py", 1.0, Verdict.TLE)],
        "bo": [NotGraded("a.pas", "no compiler")],
        "cy": [],
    },
    is_class=True,
)


def shown(show, *arguments):
    return [" ".join(line.split()) for line in printed(show, *arguments).splitlines()]


def cells(content, *columns):
    rows = csv.DictReader(io.StringIO(content.decode("utf-8-sig")))
    return [tuple(row[column] for column in columns) for row in rows]


def test_equal_scores_share_a_rank_and_errors_come_last():
    assert cells(scoreboard_csv(SOLUTIONS), "rank", "solution", "score", "subtask_2", "detail") == [
        ("1", "'=right.py", "100", "70", ""),
        ("2", "half.py", "65", "35", "case1: earns 0.5"),
        ("2", "tied.py", "65", "35", "case1: earns 0.5"),
        ("", "lost.pas", "", "", "no compiler"),
    ]
    lines = shown(print_scoreboard, SOLUTIONS)
    assert "2 half.py 30 35 65 0.000 s 0.0 MiB" in lines
    assert "lost.pas (not graded)" in lines


def test_the_json_keeps_the_order_that_solutions_were_named_in():
    report = json.loads(to_json(SOLUTIONS))
    assert [each["name"] for each in report["solutions"]] == ["half.py", "=right.py", "tied.py"]
    assert report["errors"] == [{"name": "lost.pas", "error": "no compiler"}]


def test_one_solution_gets_its_cases_its_subtasks_and_last_its_score():
    lines = shown(print_solution, SOLUTIONS, SOLUTIONS.results[0])
    assert "case1 PA 0.000 s 0.0 MiB earns 0.5" in lines
    assert "2 large 0/1 PA 35/70" in lines
    assert lines[-1] == "Score: 65/100 PA (partly accepted) half.py"


def test_a_class_has_a_row_for_each_student_and_an_entry_for_each_attempt():
    assert cells(class_csv(CLASS), "student", "verdict", "score", "attempts") == [
        ("ann", "AC", "100", "2"),
        ("bo", "not graded", "", "1"),
        ("cy", "nothing to grade", "0", "0"),
    ]
    report = json.loads(b"".join(class_json(CLASS)))
    assert [each["name"] for each in report["solutions"]] == ["ann/1.py", "ann/2.py"]
    assert report["errors"] == [{"name": "bo/a.pas", "error": "no compiler"}]
    assert shown(print_class_report, CLASS)[-1] == "3 students, 3 attempts."
