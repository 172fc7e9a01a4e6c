"""The verdicts of a contestant's own interactor, and the guards against a wrong guess of them."""

from pathlib import Path

import pytest

from grader.common.errors import GraderError
from grader.system.measurement import Measurement
from grader.task.programs import CheckerProgram, CheckerProtocol, ProgramFiles
from grader.tasktypes.exit_code_interactor import WRONG_OUTPUTS, ExitCodeInteractor
from tests.grader.tasktypes.fake_sandbox import case_in, fake_process, python_crash

SETTINGS = CheckerProgram(ProgramFiles(Path("c.py")), CheckerProtocol.EXIT, 1)
FAILED_C_ASSERT = "judge: judge.c:5: main: Assertion `asked < 7' failed.\n"


def interactor_in(folder, accepted_output=None, *, is_guessed=True):
    """Return an interactor that exits with 0 only if the solution prints `accepted_output`."""
    process = fake_process(folder, lambda _, stdin: (stdin.read_bytes() != accepted_output, "", ""))
    return ExitCodeInteractor(process, SETTINGS, is_guessed=is_guessed)


def ending(exit_code, _stdout, stderr):
    return Measurement(exit_code, stderr_tail=stderr.encode())


@pytest.mark.parametrize(
    ("outcome", "words"),
    [
        ((3, "", "asked 1\ntoo many questions\n"), "rejects it too many questions"),
        (python_crash("AssertionError: 5 is wrong"), "AssertionError: 5 is wrong at c.py:4"),
        ((-6, "", FAILED_C_ASSERT), "asked < 7 at judge.c:5"),
        (python_crash("EOFError: EOF when reading a line"), "ended while the interactor was"),
    ],
)
def test_an_exit_code_a_failed_assert_and_an_early_end_are_rejections(outcome, words, tmp_path):
    result = interactor_in(tmp_path).parse_checker_result(ending(*outcome), case_in(tmp_path))
    assert result.fraction is None
    assert words in f"{result.message} {result.reason}"


@pytest.mark.parametrize(
    ("outcome", "words"),
    [
        (python_crash("IndexError: list index"), "crashed on 1: IndexError: list index at c.py:4"),
        ((-11, "", ""), "SIGSEGV"),
        ((42, "", ""), "interactor_protocol: kattis"),
    ],
)
def test_a_crash_or_another_protocols_exit_code_is_no_verdict(outcome, words, tmp_path):
    with pytest.raises(GraderError, match=words):
        interactor_in(tmp_path).parse_checker_result(ending(*outcome), case_in(tmp_path))


@pytest.mark.parametrize("output", WRONG_OUTPUTS, ids=WRONG_OUTPUTS.values())
def test_an_interactor_that_accepts_a_wrong_solution_is_not_trusted(output, tmp_path):
    with pytest.raises(GraderError, match=WRONG_OUTPUTS[output]):
        interactor_in(tmp_path, output).confirm_acceptance(Measurement(), case_in(tmp_path))


@pytest.mark.parametrize("line", ["WA", "Wrong answer: 5", "0.5", "points 3"])
def test_a_printed_rejection_with_exit_code_0_is_not_accepted(line, tmp_path):
    interactor, case = interactor_in(tmp_path), case_in(tmp_path)
    interactor.confirm_acceptance(ending(0, "", f"{line}\nwas found in 5 questions\n"), case)
    with pytest.raises(GraderError, match=f'prints "{line}" on 1, but exits with code 0'):
        interactor.confirm_acceptance(ending(0, "", f"asked 1\n{line}\n"), case)


def test_a_stated_protocol_is_obeyed(tmp_path):
    interactor, case = interactor_in(tmp_path, b"", is_guessed=False), case_in(tmp_path)
    interactor.confirm_acceptance(ending(0, "", "WA"), case)
    assert interactor.parse_checker_result(Measurement(), case).fraction == 1
    assert interactor.parse_checker_result(Measurement(42), case).fraction is None
