"""If we only assumed how to compare outputs, a wrong answer comes with a warning or advice."""

import io

import pytest

from grader.tasktypes.checkers import ComparisonChecker
from tests.library import judge, load_task
from tests.packages import kattis_new, make
from tests.support import dreaming, grade, slow, write


def failure(tmp_path, answer, output, settings=None):
    """Return the checker's result for a wrong output, or None if the output is accepted."""
    files = {"1.in": "x", "1.out": answer, "dreaming.yaml": settings}
    task = load_task(make(tmp_path / "t", files), tmp_path)
    result = ComparisonChecker(task.checker).check_output(
        task.cases[0], io.BytesIO(f"{output}\n".encode())
    )
    return None if result.fraction == 1 else result


@pytest.mark.parametrize(
    ("answer", "output", "difference", "setting"),
    [
        ("1 2\n3", "1 2 3", "line breaks", "ignore_line_breaks: true"),
        ("YES\nNO", "Yes\nno", "letter case", "ignore_case: true"),
        ("0.333333333", "0.3333333333333333", "the last digits", "tolerance: 1e-6"),
        ("2.50 1", "2.5 1", "the last digits", "tolerance: 1e-6"),
        ("0.33333", "0.333", "the last digits", "tolerance: 1e-2"),
    ],
)
def test_a_near_miss_names_the_one_setting_that_accepts_it(
    answer, output, difference, setting, tmp_path
):
    missed = failure(tmp_path, answer, output)
    assert (missed.cause.endswith(f"only in {difference}"), setting in missed.advice) == (
        True,
        True,
    )
    assert failure(tmp_path, answer, output, setting) is None


@pytest.mark.parametrize(
    ("answer", "output", "settings"),
    [
        ("1000001", "1000000", None),
        ("0.5", "0.6", None),
        ("YES\n1", "yes 1", None),
        ("YES", "yes", "checker: none"),
        ("1\n2", "1 2", "ignore_case: true"),
        ("YES", "yes", "ignore_line_breaks: true"),
        ("YES 1.0", "yes 1", "tolerance: 0.1"),
    ],
)
def test_any_other_wrong_answer_is_just_that(answer, output, settings, tmp_path):
    missed = failure(tmp_path, answer, output, settings)
    assert ("only in" in missed.cause, missed.advice) == (False, "")


def test_polygons_names_are_compared_by_tokens(tmp_path):
    folder = make(tmp_path / "t", {"tests/01": "x", "tests/01.a": "1 2\n3"})
    assert judge(folder, write(tmp_path / "a.py", "print(1, 2, 3)"))["score"] == 100


def test_a_tolerance_leaves_kattis_blind_to_letter_case(tmp_path):
    folder = make(
        tmp_path / "t",
        {name: "YES 1.0" if name.endswith(".ans") else text for name, text in kattis_new().items()},
    )
    assert (
        judge(folder, write(tmp_path / "a.py", "print('yes 1.01')"), tolerance=0.1)["score"] == 100
    )


@pytest.mark.parametrize(
    ("files", "is_doubted"),
    [
        ({"solutions/model.py": "print(2, 1)"}, True),
        pytest.param({"solutions/model.py": "print(1, 2)"}, False, marks=slow),
        pytest.param(
            {"solutions/model.py": "print(2, 1)", "dreaming.yaml": "checker: none"},
            False,
            marks=slow,
        ),
        pytest.param({}, False, marks=slow),
    ],
)
def test_a_case_that_the_authors_fail_too_points_to_a_checker(files, is_doubted, tmp_path):
    folder = make(tmp_path / "t", {"tests/1.in": "x", "tests/1.out": "1 2"} | files)
    source = write(
        folder / "main.py", "print('2 1')"
    )  # must not be taken for the authors' solution
    shown = dreaming("run", source, "--tests", folder).stdout
    for text in (" ".join(grade(folder, source)["notes"]), " ".join(shown.split())):
        assert ("model.py fails 1 too, so the task probably needs a checker" in text) == is_doubted
        assert ("needs a checker" in text) == is_doubted
