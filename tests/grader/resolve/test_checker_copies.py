"""Copies of one checker are accepted, but the user must choose between different checkers."""

import pytest

from grader.common.errors import GraderError
from tests.library import load_files
from tests.packages import cases

TESTS = cases("{}.in", "{}.out")
PYTHON = (
    "import sys  # {1}\nprint(int(open(sys.argv[3]).read() == '{0}'))\nsys.stderr.write('{1}')\n"
)
CPP = '// {1}\nint main(int, char** argv) {{ return say(read(argv[3]) == "{0}", "{1}"); }}\n'


@pytest.mark.parametrize(
    ("chosen", "copy", "sources"),
    [
        ("checker_en.py", "checker_de.py", (PYTHON, PYTHON)),
        ("checker_en.cpp", "checker_hr.cpp", (CPP, CPP)),
        ("cpp/checker.cpp", "a_script/checker.py", (CPP, PYTHON)),
    ],
)
def test_one_copy_is_used_and_the_other_is_named(chosen, copy, sources, tmp_path):
    files = {chosen: sources[0].format("YES", "good"), copy: sources[1].format("YES", "sehr gut")}
    task = load_files(tmp_path, TESTS | files)
    assert task.checker.code.main.as_posix().endswith(chosen)
    assert any(copy in assumption.text for assumption in task.provenance.assumptions)


@pytest.mark.parametrize("other", [CPP.format("DA", "good"), CPP.format("YES", "good") + "int x;"])
def test_the_user_must_choose_between_different_checkers(other, tmp_path):
    files = {"checker_en.cpp": CPP.format("YES", "good"), "checker_hr.cpp": other}
    with pytest.raises(GraderError, match=r"checker: checker_en.cpp, checker_hr.cpp"):
        load_files(tmp_path, TESTS | files)
