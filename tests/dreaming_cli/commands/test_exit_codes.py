"""How results, errors and Ctrl-C become exit codes, messages and files."""

import errno
import json

import click
import pytest

from dreaming_cli.commands.grade import command as grade_command
from dreaming_cli.commands.grade.contest_grading import contest_exit_code
from dreaming_cli.commands.grade.grade_output import scoreboard_exit_code
from dreaming_cli.commands.group import group
from grader.common.errors import GraderError, NoSpaceError
from grader.judge.session import Interrupted, Session
from grader.resolve.ambiguity import AmbiguousError, Reading
from grader.scoring.results import NotGraded
from grader.verdicts.verdict import Verdict
from tests.grader.reports.scoreboards import attempt, contest, scoreboard
from tests.packages import cases, make
from tests.support import dreaming, refusal, write

RIGHT, WRONG = attempt("a.py", 1.0, 1.0), attempt("b.py", 1.0, Verdict.WA)
UNGRADED = NotGraded("c.pas", "no compiler")


@pytest.mark.parametrize(
    ("attempts", "exit_code"),
    [
        ({"ann": [RIGHT]}, 0),
        ({"ann": [RIGHT], "bo": [WRONG]}, 1),
        ({"ann": [RIGHT], "bo": []}, 1),
        ({"ann": [WRONG], "bo": [RIGHT, UNGRADED]}, 2),
        ({"bo": []}, 2),
    ],
)
def test_the_exit_code_of_a_task_and_of_a_contest(attempts, exit_code):
    board = scoreboard(attempts)
    assert scoreboard_exit_code(board) == exit_code
    assert contest_exit_code(contest({"add": board})) == exit_code
    assert contest_exit_code(contest({"add": board}, {"div": "no tests"})) == 2


@pytest.fixture
def fail_with(monkeypatch):
    """Return a function that makes every command raise the given error."""

    def set_error(error):
        def main(*arguments, **options):
            raise error

        monkeypatch.setattr(group, "main", main)

    return set_error


@pytest.mark.parametrize(
    ("error", "message"),
    [
        (GraderError("bad \x1b", "mend it"), "Error: bad \\x1b; mend it\n"),
        (NoSpaceError("the disk is full"), "Error: the disk is full\n"),
        (MemoryError(), "Error: out of memory\n"),
        (OSError(errno.EACCES, "Denied", "a.in"), "Error: a.in: Denied\n"),
        (OSError(errno.ENOSPC, "No space", "scores.csv"), "scores.csv"),
        (ModuleNotFoundError(name="psutil"), "pip install psutil"),
        (SystemExit(1), ""),
        (
            AmbiguousError("unclear", "", [Reading(options=("--task", "plain"))]),
            "Error: unclear\nTo choose, type one of these:\n  dreaming grade --task plain t\n",
        ),
    ],
    ids=lambda value: type(value).__name__,
)
def test_an_expected_error_is_one_message_and_exit_code_2(error, message, fail_with):
    fail_with(error)
    assert message in refusal("grade", "t")


@pytest.mark.parametrize("error", [KeyError(), ModuleNotFoundError(name="rich"), SystemExit(0)])
def test_any_other_exception_is_not_hidden(error, fail_with):
    fail_with(error)
    with pytest.raises(type(error)):
        dreaming("grade", "t")


@pytest.fixture
def judge_with(monkeypatch, tmp_path):
    """Make two tasks and a class. Return a function that sets each judging's outcome in turn."""
    make(tmp_path, cases("week/add/{}.in", "week/add/{}.out") | {"class/ann/add.py": ""})
    make(tmp_path, cases("week/mul/{}.in", "week/mul/{}.out") | {"class/ann/mul.py": ""})
    monkeypatch.chdir(tmp_path)

    def set_outcomes(*outcomes):
        remaining = iter(outcomes)

        def judge(*arguments):
            if isinstance(outcome := next(remaining), BaseException):
                raise outcome
            return outcome

        monkeypatch.setattr(Session, "grade_participants", judge)

    return set_outcomes


def class_of(result):
    return scoreboard({"ann": [result]}, is_class=True)


def test_a_task_that_fails_to_judge_leaves_the_others_graded(judge_with):
    judge_with(GraderError("the checker crashed"), class_of(RIGHT))
    done = dreaming("grade", "week", "--class", "class", "--json")
    assert done.returncode == 2
    assert json.loads(done.stdout)["students"][0]["scores"] == {"add": None, "mul": 100}
    assert "Error: add was not judged: the checker crashed" in done.stderr


@pytest.mark.parametrize("tests", ["week", "week/add"])
def test_no_file_is_written_if_nobody_was_graded(tests, judge_with, tmp_path):
    judge_with(class_of(UNGRADED), class_of(UNGRADED))
    done = dreaming("grade", tests, "--class", "class", "--csv", "s.csv", "--report", "pages")
    assert done.returncode == 2
    assert "ann/c.pas: no compiler\nError: nobody in class was graded" in done.stderr
    assert sorted(path.name for path in tmp_path.iterdir()) == ["class", "week"]


@pytest.mark.parametrize("tests", ["week", "week/add"])
def test_a_csv_on_standard_output_replaces_the_tables(tests, judge_with):
    judge_with(class_of(WRONG), class_of(RIGHT))
    done = dreaming("grade", tests, "--class", "class", "--csv", "-")
    heading, row = done.stdout.splitlines()
    assert (done.returncode, heading[:13], row[:8]) == (1, "\ufeffrank,student", '1,"ann",')


def test_a_contest_writes_its_csv_and_its_pages(judge_with, tmp_path):
    judge_with(class_of(WRONG), class_of(RIGHT))
    done = dreaming("grade", "week", "--class", "class", "--csv", "s.csv", "--report", "pages")
    assert "Wrote pages/index.html and pages/students/ann.html." in done.stderr
    assert '1,"ann","",30,100,130,' in (tmp_path / "s.csv").read_text()


def test_a_single_solution_that_cannot_be_graded_is_only_an_error(judge_with):
    judge_with(scoreboard({"c.pas": [UNGRADED]}))
    message = refusal("grade", "week/add", "--cmd", "true", "--json")
    assert message.endswith("Error: c.pas: no compiler\n")


@pytest.mark.parametrize(
    ("line", "row", "hint"),
    [
        ("week --class class", "ann 30 ? 30+?", "run the same command again."),
        ("week/add --class class --fresh", "1 ann 30 WA 30", "again without --fresh."),
        ("week/add --cmd true", "Score: 30/100", "these are the results so far."),
    ],
)
def test_ctrl_c_prints_the_results_so_far_and_keeps_the_old_csv(
    line, row, hint, judge_with, tmp_path, capsys
):
    old_csv = write(tmp_path / "s.csv", "old")
    judge_with(Interrupted(scoreboard({"ann": [WRONG]}, is_class="--class" in line)))
    with pytest.raises(click.Abort):
        grade_command.main([*line.split(), "--csv", "s.csv"], standalone_mode=False)
    stdout, stderr = capsys.readouterr()
    assert row in " ".join(stdout.split())
    assert stderr.rstrip().endswith(hint)
    assert old_csv.read_text() == "old"
