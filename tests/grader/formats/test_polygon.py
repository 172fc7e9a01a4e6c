"""Polygon's packages."""

import re

import pytest

from grader.common.errors import GraderError
from grader.formats.line_ends import BLOCK_BYTES
from tests.grader.formats.loaded_tasks import expected_verdicts, labels, recipe_parts, score_with
from tests.library import judge_each, judging_error, load_files
from tests.packages import (
    NEARLY,
    RIGHT,
    make,
    members,
    polygon,
    with_xml,
)
from tests.support import dreaming, slow, write


def test_a_complete_group_earns_its_least_percentage(tmp_path):
    task = load_files(tmp_path, polygon('treat-points-from-checker-as-percent="true"'))
    assert (task.checker.scores_out_of, score_with(task, [1, 1, 0.2])) == (100, 35 + 13)


def test_polygon_groups_keep_their_numbers(tmp_path):
    files = with_xml(with_xml(polygon(), '"a"', '"0"'), '"b"', '"3"')
    assert list(members(load_files(tmp_path, files))) == [0, 3]


def test_points_of_a_polygon_group_with_no_test_are_refused(tmp_path):
    with pytest.raises(GraderError, match="a group that has no test"):
        load_files(
            tmp_path, with_xml(polygon(), "<groups>", '<groups><group name="c" points="5"/>')
        )


@slow
def test_polygon_points_that_only_the_checker_knows_are_an_estimate(tmp_path):
    files = polygon(policy="each-test")
    for points in ("15", "20", "65"):
        files["problem.xml"] = files["problem.xml"].replace(f'points="{points}"', 'points="0"')
    folder = make(tmp_path / "add", files)
    assert "set the maximum as checker_out_of" in judging_error(
        folder, write(tmp_path / "a.py", NEARLY)
    )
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


def test_windows_line_ends_are_converted(tmp_path):
    long_line = "1" + " " * (BLOCK_BYTES - 3) + "2\r\n"  # its CR is the last byte of a block
    files = {name: text.replace("\n", "\r\n") for name, text in polygon().items()}
    first, _, last = load_files(
        tmp_path, files | {"tests/01": long_line, "tests/03": "\0\r\n"}
    ).cases
    assert first.read_input() == long_line.replace("\r", "").encode()
    assert (first.answer.read_bytes(), last.read_input()) == (b"3\n", b"\0\r\n")


@pytest.mark.parametrize(("checker", "score"), [("quitp(1);", 66.67), ("// quitp(1);", 0)])
def test_tests_with_0_points_share_100_if_the_checker_gives_points(checker, score, tmp_path):
    files = polygon(policy="each-test") | {"files/check.py": checker}
    files["problem.xml"] = re.sub(r'points="\d+"', 'points="0"', files["problem.xml"])
    task = load_files(tmp_path, files)
    assert (score_with(task, [1, 1, 0]), bool(task.provenance.assumptions)) == (score, bool(score))


def test_a_missing_input_is_made_by_its_command(tmp_path):
    generator = '<executable><source path="files/gen.py"/></executable>'
    files = with_xml(
        polygon(), "<assets>", f"<files><executables>{generator}</executables></files><assets>"
    )
    task = load_files(tmp_path, files | {"files/gen.py": "", "tests/03": None})
    assert [recipe_parts(case) for case in task.cases] == [None, None, ["gen.py 3"]]


def test_tags_set_the_expected_verdicts(tmp_path):
    extra = '<extra-tags><extra-tag tag="time-limit-exceeded" group="b"/></extra-tags>'
    extras = {"c": extra}
    tags = {"a": "main", "b": "accepted", "c": "accepted", "d": "wrong-answer", "e": "do-not-run"}
    solutions = "".join(
        f'<solution tag="{tag}"><source path="solutions/{name}.py"/>{extras.get(name, "")}'
        "</solution>"
        for name, tag in tags.items()
    )
    files = polygon(assets=f"<solutions>{solutions}</solutions>") | {"solutions/a.py": ""}
    task = load_files(tmp_path, files)
    assert labels(task) == {
        "a.py": ("main", True, False),
        "b.py": ("accepted", False, True),
        "c.py": ("accepted", False, False),
        "d.py": ("wrong-answer", False, False),
    }
    assert [bool(author.skip_reason) for author in task.authors[:2]] == [False, True]
    assert expected_verdicts(task.authors[2]) == [((0, 1), "AC", "any"), ((2,), "any", "TLE")]
    assert expected_verdicts(task.authors[3]) == [((0, 1, 2), "any", "OLE PA WA")]
