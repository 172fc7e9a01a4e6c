"""`grade CONTEST --class`, and one task of a contest alone."""

import csv
import json
import os
import shutil
import signal
import subprocess

import pytest

from tests import packages
from tests.browser import chromium
from tests.classes import zipped
from tests.packages import READ, RIGHT, SMALL_ONLY, make
from tests.support import (
    DREAMING,
    copy_cases,
    dreaming,
    end_to_end,
    matrix,
    needs,
    refusal,
    slow,
    write,
)

TIMES = READ + "print(a * b)"
MUL = {"1.in": "2 3", "1.out": "6", "2.in": "4 5", "2.out": "20"}
WORK = {("ann", "add"): RIGHT, ("ann", "mul"): TIMES, ("bob", "add"): SMALL_ONLY}
LAYOUTS = {
    "LemonLime": "{student}/{task}.py",
    "LemonLime with folders": "source/{student}/{task}/{task}.py",
    "Themis": "{student}/{TASK}.PY",
    "a folder for each task": "{student}/{task}/main.py",
    "Moodle": "{student}_{id}_assignsubmission_file/{task}.py",
    "Canvas": "{student}_{id}_{upload}_{task}-1.py",
    "by task": "{task}/{student}.py",
    "Moodle by task": "{task}/{student}_{upload}_assignsubmission_file/sol.py",
}


def make_two_tasks(folder):
    make(folder / "week/add", packages.italian())
    make(folder / "week/mul", MUL)
    return folder


def hand_in(folder, work=WORK, layout=LAYOUTS["LemonLime"]):
    """Save the sources in their order, a minute apart."""
    for upload, ((student, task), source) in enumerate(work.items(), 1):
        fields = {"student": student, "task": task, "TASK": task.upper(), "id": ord(student[0])}
        path = write(folder / "subs" / layout.format(**fields, upload=upload), source)
        os.utime(path, (1.7e9 + 60 * upload,) * 2)


def grade_class(folder, tests="week", *options):
    done = dreaming("grade", tests, "--class", "subs", "--json", *options, cwd=folder)
    return json.loads(done.stdout) | {"exit": done.returncode, "stderr": done.stderr}


def scores(report):
    return {student["name"]: student["score"] for student in report["students"]}


def assigned_tasks(folder, tests="week"):
    """Return the tasks that `inspect` finds a source for, by student. Nothing is run."""
    done = dreaming("inspect", tests, "--class", "subs", "--json", cwd=folder)
    assert done.returncode == 0, done.stderr
    return {
        student["name"]: [task.lower() for task, sources in student["sources"].items() if sources]
        for student in json.loads(done.stdout)["students"]
    }


ASSIGNED = {"ann": ["add", "mul"], "bob": ["add"]}
# The quick variant of a test only inspects the files. The slow variant also grades them.
inspected_and_graded = pytest.mark.parametrize("is_graded", [False, pytest.param(True, marks=slow)])


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_source_is_assigned_to_its_task(layout, tmp_path):
    hand_in(make_two_tasks(tmp_path), layout=LAYOUTS[layout])
    assert assigned_tasks(tmp_path) == ASSIGNED


@slow
@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_source_is_graded_on_its_task(layout, tmp_path):
    hand_in(make_two_tasks(tmp_path), layout=LAYOUTS[layout])
    report = grade_class(tmp_path, "week", "--pick", "last")
    assert [(student["rank"], student["scores"]) for student in report["students"]] == [
        (1, {"add": 100, "mul": 100}),
        (2, {"add": 35, "mul": 0}),
    ]
    assert (scores(report), report["exit"]) == ({"ann": 200, "bob": 35}, 1)
    alone = grade_class(tmp_path, "week/add", "--pick", "last")
    assert scores(alone) == {"ann": 100, "bob": 35}
    assert [student["remarks"] for student in alone["students"]] == [[], []]
    assert report["tasks"][0].keys() == alone.keys() - {"exit", "stderr"} | {"name"}


