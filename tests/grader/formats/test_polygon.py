"""Polygon's packages."""

import re

import pytest

from grader.common.errors import GraderError
from grader.formats.line_ends import BLOCK_BYTES
from tests.library import judge_each, judging_error, load_files
from tests.packages import (
    NEARLY,
    RIGHT,
    TESTLIB_CHECKER,
    make,
    members,
    polygon,
    with_xml,
)
from tests.support import dreaming, write


def test_a_complete_group_earns_its_least_percentage(tmp_path):
    files = polygon('treat-points-from-checker-as-percent="true"')
    files["files/check.py"] = TESTLIB_CHECKER.replace("HALF", "20")
    [solution] = judge_each(make(tmp_path / "package", files), {"a.py": NEARLY}).values()
    assert solution["score"] == 35 + 13


def test_polygon_groups_keep_their_numbers(tmp_path):
    files = with_xml(with_xml(polygon(), '"a"', '"0"'), '"b"', '"3"')
    assert list(members(load_files(tmp_path, files))) == [0, 3]


def test_points_of_a_polygon_group_with_no_test_are_refused(tmp_path):
    with pytest.raises(GraderError, match="a group that has no test"):
        load_files(
            tmp_path, with_xml(polygon(), "<groups>", '<groups><group name="c" points="5"/>')
        )


def test_polygon_points_that_only_the_checker_knows_are_an_estimate(tmp_path):
    files = polygon(policy="each-test")
    for points in ("15", "20", "65"):
        files["problem.xml"] = files["problem.xml"].replace(f'points="{points}"', 'points="0"')
    folder = make(tmp_path / "add", files)
    assert "give that as checker_out_of" in judging_error(folder, write(tmp_path / "a.py", NEARLY))
    write(folder / "files/check.py", files["files/check.py"] + " # quitp(1)")
    assert judge_each(folder, {"a.py": NEARLY})["a.py"]["score"] == 99.17


def test_subtasks_that_only_the_statement_has_make_the_score_an_estimate(tmp_path):
    files = polygon()
    files["problem.xml"] = re.sub(r' points="\d+"', "", files["problem.xml"])
    folder = make(tmp_path / "add", files)
    shown = dreaming("grade", folder, write(tmp_path / "a.py", RIGHT)).stdout
    assert ("Pass or fail" in shown, "estimates" in shown) == (True, False)
    make(folder, {"statements/kazakh/problem.tex": "\\Scoring"})
    assert "kazakh/problem.tex mentions subtasks" in dreaming("inspect", folder).stdout


def test_no_program_sees_the_line_ends_of_a_package_for_windows(tmp_path):
    long_line = "1" + " " * (BLOCK_BYTES - 3) + "2\r\n"  # whose CR ends a block
    files = {name: text.replace("\n", "\r\n") for name, text in polygon().items()}
    files["tests/01"] = long_line
    files["files/check.py"] = "import sys; sys.exit(b'\\r' in open(sys.argv[3], 'rb').read())"
    source = "import sys; assert b'\\r' not in sys.stdin.buffer.read()"
    assert judge_each(make(tmp_path / "p", files), {"a.py": source})["a.py"]["score"] == 100
