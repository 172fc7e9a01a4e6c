"""`dreaming inspect`: its report, its JSON, and the task file that it writes."""

import json
import re
import shutil
from dataclasses import replace
from pathlib import Path

import pytest

from grader.reports.inspection import inspection_to_json, print_inspection
from grader.task.labels import AuthorSolution
from grader.task.programs import ProgramFiles
from grader.task.score_rules import Subtask
from grader.task.task import Assumption, Provenance, TimeLimitRule
from tests.grader.reports.scoreboards import report_lines
from tests.packages import RIGHT, cases, italian, make
from tests.results import task_of
from tests.support import dreaming, end_to_end, refusal, write


def made_up_package():
    subtasks = [Subtask(1, 30, "2 cases"), Subtask(2, 70, "large", requires=(1,))]
    task = task_of(subtasks, [[1], [1, 2], [2], [2]])
    first, second, *others = task.cases
    authors = (
        AuthorSolution("a.py", ProgramFiles(Path("a.py")), is_correct=True),
        AuthorSolution("b.py", ProgramFiles(Path("b.py")), "slow"),
        AuthorSolution("c.py", ProgramFiles(Path("c.py")), is_model=True),
    )
    return replace(
        task,
        cases=(
            replace(first, needs_answer=True),
            replace(second, missing_file_error="no input"),
            *others,
        ),
        authors=authors,
        time_rule=TimeLimitRule(2),
        provenance=Provenance("Add", "TPS", (Assumption("subtasks", "Two subtasks."),)),
    )


def test_the_report_on_a_package():
    lines = report_lines(print_inspection, made_up_package())
    assert lines[1:7] == [
        "task Add",
        "format TPS",
        "type batch",
        "tests 4 cases, 1 made on first use, 1 with a file absent",
        "time_limit 2 times the time of its slowest solution derived",
        "memory_limit 64 MiB stated",
    ]
    assert {"1 2 30 min assumed", "2 large 3 70 min, requires 1 assumed"} <= set(lines)
    assert "Solutions: a.py (assumed right), b.py (slow), c.py." in lines


def test_the_json_on_a_package():
    report = inspection_to_json(made_up_package())
    assert report["task"]["origin"] == "stated"
    assert report["cases"] == {"count": 4, "to_generate": 1, "absent": 1, "complete": True}
    assert report["subtasks"][1] == {
        "id": 2,
        "name": "large",
        "points": 70,
        "cases": 3,
        "scoring": "min",
        "requires": (1,),
        "origin": "assumed",
    }
    assert [(author["is_right"], author["origin"]) for author in report["solutions"]] == [
        (True, "assumed"),
        (False, "stated"),
        (True, "stated"),
    ]


@end_to_end
def test_a_contestants_own_tests_are_listed_with_no_score(tmp_path):
    make(tmp_path, {"a.py": RIGHT, "a_1.in": "1 2", "a_1.ans": "3", "a_2.in": "2 2"})
    done = dreaming("inspect", "a.py", cwd=tmp_path)
    text = " ".join(done.stdout.split())
    assert "task a assumed" in text
    assert "Case Input Answer a_1 a_1.in yes a_2 a_2.in none" in text
    assert text.endswith("Would be graded: a.py.")
    assert (done.returncode, "score" in text.lower()) == (0, False)


def test_a_contest_lists_each_students_sources_and_the_unused_files(tmp_path):
    for task in ("add", "mul"):
        make(tmp_path / "week" / task, italian(name=task))
    write(tmp_path / "week/div/task.yaml", "time_limit: soon")
    make(tmp_path / "class", dict.fromkeys(["ann/add.py", "bo/mul.py", "bo/final.py"], RIGHT))
    done = dreaming("inspect", "week", "--class", "class", cwd=tmp_path)
    text = " ".join(done.stdout.split())
    assert (done.returncode, "Error: div cannot be read" in done.stderr) == (2, True)
    table = "Student Task Sources ann add add.py mul - bo add ! mul mul.py"
    assert table in re.sub(r" div [-!]", "", text)
    assert "final.py" in text.partition("Not used - ")[2]
    report = json.loads(
        dreaming("inspect", "week", "--class", "class", "--json", cwd=tmp_path).stdout
    )
    assert [task["name"] for task in report["tasks"]] == ["add", "mul"]
    assert [error["name"] for error in report["errors"]] == ["div"]
    assert [Path(file["path"]).name for file in report["unused"]] == ["final.py"]


@pytest.mark.parametrize(
    ("argument", "task_file", "advice"),
    [
        ("t", "t/dreaming.yaml", "later commands will use it"),
        ("t.zip", "dreaming.yaml", "add --task-file dreaming.yaml"),
        ("one/a.py", "one/dreaming.yaml", "later commands will use it"),
        ("two/a.py", "two/a.dreaming.yaml", "later commands will use it"),
    ],
)
def test_the_task_file_is_written_once_where_it_will_be_found(
    argument, task_file, advice, tmp_path
):
    shutil.make_archive(tmp_path / "t", "zip", make(tmp_path / "t", cases("{}.in", "{}.out")))
    for folder, name in (("one", "a"), ("two", "a"), ("two", "b")):
        make(tmp_path / folder, {f"{name}.py": RIGHT, f"{name}_1.in": "1 2", f"{name}_1.ans": "3"})
    done = dreaming("inspect", argument, "--write", cwd=tmp_path)
    assert (done.returncode, advice in done.stderr) == (0, True)
    assert list(tmp_path.rglob("*.yaml")) == [tmp_path / task_file]
    assert "already" in refusal("inspect", argument, "--write", cwd=tmp_path)


def test_a_task_that_cannot_be_read_gets_a_blank_task_file(tmp_path):
    done = dreaming("inspect", make(tmp_path, {"notes.md": "no tests"}), "--write")
    assert (done.returncode, "the file sets nothing yet" in done.stderr) == (0, True)
    assert (tmp_path / "dreaming.yaml").exists()


def test_dreaming_needs_no_task_file(sample):
    assert "needs no task file" in refusal("inspect", sample, "--write")