@inspected_and_graded
def test_a_contest_may_be_an_archive_and_its_class_one_student(is_graded, tmp_path):
    hand_in(make_two_tasks(tmp_path), dict(list(WORK.items())[:2]), "class/{student}/{task}.py")
    shutil.make_archive(tmp_path / "day1", "zip", tmp_path, "week")
    assert assigned_tasks(tmp_path, "day1.zip") == {"ann": ["add", "mul"]}
    if is_graded:
        assert scores(grade_class(tmp_path, "day1.zip")) == {"ann": 200}
        assert scores(grade_class(tmp_path, "day1.zip/add", "--pick", "last")) == {"ann": 100}


@inspected_and_graded
def test_tasks_that_share_a_folder_and_the_students_beside_them(is_graded, tmp_path):
    for number, (a, b) in enumerate([(2, 3), (4, 5)], 1):
        for task, answer in (("add", a + b), ("mul", a * b)):
            make(tmp_path, {f"{task}.{number}.in": f"{a} {b}", f"{task}.{number}.out": str(answer)})
    hand_in(tmp_path)
    make(tmp_path / "subs/ann", MUL)
    assert assigned_tasks(tmp_path, ".") == ASSIGNED
    if is_graded:
        assert scores(grade_class(tmp_path, ".")) == {"ann": 200, "bob": 100}


@inspected_and_graded
def test_a_students_own_tests_make_no_contest_of_one_task(is_graded, tmp_path):
    hand_in(make(tmp_path, {f"add/{name}": text for name, text in packages.italian().items()}))
    make(tmp_path / "subs/ann", MUL)
    assert list(map(len, assigned_tasks(tmp_path, ".").values())) == [1, 1]
    if is_graded:
        report = grade_class(tmp_path, ".")
        assert (report["task"]["name"], scores(report)) == ("add", {"ann": 100, "bob": 35})


@inspected_and_graded
def test_no_file_of_the_class_is_taken_for_a_tasks_own(is_graded, tmp_path):
    for task in ("ADD", "MUL"):
        for number, (a, b) in enumerate([(2, 3), (4, 5)], 1):
            files = {
                f"{task}.INP": f"{a} {b}",
                f"{task}.OUT": str(a + b if task == "ADD" else a * b),
            }
            make(tmp_path / f"Tasks/{task}/Test0{number}", files)
    hand_in(tmp_path, WORK | {("bob", "mul/checker"): "print(0)"})
    write(tmp_path / "statements/MUL.pdf", "")
    assert assigned_tasks(tmp_path, ".")["ann"] == ["add", "mul"]
    if is_graded:
        report = grade_class(tmp_path, ".")
        assert (scores(report), report["errors"]) == ({"ann": 200, "bob": 100}, [])


@inspected_and_graded
def test_tasks_may_be_named_by_letters(is_graded, tmp_path):
    make(tmp_path / "week/A", packages.italian())
    make(tmp_path / "week/C", MUL)
    hand_in(tmp_path, {("ann", "a"): RIGHT, ("ann", "c"): TIMES, ("bob", "c"): TIMES})
    assert assigned_tasks(tmp_path) == {"ann": ["a", "c"], "bob": ["c"]}
    if is_graded:
        assert scores(grade_class(tmp_path)) == {"ann": 200, "bob": 100}
        assert scores(grade_class(tmp_path, "week/A", "--pick", "last")) == {"ann": 100, "bob": 0}


@end_to_end
def test_a_contest_adds_up_its_tasks(tmp_path):
    make(tmp_path / "week", packages.cases("add/{}.in", "add/{}.out", "1"))
    make(tmp_path / "week", {"mul/1.in": "2 3", "mul/1.out": "6"})
    hand_in(tmp_path, {("ann", "add"): RIGHT, ("ann", "mul"): TIMES})
    done = dreaming("grade", "week", "--class", "subs", cwd=tmp_path)
    assert (done.returncode, "1 ann 100 100 200" in " ".join(done.stdout.split())) == (0, True)


