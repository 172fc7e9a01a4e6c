"""A checker that reads no answer also judges new inputs when there is no reference solution."""

from dataclasses import replace

import pytest

from grader.judge.checker_trial import uses_only_two_arguments
from grader.task.programs import CheckerProgram, CheckerProtocol
from grader.tasktypes.task_type import Batch
from tests.grader.stress.made_up import VALIDATOR, make_task, numbers_of, run_stress
from tests.grader.stress.test_answer_use import InteractiveSession
from tests.packages import make
from tests.support import dreaming, end_to_end, slow, write

CHECKER = """import sys
n = int(open(sys.argv[1]).read())
a, b = map(int, open(sys.argv[2]).read().split())
assert a + b == n, "wrong sum"
"""
FILES = {
    "main.py": "n = int(input())\nprint(n // 2, n // 2)",
    "check.py": CHECKER,
    "sample-1.in": "10\n",
    "sample-1.ans": "3 7\n",
    "odd.txt": "3\n",
}


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        (CHECKER, True),
        ("from sys import argv\ngiven, output = argv[1:3]", True),
        ("int main(int argc, char *argv[]) { ifstream in(argv[1]), out(argv[2]); }", True),
        (CHECKER + "if a < 0: open(sys.argv[3])", False),
        (CHECKER + "if a < 0: open(sys.argv[-1])", False),
        (CHECKER + "paths = sys.argv", False),
        ("int main(int n, char **paths) { ifstream out(paths[2]); }", False),
    ],
)
def test_only_plain_source_shows_that_the_answer_is_unused(source, expected):
    assert uses_only_two_arguments(source.encode()) is expected


def make_session(folder, protocol):
    def check(numbers, answer):
        if len(numbers) < 2:
            return ""
        return "illegal at check.py:3" if min(numbers) < 4 else "wrong at check.py:9"

    checker = CheckerProgram(VALIDATOR, protocol)
    return InteractiveSession(folder, check, type=Batch(), checker=checker)


@pytest.mark.usefixtures("made_up_validators")
def test_shrinking_keeps_the_checkers_reason_and_the_caution(tmp_path):
    result = run_stress(make_session(tmp_path, CheckerProtocol.EXIT_NO_ANSWER))
    example = result.counterexample
    assert numbers_of(example.text) == [4, 5]  # the learnt rules keep the numbers distinct
    assert (example.answer, example.is_validated, result.notes) == (None, False, [])


@pytest.mark.usefixtures("made_up_validators")
@pytest.mark.parametrize(
    ("protocol", "is_found"),
    [(CheckerProtocol.EXIT_NO_ANSWER, True), (CheckerProtocol.EXIT, False)],
)
def test_a_new_input_is_checked_only_if_no_answer_is_needed(protocol, is_found, tmp_path):
    start = write(tmp_path / "new", "2\n5 6\n")
    result = run_stress(make_session(tmp_path, protocol), start=start)
    assert bool(result.counterexample) is is_found


@pytest.mark.usefixtures("made_up_validators")
def test_a_reference_still_supplies_the_expected_answer(tmp_path):
    session = make_session(tmp_path, CheckerProtocol.EXIT_NO_ANSWER)
    session.task = replace(session.task, toolkit=make_task([]).toolkit)
    assert run_stress(session).counterexample.answer


@end_to_end
def test_the_trial_finds_that_a_checker_ignores_the_answer(tmp_path):
    make(tmp_path, FILES)
    done = dreaming("run", "main.py", "odd.txt", "--checker", "check.py", cwd=tmp_path)
    assert (done.returncode, "wrong sum" in done.stdout) == (1, True)


@slow
def test_a_checker_that_reads_the_answer_only_sometimes_is_not_run_without_one(tmp_path):
    make(tmp_path, FILES | {"check.py": CHECKER + "if n == 3: open(sys.argv[3])\n"})
    done = dreaming("run", "main.py", "odd.txt", "--checker", "check.py", cwd=tmp_path)
    assert (done.returncode, "No answer to check against" in done.stdout) == (0, True)
