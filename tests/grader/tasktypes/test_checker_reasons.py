"""A CMS checker's detailed reason is shown after its standard message, but not to students."""

import pytest

from tests.grader.tasktypes.test_interaction import one_case
from tests.library import judge
from tests.packages import WRONG, ioi_export, make
from tests.support import dreaming, slow, write

REASON = "edge 3-4 is missing"


def package_whose_checker_says(folder, stderr, stdout="0"):
    checker = f"import sys\nprint({stdout!r})\nsys.stderr.write({stderr!r})"
    settings = {"checker": "check.py", "checker_protocol": "cms"}
    files = one_case(ioi_export())
    return make(folder / "add", files | {"check.py": checker, "dreaming.yaml": settings})


@slow
@pytest.mark.parametrize(
    ("stdout", "stderr", "detail"),
    [
        ("0", f"Wrong.\n{REASON}\n", f"Wrong: {REASON}"),
        ("0", f"translate:wrong\nADMIN_MESSAGE: {REASON}", f"Output isn't correct: {REASON}"),
        ("0", "Wrong\n\nedge 3-4\nis missing\n", f"Wrong: {REASON}"),
        ("0.5", f"Partial\n{REASON}", f"earns 0.5: Partial: {REASON}"),
        (f"0\n{REASON}", "", f"the checker rejects it: {REASON}"),
    ],
)
def test_the_reason_follows_the_stock_phrase(stdout, stderr, detail, tmp_path):
    package = package_whose_checker_says(tmp_path, stderr, stdout)
    case = judge(package, write(tmp_path / "a.py", WRONG))["cases"][0]
    assert (case["detail"], case["reason"]) == (detail, REASON)
    assert REASON not in case["message"]


def test_the_report_on_one_solution_shows_the_reason(tmp_path):
    package = package_whose_checker_says(tmp_path, f"Wrong output\n{REASON}\n")
    shown = dreaming("grade", package, write(tmp_path / "a.py", WRONG)).stdout
    assert f"WA on 1: Wrong output: {REASON}" in shown


def test_the_coach_sees_the_reason_and_a_student_does_not(tmp_path):
    package_whose_checker_says(tmp_path, f"Wrong output\n{REASON}\n")
    make(tmp_path, {"class/ann.py": WRONG})
    dreaming("grade", "add", "--class", "class", "--report", "site", "--csv", "c.csv", cwd=tmp_path)
    assert REASON in (tmp_path / "c.csv").read_text("utf-8")
    page = (tmp_path / "site/students/ann.html").read_text("utf-8")
    assert "Wrong output" in page
    assert REASON not in page