@slow
def test_the_table_and_the_csv_name_what_fits_no_one_task(tmp_path):
    hand_in(make_two_tasks(tmp_path), WORK | {("bob", "final"): TIMES, ("=cy", "add/mul"): TIMES})
    shown = dreaming("grade", "week", "--class", "subs", "--csv", "s.csv", cwd=tmp_path).stdout
    assert [line.split() for line in shown.split("\n\n")[1].splitlines()] == [
        ["#", "Student", "add", "mul", "Total"],
        ["1", "ann", "100", "100", "200"],
        ["2", "bob", "35", "!", "35"],
        ["3", "=cy", "!", "!", "0"],
    ]
    assert "bob: final.py was not graded, because its name matches no task" in shown
    assert "=cy: add/mul.py was not graded, because it may be for add or mul" in shown
    heading, _, bob, cy = csv.reader((tmp_path / "s.csv").read_text("utf-8-sig").splitlines())
    assert heading == ["rank", "student", "id", "add", "mul", "total", "late", "detail"]
    assert (bob[:6], cy[1]) == (["2", "bob", "", "35", "", "35"], "'=cy")
    assert bob[7].startswith("add: WA, 002: expected 1100, got 0; final.py was not graded")


@slow
@needs("g++")
def test_a_source_belongs_to_the_task_whose_function_it_defines(tmp_path):
    copy_cases(make_two_tasks(tmp_path) / "week/dreaming", "sample.*", "edge-four-lone.*")
    grader = "#include <iostream>\nint solve(int, int);\nint main() { int a, b; std::cin >> a >> b;"
    write(tmp_path / "week/add/sol/grader.cpp", grader + "std::cout << solve(a, b); }")
    files = {
        "one.cpp": "int solve(int a, int b) { return a + b; }",
        "two.py": "def travelTime(N, M, L, A, B, T):\n    return 18 if M else 6",
        "whole.cpp": "int solve(int a, int b) { return 0; }\nint main() {}",
        "mul.py": "from helper import times\n" + READ + "print(times(a, b))",
        "helper.py": "def times(a, b):\n    return a * b",
    }
    make(tmp_path / "subs/ann", files)
    (tmp_path / "subs/bob").mkdir()
    ann, bob = grade_class(tmp_path)["students"]
    assert ann["scores"] == {"add": 100, "dreaming": 53, "mul": 100}
    assert ann["remarks"] == ["whole.cpp was not graded, because its name matches no task"]
    assert (bob["score"], bob["remarks"]) == (0, ["no file was handed in"])


@slow
@pytest.mark.parametrize(
    ("files", "cause"),
    [
        ({"week/add/task.yaml": "time_limit: soon"}, "time_limit"),
        ({"week/add/check/checker.py": "def ("}, "cannot be built"),
    ],
)
def test_a_task_that_cannot_be_judged_leaves_no_total_final(files, cause, tmp_path):
    hand_in(make(make_two_tasks(tmp_path), files))
    report = grade_class(tmp_path)
    assert (report["exit"], report["complete"]) == (2, False)
    assert [error["name"] for error in report["errors"]] == ["add"]
    assert cause in report["stderr"]
    ann = report["students"][0]
    assert (ann["score"], ann["rank"], ann["scores"]) == (None, None, {"add": None, "mul": 100})
    options = ("--csv", "s.csv", "--report", "pages")
    shown = dreaming("grade", "week", "--class", "subs", *options, cwd=tmp_path).stdout
    assert "ann ? 100 100+?" in " ".join(shown.split())
    assert '"ann","","not graded",100,""' in (tmp_path / "s.csv").read_text()
    assert "not final" in (tmp_path / "pages/students/ann.html").read_text()


@pytest.mark.parametrize("command", matrix(["inspect", "grade"], quick=["inspect"]))
def test_an_archive_that_will_not_open_is_a_task_with_an_error(command, tmp_path):
    hand_in(make_two_tasks(tmp_path))
    write(tmp_path / "week/div.zip", b"PK\x03\x04 cut off")
    done = dreaming(command, "week", "--class", "subs", "--json", cwd=tmp_path)
    assert [error["name"] for error in json.loads(done.stdout)["errors"]] == ["div"]


@slow
def test_only_a_corrected_task_is_judged_again(tmp_path):
    hand_in(make_two_tasks(tmp_path))
    assert [task["reused"] for task in grade_class(tmp_path, "week", "--fresh")["tasks"]] == [0, 0]
    write(tmp_path / "week/mul/2.out", "21")
    report = grade_class(tmp_path)
    assert [task["reused"] for task in report["tasks"]] == [2, 0]
    assert scores(report)["ann"] == 150


