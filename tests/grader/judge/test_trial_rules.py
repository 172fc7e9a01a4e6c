"""The rules that detect a checker's protocol, with functions in place of checker programs."""

import contextlib
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import pytest

from grader.common.errors import GraderError
from grader.judge.checker_trial import (
    ProtocolFit,
    TrialResult,
    _cases_to_try,
    determine_checker_protocol,
    make_wrong_outputs,
    measure_protocol_fit,
    rank_protocol_fits,
)
from grader.task.programs import CheckerProgram, CheckerProtocol, ProgramFiles
from grader.task.task import Assumption
from tests.grader.tasktypes.fake_sandbox import HELPER, FakeSandbox, case_in, python_crash
from tests.results import task_of
from tests.support import write

EXIT, SCORE, CMS = CheckerProtocol.EXIT, CheckerProtocol.SCORE, CheckerProtocol.CMS
OUTPUT_FIRST, ANSWER_FIRST, NO_ANSWER = "input output answer", "input answer output", "input output"
# What each kind of checker returns to accept and to reject: exit code, stdout and stderr.
PRINTS = (0, "1", ""), (0, "0", "")
EXITS = (0, "", ""), (3, "", "")
ASSERTS = (0, "", ""), python_crash("AssertionError")


def detect(folder, program, answer="2\n"):
    """Return the task after its checker has been tried on one case."""
    checker = CheckerProgram(ProgramFiles(write(folder / "c.py", "")), CheckerProtocol.AUTO)
    task = replace(task_of([], []), checker=checker, cases=(case_in(folder, "1\n", answer),))
    task = task.with_assumptions(Assumption("checker_protocol", "unknown"))
    workspace = SimpleNamespace(
        open_sandbox=lambda _: contextlib.nullcontext(FakeSandbox(folder, program))
    )
    builder = SimpleNamespace(helpers={"checker": HELPER}, list_pending_helper_builds=lambda _: [])
    return determine_checker_protocol(task, task.cases, workspace, builder)


def even_checker(order, outcomes):
    """Return a checker that accepts any even number, and crashes on anything but a number."""

    def program(argv, stdin):
        try:
            paths = dict(zip(order.split(), map(Path, argv), strict=True))
            return outcomes[int(paths.get("output", stdin).read_text()) % 2]
        except (ValueError, OSError):
            return python_crash("ValueError")

    return program


@pytest.mark.parametrize(
    ("order", "outcomes", "protocol"),
    [
        (OUTPUT_FIRST, PRINTS, "score"),
        (ANSWER_FIRST, PRINTS, "CMS"),
        (NO_ANSWER, PRINTS, "score_no_answer"),
        (OUTPUT_FIRST, EXITS, "exit"),
        (OUTPUT_FIRST, ASSERTS, "exit"),
        (ANSWER_FIRST, ASSERTS, "exit_answer_first"),
        (NO_ANSWER, ASSERTS, "exit_no_answer"),
        (ANSWER_FIRST, (PRINTS[0], ASSERTS[1]), "score_answer_first"),
        (OUTPUT_FIRST, ((0, "OK", ""), (0, "WA", "")), "sinol"),
        (OUTPUT_FIRST, ((0, "", "ok"), (1, "", "wrong answer")), "testlib"),
        (OUTPUT_FIRST, ((0, "", "ok"), (0, "", "wrong answer")), "UOJ"),
        ("input answer feedback", ((42, "", ""), (43, "", "")), "Kattis"),
    ],
)
def test_the_protocol_that_tells_right_from_wrong_is_detected(order, outcomes, protocol, tmp_path):
    task = detect(tmp_path, even_checker(order, outcomes))
    assert (task.checker.protocol.value, task.assumed_keys) == (protocol, set())


@pytest.mark.parametrize("printed", [("1", "1"), ("0", "0"), ("fine", "bad")])
def test_a_checker_that_never_rejects_or_never_accepts_is_refused(printed, tmp_path):
    with pytest.raises(GraderError, match="cannot tell the answer to 1 from a wrong output"):
        detect(tmp_path, even_checker(OUTPUT_FIRST, [(0, text, "") for text in printed]))


@pytest.mark.parametrize(("output_index", "protocol"), [(1, SCORE), (2, CMS)])
def test_if_both_orders_fit_the_stricter_is_chosen_as_an_assumption(
    output_index, protocol, tmp_path
):
    def sum_checker(argv, _):
        """The output is a sum and its terms. In the wrong order, the terms are not checked."""
        output, answer = (
            Path(argv[index]).read_text().split() for index in (output_index, 3 - output_index)
        )
        is_right = output[:1] == answer[:1] and int(output[0]) == sum(map(int, output[1:]))
        return PRINTS[not is_right]

    task = detect(tmp_path, sum_checker, answer="5 2 3\n")
    assert (task.checker.protocol, task.assumed_keys) == (protocol, {"checker_protocol"})


@pytest.mark.parametrize(
    ("names", "accepted_by_score", "winner"),
    [
        ("output, answer", 1, SCORE),
        ("answer, output", 1, CMS),
        ("output, answer", 2, CMS),
        ("a, b", 1, CMS),
    ],
)
def test_variable_names_only_break_a_tie_between_orders(names, accepted_by_score, winner, tmp_path):
    code = ProgramFiles(write(tmp_path / "c.py", f"_, data, {names} = sys.argv"))
    fits = [ProtocolFit(SCORE, 1, accepted_by_score), ProtocolFit(CMS, 1, 1)]
    assert (
        rank_protocol_fits(fits, CheckerProgram(code, CheckerProtocol.AUTO))[0].protocol is winner
    )


def test_a_lower_score_is_a_rejection_and_a_crash_is_not():
    wrong = [TrialResult(fraction) for fraction in (0, 0.25, 0.5, 1, None)]
    assert measure_protocol_fit(SCORE, TrialResult(0.5), wrong) == ProtocolFit(
        SCORE, rejected=2, accepted=2
    )
    assert measure_protocol_fit(SCORE, TrialResult(1), [TrialResult(None)]) is None


def test_exit_codes_do_not_fit_a_checker_that_also_prints_rejections():
    answer, exits = TrialResult(1, printed=b"good"), TrialResult(0)
    assert measure_protocol_fit(EXIT, answer, [exits, answer]) == ProtocolFit(EXIT, 1, 1)
    assert not measure_protocol_fit(EXIT, answer, [exits, TrialResult(1, printed=b"bad")])


@pytest.mark.parametrize("answer", [b"", b"wrong\n", b"x\n", b"0.5 -1\n", b"9" * 99_999], ids=len)
def test_no_wrong_output_is_the_answer(answer):
    outputs = make_wrong_outputs(answer)
    assert outputs
    assert answer.split() not in [output.split() for output in outputs]


def test_wrong_outputs_move_numbers_both_ways_and_keep_the_format():
    assert make_wrong_outputs(b"YES\n5\n")[:4] == [
        b"YES\n6\n",
        b"YES\n4\n",
        b"YEx\n1000008\n",
        b"YEx\n-999998\n",
    ]


def test_the_longest_answers_among_the_smallest_cases_are_tried(tmp_path):
    cases = [case_in(tmp_path, "1" * size, "2" * size, str(size)) for size in range(1, 14)]
    cases[:2] = replace(cases[0], is_checked=False), replace(cases[1], needs_answer=True)
    assert [case.name for case in _cases_to_try(cases)] == ["12", "11", "10"]
