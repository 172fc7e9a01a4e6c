"""A download that is only the contestants' kit is a handout, and gives no score."""

import pytest

from tests.classes import zipped
from tests.library import load_task
from tests.packages import cases, make
from tests.support import dreaming, grade, slow, write

GRADER = "import add\nprint(add.add(*map(int, input().split())))"
KIT = {"py/grader.py": GRADER, "py/add.py": "def add(a, b):\n    return 0"}
KIT |= cases("examples/0{}.in", "examples/0{}.out")


@pytest.mark.parametrize("first_line", ["", "# sample grader\n"])
@pytest.mark.parametrize("is_zipped", [False, True])
def test_a_kit_has_no_points_and_its_template_is_no_model(first_line, is_zipped, tmp_path):
    files = KIT | {"py/grader.py": first_line + GRADER}
    if is_zipped:
        zipped(tmp_path / "add/add.zip", files)
    else:
        make(tmp_path / "add", files)
    task = load_task(tmp_path / "add", tmp_path)
    assert (task.scoring.max_score, [subtask.points for subtask in task.subtasks]) == (0, [0])
    assert (len(task.cases), list(task.rules.stubs), task.authors) == (3, [".py"], ())
    assert "gets WA" in task.provenance.assumptions[-1].text
    assert (task.uses_contestant_tests, {case.keeps_output for case in task.cases}) == (
        True,
        {True},
    )
    assert "only the contestants' kit" in task.provenance.assumptions[-1].text


@pytest.mark.parametrize(
    "more", [cases("tests/{}.in", "tests/{}.out"), {"dreaming.yaml": "tests: examples"}]
)
def test_real_tests_or_a_task_file_bring_the_score_back(more, tmp_path):
    assert load_task(make(tmp_path / "add", KIT | more), tmp_path).scoring.max_score == 100


@slow
def test_a_solution_passes_or_fails_the_examples_of_a_kit(tmp_path):
    kit = make(tmp_path / "add", KIT)
    right = write(tmp_path / "right.py", "def add(a, b):\n    return a + b")
    wrong = write(tmp_path / "wrong.py", "def add(a, b):\n    return (a + b) % 100")
    assert dreaming("inspect", kit, "--write").returncode == 0
    done = dreaming("grade", kit, right)
    assert (done.returncode, "/100" in done.stdout) == (0, False)
    assert "passed 3 of 3 cases" in done.stdout
    assert (grade(kit, wrong)["verdict"], grade(kit, right)["score"]) == ("WA", 0)


def test_a_kit_is_handed_out_whole(tmp_path):
    kit = zipped(tmp_path / "add.zip", KIT)
    assert dreaming("init", tmp_path / "mine", "--from", kit, "--lang", "python").returncode == 0
    assert (tmp_path / "mine/add.py").read_text() == KIT["py/add.py"]
    assert "passed 0 of 3 cases" in dreaming("grade", tmp_path / "mine/add.py").stdout