@slow
@end_to_end
def test_an_interrupted_contest_goes_on(tmp_path):
    hand_in(
        make_two_tasks(tmp_path), WORK | {("ann", "mul"): "import time; time.sleep(2)\n" + TIMES}
    )
    with subprocess.Popen(
        [*DREAMING, "grade", "week", "--class", "subs", "--csv", "s.csv", "--verbose"],
        cwd=tmp_path,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        next(line for line in process.stderr if b"running in" in line and b"mul.py" in line)
        process.send_signal(signal.SIGINT)
        shown, stderr = process.communicate()
    assert process.returncode == 130
    assert b"ann 100 ? 100+?" in b" ".join(shown.split())
    assert b"run the same command again" in stderr
    assert not (tmp_path / "s.csv").exists()
    assert [task["reused"] for task in grade_class(tmp_path)["tasks"]] == [2, 0]


@inspected_and_graded
def test_with_no_sign_of_the_other_task_its_sources_never_count_as_the_last(is_graded, tmp_path):
    make(tmp_path / "add", packages.italian())
    hand_in(tmp_path, WORK | {("bob", "mul"): TIMES, ("cy", "add"): TIMES, ("cy", "final"): RIGHT})
    report = json.loads(
        dreaming("inspect", "add", "--class", "subs", "--json", cwd=tmp_path).stdout
    )
    assert [sources[-1] for sources in report["students"][0]["sources"].values()] == ["add.py"]
    if is_graded:
        report = grade_class(tmp_path, "add", "--pick", "last")
        assert scores(report) == {"ann": 100, "bob": 35, "cy": 100}
    assert "mul.py (not counted as the last attempt)" in report["students"][0]["remarks"][0]


@pytest.mark.parametrize(
    ("files", "options", "message"),
    [
        ({}, ["--subtask", "1"], "--subtask is for one task"),
        (
            {"week/dreaming.yaml": "points: [9]", "week/b/problem.yaml": ""},
            [],
            "folder of the task",
        ),
        ({f"week/b/MUL/{name}": text for name, text in MUL.items()}, [], "the same name"),
        ({}, ["--csv", "week/add/task.yaml"], "will not overwrite"),
    ],
)
def test_what_a_contest_refuses(files, options, message, tmp_path):
    hand_in(make(make_two_tasks(tmp_path), files))
    assert message in refusal("grade", "week", "--class", "subs", *options, cwd=tmp_path)


@slow
@needs("chromium")
def test_the_pages_in_a_browser(tmp_path):
    hostile = "<img src=x onerror=alert(1)>"
    make(make_two_tasks(tmp_path) / "week" / hostile, MUL)
    work = {f"{student}/{task}.py": source for (student, task), source in WORK.items()}
    zipped(tmp_path / "s.zip", work | {f"{hostile}/{hostile}.py": "1 / 0", "bob/x.py": RIGHT})
    dreaming("grade", "week", "--class", "s.zip", "--report", "pages", cwd=tmp_path)
    with chromium(tmp_path / "profile") as browser:
        browser.open(tmp_path / "pages/index.html")
        assert browser.texts("#scoreboard td")[:6] == ["1", "ann", "200", "-", "100", "100"]
        browser.evaluate("document.querySelectorAll('#scoreboard th button')[1].click()")
        assert browser.texts("#scoreboard a") == [hostile, "ann", "bob"]
        browser.open(tmp_path / "pages/students/bob.html")
        assert browser.texts("#tasks td")[2:] == ["add", "35", "mul", "!"]
        assert "expected 1100, got 0" in browser.texts(".cause")[0]
        assert "ann" not in browser.evaluate("document.body.innerText")
        for page in (tmp_path / "pages").rglob("*.html"):
            browser.open(page, width=360)
            browser.evaluate("document.querySelectorAll('details').forEach(e => e.open = true)")
            assert browser.evaluate("document.documentElement.scrollWidth") <= 360, page
            assert browser.evaluate("document.images.length") == 0
            assert browser.events_named("Log.entryAdded") == []
