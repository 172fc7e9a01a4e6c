"""The dreaming.yaml at the top of a contest."""

import json
import shlex
import shutil
from pathlib import Path

import pytest
import yaml

from tests.grader.resolve.corpus import all_layouts
from tests.grader.resolve.plans import describe, planning, task_scores
from tests.lemon import lemon_task, make_contest
from tests.packages import RIGHT, SMALL_ONLY, cases, make, polygon
from tests.support import MIB, dreaming, end_to_end, refusal, write

TASKS = "tasks:\n- {path: mul, names: [bai1.py, A], points: 50}\n- path: add\n  names: bai2\n"
GRADE = "grade week --class class"


@pytest.fixture(autouse=True)
def week(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    make(tmp_path / "class", {"ann/bai1.py": SMALL_ONLY, "ann/bai2.py": RIGHT, "bob/a.py": RIGHT})
    for task in ("add", "mul"):
        make(tmp_path / "week" / task, cases("{}.in", "{}.out"))
    return tmp_path / "week"


def students(command):
    return [line for line in describe(command) if line.startswith(("student", "unused", "error"))]


def limits(command):
    with planning(command) as plan:
        tasks = [planned.load() for planned in plan.tasks.values()]
        return [(task.limits.cpu_seconds, task.limits.memory_bytes // MIB) for task in tasks]


@pytest.mark.parametrize("path", ["week", "week.zip", "week.zip/week"])
def test_the_file_sets_the_order_and_other_names(week, path):
    write(week / "dreaming.yaml", TASKS)
    shutil.make_archive("week", "zip", ".", "week")
    assert students(f"grade {path} --class class") == [
        "student ann: mul=bai1.py; add=bai2.py",
        "student bob: mul=a.py; add=-",
    ]


@pytest.mark.parametrize("path", ["week/add", "week.zip/week/add"])
def test_one_task_keeps_the_contests_names_and_limits(week, path):
    write(week / "dreaming.yaml", f"time_limit: 2\n{TASKS}")
    shutil.make_archive("week", "zip", ".", "week")
    assert students(f"grade {path} --class class")[:2] == ["student ann: bai2.py", "student bob: -"]
    assert limits(f"grade {path} class/bob/a.py") == [(2, 1024)]


@pytest.mark.parametrize("tasks", ["", "tasks: [add, mul, pkg]"])
def test_limits_are_defaults_for_the_tasks_that_state_none(week, tasks):
    write(week / "dreaming.yaml", f"time_limit: 2500ms\nmemory_limit: 32\n{tasks}")
    write(week / "mul/dreaming.yaml", "time_limit: 3")
    make(week / "pkg", polygon())
    assert limits(GRADE) == [(2.5, 32), (3, 32), *limits("grade week/pkg")]
    assert limits("grade week/pkg") != [(2.5, 32)]
    assert limits(f"{GRADE} --time-limit 4")[0] == (4, 32)
    with planning(GRADE) as plan:
        assert plan.tasks["add"].load().assumed_keys.isdisjoint({"time_limit", "memory_limit"})


@pytest.mark.parametrize("tasks", ["", "tasks: [add, sub]"])
@pytest.mark.parametrize("arguments", ["week/sub/tests class/bob/a.py", "week/sub/sol.py"])
def test_the_limits_do_not_depend_on_the_path_to_a_task(week, tasks, arguments):
    write(week / "dreaming.yaml", f"time_limit: 7\n{tasks}")
    make(week / "sub", cases("tests/{}.in", "tests/{}.out") | {"sol.py": RIGHT})
    assert limits(f"grade {arguments}") == [(7, 1024)]


def test_a_task_that_is_not_listed_is_named(week):
    make(week / "old", cases("{}.in", "{}.out"))
    write(week / "dreaming.yaml", TASKS)
    assert students(GRADE)[-1] == "unused: week/old"
    assert limits("grade week/old class/bob/a.py") == [(5, 1024)]


def test_a_listed_task_that_is_missing_fails_alone(week):
    write(week / "dreaming.yaml", "tasks: [add, mull]")
    with planning(GRADE) as plan:
        assert plan.errors == {"mull": "week/mull: no such file or folder"}


def test_one_solution_must_name_one_of_the_listed_tasks(week):
    write(week / "dreaming.yaml", TASKS)
    assert "name one: week/mul, week/add" in refusal("grade", "week", "class/bob/a.py")
    write(week / "dreaming.yaml", "time_limit: 2\ntasks: [add]")
    assert limits("grade week class/bob/a.py") == [(2, 1024)]


@pytest.mark.parametrize("entry", ["mul", "{path: mul, points: 50}"])
def test_one_listed_task_is_still_a_contest(week, entry):
    write(week / "dreaming.yaml", f"tasks: [{entry}]")
    assert students(GRADE)[1] == "student bob: mul=!"


def test_a_source_beside_the_contest_file_keeps_its_own_tests(week):
    make(week, {"dreaming.yaml": TASKS, "x.py": RIGHT, "x_1.in": "1 2", "x_1.ans": "3"})
    assert describe("grade week/x.py")[0].endswith(": own tests")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("tasks: []", "should list from 1 to 30 tasks"),
        ("tasks:", "tasks has no value"),
        ("tasks: {path: add}", "should be a list"),
        ("task: [add]", "did you mean tasks?"),
        ("tasks:\n- path:add", "no space after a colon"),
        ("tasks: [{path: add, name: a}]", "did you mean names?"),
        ("tasks: [{path: add, time_limit: 3}]", "in that task's folder"),
        ("tasks: [{names: a}]", "path should be text, but is missing"),
        ("tasks: [../class]", "not inside the contest's folder"),
        ("tasks: [/tmp]", "not inside the contest's folder"),
        ("tasks: [add, add/]", "has the name add, which week/add has too"),
        ("tasks: [add, {path: mul, names: ADD}]", "has the name ADD"),
        ("tasks:\n- path: add\n  names: a, b", "write a list"),
        ("tasks: [{path: add, points: -1}]", "points should be a number"),
        ("tasks: [add]\npoints: 5", "indent it under that task's path"),
        ("tasks: [add]\ntolerance: 1e-6", "tolerance is for one task"),
        ("tolerance: 1e-6", "cannot tell which task"),
        ('{"title": "x", "tolerance": 1}', "cannot tell which task"),
    ],
)
def test_a_mistake_is_explained(week, text, message):
    write(week / "dreaming.yaml", text)
    assert message in " ".join(refusal(*GRADE.split()).split())


def test_a_mistyped_limit_above_packages_is_not_ignored(week):
    make(week / "one", polygon())
    make(week / "two", polygon())
    write(week / "dreaming.yaml", "time_limit:2")
    assert "no space after a colon" in refusal(*GRADE.split())


def test_sources_that_match_no_task_point_to_names(week):
    warning = " ".join(dreaming("inspect", "week", "--class", "class").stderr.split())
    assert "bai1.py" in warning and "under names" in warning and "inspect week --write" in warning
    write(week / "dreaming.yaml", TASKS)
    done = dreaming("inspect", "week", "--class", "class")
    assert not done.stderr and "call it bai1 or A.\nIt is worth 50 points" in done.stdout


def scores_and_students(command):
    with planning(command) as plan:
        tasks = {name: task and task_scores(task) for name, task in plan.loaded_tasks.items()}
        return list(tasks.items()), limits(command) if not plan.errors else [], students(command)


CONTESTS = [
    pytest.param(layout, command, id=layout.name, marks=pytest.mark.slow if index % 6 else ())
    for index, layout in enumerate(all_layouts())
    for command, lines in layout.plans.items()
    if command.split()[2:3] == ["--class"] and sum(line.startswith("task ") for line in lines) > 1
]


@pytest.mark.parametrize(("layout", "command"), CONTESTS)
def test_writing_the_file_changes_no_score(tmp_path, monkeypatch, layout, command):
    monkeypatch.chdir(layout.write(tmp_path / "layout"))
    before = scores_and_students(command)
    message = dreaming("inspect", *shlex.split(command)[1:], "--write").stderr
    option = " --task-file dreaming.yaml" if "--task-file" in message else ""
    assert "Wrote" in message and scores_and_students(command + option) == before


def test_the_written_file_is_a_template_and_is_never_overwritten(tmp_path):
    make_contest(tmp_path / "c", lemon_task("mul"), lemon_task("add"))
    before = scores_and_students("grade c --class class")
    assert dreaming("inspect", "c/data", "--write").returncode == 0
    assert scores_and_students("grade c --class class") == before
    text = Path("c/dreaming.yaml").read_text().replace("  # ", "  ")
    assert yaml.safe_load(text)["tasks"][0] == {
        "path": "week.cdf/mul",
        "names": ["problem1"],
        "points": 100,
    }
    assert "has a dreaming.yaml already" in refusal("inspect", "c", "--write")


@end_to_end
def test_a_contest_is_graded_with_its_names_and_weights(week):
    write(week / "dreaming.yaml", TASKS)
    write(week / "mul/dreaming.yaml", "subtasks: [{points: 30, cases: '*', scoring: sum}]")
    report = json.loads(dreaming(*GRADE.split(), "--json", "--report", "pages").stdout)
    assert [student["score"] for student in report["students"]] == [133.33, 50]
    assert report["weights"] == {"mul": 50}
    page = next(Path("pages/students").glob("ann*")).read_text()
    assert "33.33" in page and "/ 150" in page and "score out of 30 is scaled" in page
