"""Finding the cases whose answer is probably wrong, from the results of a class."""

import json
from dataclasses import replace
from pathlib import Path

import pytest

from grader.common.errors import CompileError
from grader.languages.executable import Program, ProgramSource
from grader.reports.class_report import print_class_report, render_class_json
from grader.reports.contest_report import print_contest_report
from grader.scoring.results import NotGraded
from grader.scoring.suspect_cases import find_suspect_cases
from grader.task.programs import CheckerProgram, CheckerProtocol, ProgramFiles
from grader.task.score_rules import ScoreRule, Subtask
from grader.task.toolkit import ReferenceSolver, Toolkit
from grader.verdicts.verdict import Verdict
from tests.grader.reports.scoreboards import (
    attempt,
    contest,
    report_lines,
    scoreboard,
    uncompiled,
    with_case_fields,
)
from tests.results import task_of, with_case
from tests.support import dreaming, end_to_end, write

TASK = task_of([Subtask(1, 100, rule=ScoreRule.SUM)], [[1]] * 9)
ENDINGS = {".": 1.0, "T": Verdict.TLE, "R": Verdict.RE, "-": None}


def run(marks, **fields):
    """Return a result from a mark for each case. A digit is a wrong output, and 0 an empty one."""
    marks = marks.ljust(len(TASK.cases), ".")
    endings = (ENDINGS.get(mark, Verdict.WA) for mark in marks)
    result = attempt("a.py", *endings, task=TASK, skipped=marks.count("-"), **fields)
    digests = (
        {"output_digest": int(mark) if mark.isdigit() else 100 + index}
        for index, mark in enumerate(marks.replace("-", ""))
    )
    return with_case_fields(result, *digests)


def class_of(*students, task=TASK):
    """Return a scoreboard. A student is a list of results, or the marks of one result."""
    attempts = ([run(student)] if isinstance(student, str) else student for student in students)
    rows = {f"s{number}": results for number, results in enumerate(attempts)}
    return scoreboard(rows, task, is_class=True)


def suspects(*students, task=TASK):
    return [suspect.case.name for suspect in find_suspect_cases(class_of(*students, task=task))]


THREE = (".7", ".7", ".7")


@pytest.mark.parametrize(
    ("students", "names"),
    [
        pytest.param(THREE, ["case1"], id="three agree"),
        pytest.param(THREE[:2], [], id="too few"),
        pytest.param((*THREE, "."), [], id="someone passes"),
        pytest.param((*THREE, "..TTTTTTT"), [], id="a slow solution passes"),
        pytest.param((*THREE, "123456789", "RRRRRRRRR", "15"), ["case1"], id="weak students"),
        pytest.param((".7", ".7", "17"), [], id="one fails another case"),
        pytest.param((*THREE, ".5"), ["case1"], id="one other output"),
        pytest.param((*THREE, ".5", ".6"), [], id="many other outputs"),
        pytest.param((*THREE, ".T", ".R"), ["case1"], id="no output to compare"),
        pytest.param((".0",) * 3, [], id="empty outputs"),
        pytest.param((".T",) * 3, [], id="a hard case"),
        pytest.param((".7.8",) * 3, ["case1", "case3"], id="two wrong answers"),
        pytest.param((".7.....TT",) * 3, ["case1"], id="nobody is fast enough"),
        pytest.param(("....12345",) * 3, [], id="most cases fail"),
        pytest.param((".7......-",) * 3, ["case1"], id="a few skipped"),
        pytest.param(("..7------",) * 3, [], id="most skipped"),
    ],
)
def test_the_evidence_is_the_students_who_pass_the_rest(students, names):
    assert suspects(*students) == names


def test_students_with_no_results_are_no_evidence():
    broken = [uncompiled("a.c", CompileError("error"), TASK)], [NotGraded("a.pas", "no fpc")], []
    [suspect] = find_suspect_cases(class_of(*broken, *THREE))
    assert (suspect.students, suspect.cause) == (("s3", "s4", "s5"), "wrong answer")


def test_an_attempt_that_does_not_count_still_shows_that_a_case_can_be_passed():
    assert suspects(*THREE, [run("..TTT"), run(".7")]) == []


def test_a_program_that_prints_a_constant_does_not_confirm_an_answer():
    assert suspects(*THREE, "5.5555555") == ["case1"]


def test_an_output_that_changes_between_runs_is_no_evidence():
    unstable = with_case_fields(run(".7"), {}, {"change": "another output"})
    assert suspects(".7", ".7", [unstable]) == []


def test_copies_of_one_source_count_once():
    def with_source(text):
        origin = ProgramSource(ProgramFiles(Path("a.py")), text, "a.py")
        return [run(".7", program=Program((), (), origin=origin))]

    assert suspects(*map(with_source, [b"a", b"a", b"b"])) == []
    assert suspects(*map(with_source, [b"a", b"c", b"b"])) == ["case1"]


@pytest.mark.parametrize(("answer", "names"), [("5\n", []), ("6\n", ["case1"])])
def test_a_built_in_solver_can_confirm_the_answer(answer, names, tmp_path):
    files = {"input": write(tmp_path / "in", "5"), "answer": write(tmp_path / "out", answer)}
    toolkit = Toolkit(reference=ReferenceSolver(lambda text: text, bytes))
    assert suspects(*THREE, task=replace(with_case(TASK, 1, **files), toolkit=toolkit)) == names


def test_the_reports_of_a_class_and_a_contest_name_the_case():
    board = class_of(*THREE)
    sentence = (
        "For the case case1, the answer is probably wrong. 3 students fail it with the same output"
        " (wrong answer), and fail no case that anyone else passes."
    )
    assert report_lines(print_class_report, board, width=200)[-3:-1] == [
        "Check these tests",
        sentence,
    ]
    week = contest({"add": class_of(".", ".", "."), "mul": board})
    assert report_lines(print_contest_report, week, width=200)[-2] == f"mul: {sentence}"
    assert json.loads(b"".join(render_class_json(board)))["suspect_cases"] == [
        {"name": "case1", "students": ["s0", "s1", "s2"], "detail": "wrong answer"}
    ]


def test_the_report_blames_a_checker_too_and_shortens_a_long_list():
    checker = CheckerProgram(ProgramFiles(Path("c.py")), CheckerProtocol.TESTLIB)
    board = class_of(*["1234"] * 3, task=replace(TASK, checker=checker))
    lines = report_lines(print_class_report, board, width=200)
    assert lines[-3].startswith("For the case case2, the answer or the checker is probably wrong.")
    assert lines[-2] == "The same is true of case3."


@end_to_end
def test_outputs_agree_whatever_their_white_space_and_also_when_they_are_reused(tmp_path):
    for number, answer in enumerate(["0", "1", "22"]):
        write(tmp_path / f"echo/{number}.in", str(number))
        write(tmp_path / f"echo/{number}.out", answer)
    for name, ending in {"ann": "\n", "bob": "", "cy": " \r\n"}.items():
        write(tmp_path / f"class/{name}.py", f"print(input(), end={ending!r})")
    for reused in (0, 3):
        done = dreaming("grade", "echo", "--class", "class", "--json", cwd=tmp_path)
        report = json.loads(done.stdout)
        [suspect] = report["suspect_cases"]
        assert (suspect["name"], len(suspect["students"]), report["reused"]) == ("2", 3, reused)
