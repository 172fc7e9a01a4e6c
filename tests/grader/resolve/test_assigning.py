"""Which of a class's sources count for which task, and which is a student's last attempt."""

import pytest

from grader.common.errors import GraderError
from grader.resolve.classes import students
from grader.resolve.classes.assigning import match_ignoring_generic_tasks
from grader.resolve.matching import Closeness, Match
from tests.grader.resolve.corpus import Layout, expand
from tests.grader.resolve.plans import planning

CONTEST = "week/{add,mul}/{1,2}.{in,out}"


@pytest.fixture
def read_students(tmp_path, monkeypatch):
    """Return a function that writes files, oldest first, and returns the students by label."""

    def read(patterns, tests="week"):
        paths = [path for pattern in patterns.split() for path in expand(pattern)]
        layout = Layout("", (), {path: f"print('{path}')" for path in paths}, {})
        monkeypatch.chdir(layout.write(tmp_path / "here"))
        with planning(f"grade {tests} --class class") as plan:
            return {entrant.student.label: entrant for entrant in plan.school_class.entrants}

    return read


def attempts(entrant, task="add"):
    return [attempt.name for attempt in entrant.by_task[task].attempts]


def test_a_name_that_only_mentions_the_task_is_not_the_last_attempt(read_students):
    ann, bob = read_students(
        f"{CONTEST} class/ann/{{add,add_brute}}.py class/bob/x_add.py"
    ).values()
    assert (attempts(ann), attempts(bob)) == (["add_brute.py", "add.py"], ["x_add.py"])
    guess = "we guessed the task add from a part of the file name"
    assert ann.student.remarks == (f"{guess}: add_brute.py (not counted as the last attempt)",)
    assert bob.student.remarks == (f"{guess}: x_add.py",)


def test_a_source_for_no_task_or_for_two_tasks_gets_a_remark(read_students):
    entrants = read_students(f"{CONTEST} class/{{ann/x,bob/x,bob/y,cy/add/mul,dan/add}}.py")
    assert [entrant.student.remarks for entrant in entrants.values()] == [
        ("x.py was not graded, because its name matches no task",),
        ("x.py, y.py were not graded, because their names match no task",),
        ("add/mul.py was not graded, because it may be for add or mul",),
        (),
    ]


def test_on_one_task_an_unnamed_source_is_doubted_if_the_student_has_other_tasks(read_students):
    files = f"{CONTEST} class/ann/{{add,mul,x}}.py class/bob/{{add,y}}.py"
    ann, bob = read_students(files, "week/add").values()
    assert (attempts(ann), attempts(bob)) == (["x.py", "add.py"], ["add.py", "y.py"])
    assert [(file.path, file.is_reported) for file in ann.unused] == [("ann/mul.py", False)]


@pytest.mark.parametrize(("classmates", "last"), [("cy,dan", "add.py"), ("cy,dan,eve", "walk.py")])
def test_a_name_that_half_the_class_shares_is_taken_for_another_task(
    classmates, last, read_students
):
    files = "add/{1,2}.{in,out} class/{ann,bob}/{add,walk}.py" + f" class/{{{classmates}}}/add.py"
    assert attempts(read_students(files, "add")["ann"])[-1] == last


@pytest.mark.parametrize(
    ("task", "closeness"),
    [("main", Closeness.MENTION), ("mul", Closeness.EXACT), ("add", Closeness.EXACT)],
)
def test_only_a_match_with_another_generic_task_is_weakened(task, closeness):
    match = Match(Closeness.EXACT, frozenset([task]))
    assert match_ignoring_generic_tasks("add", lambda _: match, []).closeness is closeness


def test_a_task_named_inside_a_download_knows_the_other_tasks(read_students):
    files = "week/{add,mul}.{1,2}.{in,out} class/{ann,bob}/{add,mul}.py"
    assert attempts(read_students(files, "week/add")["ann"]) == ["add.py"]


@pytest.mark.parametrize(("count", "has_remark"), [(3, True), (4, False)])
def test_a_few_numbered_files_may_be_one_students(count, has_remark, read_students):
    entrants = read_students(f"{CONTEST} class/ann{{1..{count}}}.py", "week/add")
    assert [bool(entrant.student.remarks) for entrant in entrants.values()] == [has_remark] * count


def test_a_folder_with_a_source_for_each_task_is_one_student(read_students):
    [(label, entrant)] = read_students(f"{CONTEST} class/{{add,mul}}.py").items()
    assert (label, attempts(entrant), attempts(entrant, "mul")) == ("class", ["add.py"], ["mul.py"])


def test_moodle_ids_are_merged_across_tasks_unless_two_students_share_a_name(read_students):
    uploads = "add/Ann_1,mul/Ann_2,add/Bo_3,add/Bo_4"
    entrants = read_students(f"{CONTEST} class/{{{uploads}}}_assignsubmission_file/main.py")
    assert list(entrants) == ["Ann", "Bo (3)", "Bo (4)"]
    assert attempts(entrants["Ann"], "mul") == ["mul/main.py"]


def test_a_late_upload_marks_the_student_as_late(read_students):
    files = f"{CONTEST} class/{{ann_1_5_add,ann_LATE_1_6_mul,bob_2_7_add}}.py"
    assert [entrant.student.is_late for entrant in read_students(files).values()] == [True, False]


def test_the_number_of_students_is_limited(read_students, monkeypatch):
    monkeypatch.setattr(students, "MAX_STUDENTS", 2)
    assert len(read_students(f"{CONTEST} class/{{ann,bob}}/add.py")) == 2
    with pytest.raises(GraderError, match="more than 2 students"):
        read_students(f"{CONTEST} class/cy/add.py")
