"""A bundle, a checker or an interactor next to a solution is no sign of another problem."""

from pathlib import Path

import pytest

from dreaming_cli.task.recogniser import DREAMING
from grader.common.bundle_mark import BUNDLE_MARK
from grader.resolve.own_tests import other_sources
from grader.resolve.resolve import resolve
from grader.resolve.resolve_options import ResolveOptions, StressRequest
from tests.packages import make

BUNDLE = f"{BUNDLE_MARK.decode()} from main.cpp\nint main() {{}}\n"
SOLUTION = "int main(int argc, char *argv[]) {}\n"
READS_A_FILE = "import sys\nopen(sys.argv[1])\n"
PROBLEM = {"main.cpp": SOLUTION, "1.in": "1 2", "1.ans": "3", "gen.py": "1", "brute.py": "2"}


@pytest.fixture
def plan_with(tmp_path, monkeypatch):
    """Return a function that plans `stress` in a problem's folder that has some more files."""

    def plan(files, source="main.cpp"):
        monkeypatch.chdir(make(tmp_path / "walk", PROBLEM | files))
        options = ResolveOptions(DREAMING, tmp_path, solution=Path(source), stress=StressRequest())
        return resolve((), options)

    return plan


def warns(plan):
    assumptions = plan.task.load().provenance.assumptions
    return any("may be for other problems" in assumption.text for assumption in assumptions)


@pytest.mark.parametrize(
    ("files", "source"),
    [
        ({"submit.cpp": BUNDLE}, "main.cpp"),
        ({"submit.cpp": BUNDLE, "b.cpp": BUNDLE}, "submit.cpp"),
        ({"check.py": READS_A_FILE}, "main.cpp"),
        ({"judge.py": READS_A_FILE}, "main.cpp"),
        ({"checker.cpp": '#include "testlib.h"'}, "main.cpp"),
    ],
)
def test_the_folder_still_has_one_problem(files, source, plan_with):
    plan = plan_with(files, source)
    programs = plan.stress_programs
    assert (programs.generator, programs.reference) == (Path("gen.py"), Path("brute.py"))
    assert [case.name for case in plan.task.load().cases] == ["1"]
    assert not warns(plan)


@pytest.mark.parametrize(
    "files",
    [
        {"submit.cpp": SOLUTION},
        {"compare.cpp": SOLUTION},
        {"b.py": READS_A_FILE},
        {"b.c": SOLUTION, "b.cpp": BUNDLE},
    ],
)
def test_any_other_source_may_be_for_another_problem(files, plan_with):
    plan = plan_with(files)
    assert (warns(plan), plan.stress_programs.generator) == (True, None)


def test_reading_stops_at_the_first_source_of_another_problem(plan_with, monkeypatch):
    paths = []
    monkeypatch.setattr(other_sources, "_read_head", lambda path: paths.append(path) or b"")
    assert warns(plan_with({f"p{number}.cpp": SOLUTION for number in range(30)}))
    assert 1 <= len(set(paths)) <= 2  # one to choose the tests, and one to choose the programs
