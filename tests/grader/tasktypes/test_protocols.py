"""How each protocol calls a checker, and what it makes of the checker's exit code and output."""

from dataclasses import replace
from io import BytesIO
from pathlib import Path
from types import SimpleNamespace

import pytest

from grader.common.errors import GraderError, MachineTooBusyError
from grader.system.measurement import Measurement
from grader.task.programs import CheckerProgram, CheckerProtocol, Comparison, ProgramFiles
from grader.task.score_rules import Subtask
from grader.tasktypes.checkers import ComparisonChecker
from grader.tasktypes.group_grader import GroupGrader
from grader.tasktypes.output_only import OutputsJudge
from grader.tasktypes.protocols import PROTOCOLS, with_answers_optional
from grader.verdicts.verdict import CheckerResult, Verdict
from tests.grader.tasktypes.fake_sandbox import case_in, fake_process, python_crash
from tests.results import result_on, task_of, with_case
from tests.support import write

FAILED_ASSERT, EXCEPTION = python_crash("AssertionError: odd"), python_crash("KeyError: 3")


def settings_for(protocol, **fields):
    return CheckerProgram(ProgramFiles(Path("c.py")), CheckerProtocol(protocol), **fields)


def checker_for(protocol, folder, program, **fields):
    settings = settings_for(protocol, **fields)
    return PROTOCOLS[settings.protocol](fake_process(folder, program), settings)


def check(protocol, outcome, folder, worth=None, **fields):
    """Return the result of a checker that ends with this exit code, stdout and stderr."""
    checker = checker_for(protocol, folder, lambda *_: outcome, **fields)
    return checker.check_output(case_in(folder, worth=worth), BytesIO())


@pytest.mark.parametrize(
    ("protocol", "arguments"),
    [
        ("CMS", "input answer output flag"),
        ("testlib", "input output answer"),
        ("UOJ", "input output answer"),
        ("sinol", "input output answer"),
        ("Kattis", "input answer feedback flag"),
        ("cph", "input output"),
        *((family, "input output answer") for family in ("score", "exit")),
        *((f"{family}_answer_first", "input answer output") for family in ("score", "exit")),
        *((f"{family}_no_answer", "input output") for family in ("score", "exit")),
    ],
)
def test_each_protocol_passes_its_arguments_in_order(protocol, arguments, tmp_path):
    received = []

    def program(argv, _):
        received.extend(
            path.read_text() if path.is_file() else path.name for path in map(Path, argv)
        )
        return 0, "", ""

    case = case_in(tmp_path, checker_arguments=("flag",))
    checker_for(protocol, tmp_path, program).run_on_output(case, BytesIO(b"output"))
    assert received == arguments.split()


@pytest.mark.parametrize(
    ("protocol", "outcome", "fraction", "message"),
    [
        ("CMS", (0, "1\n", "translate:success\nmore"), 1, "Output is correct"),
        ("CMS", (0, "0.25", "close"), 0.25, "close"),
        ("CMS", (0, "1.0000000001", ""), 1, ""),
        ("CMS", (0, "0", ""), None, ""),
        ("testlib", (0, "", "debug\nok 3 numbers"), 1, "ok 3 numbers"),
        *(("testlib", (code, "", "no"), None, "no") for code in (1, 2, 4, 8)),
        ("testlib", (7, "", "points 0.1\npoints 0.5 close"), 0.5, "points 0.5 close"),
        ("testlib", (7, "", "debug points 0.5"), 0.5, "points 0.5"),
        ("testlib", (0, "", "points 0.5"), 0.5, "points 0.5"),
        ("UOJ", (9, "", "ok fine"), 1, "ok fine"),
        ("UOJ", (0, "", "points 0.3 close"), 0.3, "points 0.3 close"),
        ("UOJ", (0, "", "okay"), None, "okay"),
        ("sinol", (0, "OK", ""), 1, ""),
        ("sinol", (0, "OK\nclose\n40", ""), 0.4, "close"),
        ("sinol", (0, "OK\n\n50/2", ""), 0.25, ""),
        ("sinol", (1, "WRONG\ntoo long\n40", ""), None, "too long"),
        ("exit", (0, "0", ""), 1, ""),
        ("exit", (125, "too long", ""), None, "too long"),
        ("exit", FAILED_ASSERT, None, ""),
        ("score", (0, "0.5", ""), 0.5, ""),
        ("score", (3, "1", "odd"), None, "odd"),
        ("cph", (0, "", ""), 1, ""),
        ("cph", EXCEPTION, None, ""),
    ],
)
def test_a_checkers_output_gives_a_fraction_and_a_message(
    protocol, outcome, fraction, message, tmp_path
):
    result = check(protocol, outcome, tmp_path)
    assert (result.fraction, result.message) == (fraction, message)


@pytest.mark.parametrize(
    ("protocol", "outcome", "error"),
    [
        (
            "CMS",
            (1, "1", "oops"),
            r"the checker c.py failed on 1: it ended with exit code 1 \(oops\)",
        ),
        *(
            ("CMS", (0, score, ""), "not a number from 0 to 1")
            for score in ("1.01", "-0.1", "nan", "")
        ),
        ("CMS", (0, "0", "Judge Failure\nbad input"), "Judge Failure bad input"),
        ("testlib", (3, "", "FAIL bad answer"), "FAIL bad answer"),
        ("testlib", (17, "", "partially correct (1)"), "_pc"),
        ("testlib", EXCEPTION, "KeyError"),
        ("testlib", (7, "", "points 5"), "checker_out_of"),
        ("UOJ", (0, "", ""), "no verdict"),
        ("UOJ", (0, "", "FAIL bad answer"), "FAIL bad answer"),
        ("UOJ", (0, "", "n = 5\nok"), "'n = 5' before its verdict"),
        ("sinol", (1, "", ""), "exit code 1"),
        ("sinol", (3, "OK", ""), "exit code 3"),
        ("sinol", (0, "OK\n\n101", ""), "from 0 to 100"),
        ("exit", (126, "", ""), "exit code 126"),
        ("exit", EXCEPTION, "KeyError"),
        ("Kattis", (0, "", ""), "exit code 0"),
        ("auto", (0, "1", ""), "protocol is unknown"),
    ],
)
def test_a_checker_that_breaks_its_protocol_is_an_error(protocol, outcome, error, tmp_path):
    with pytest.raises(GraderError, match=error):
        check(protocol, outcome, tmp_path)


@pytest.mark.parametrize(
    ("protocol", "outcome", "fields", "fraction"),
    [
        ("CMS", (0, "5", ""), {"scores_out_of": 10}, 0.5),
        ("testlib", (7, "", "points 5"), {"worth": 20}, 0.25),
        ("testlib", (7, "", "points 5"), {"worth": 20, "scores_out_of": 10}, 0.5),
    ],
)
def test_points_are_out_of_the_stated_maximum_or_the_cases_points(
    protocol, outcome, fields, fraction, tmp_path
):
    assert check(protocol, outcome, tmp_path, **fields).fraction == fraction


@pytest.mark.parametrize(
    ("protocol", "outcome", "reason"),
    [
        ("CMS", (0, "0\nignored", "Wrong\nADMIN_MESSAGE: no\nedge"), "no edge"),
        ("CMS", (0, "0\nno edge", "Wrong"), "no edge"),
        ("exit", (1, "", "Wrong\nno edge"), "no edge"),
        ("exit", FAILED_ASSERT, "AssertionError: odd at c.py:4"),
    ],
)
def test_later_lines_and_exceptions_are_kept_for_the_judges(protocol, outcome, reason, tmp_path):
    result = check(protocol, outcome, tmp_path)
    assert (result.reason, reason in result.message) == (reason, False)


def validate(folder, exit_code, files, is_pass_fail=False, **fields):
    """Return the result of a Kattis validator that writes these feedback files."""

    def program(argv, stdin):
        assert stdin.read_text() == "output"
        for name, text in files.items():
            write(Path(argv[2], name), text)
        return exit_code, "", ""

    case = case_in(folder, worth=20, is_pass_fail=is_pass_fail)
    return checker_for("Kattis", folder, program, **fields).check_output(case, BytesIO(b"output"))


@pytest.mark.parametrize(
    ("exit_code", "files", "fields", "expected"),
    [
        (42, {}, {}, (1, None, "")),
        (43, {"teammessage.txt": "team"}, {"must_score": True}, (None, None, "team")),
        (43, {"teammessage.txt": "team", "judgemessage.txt": "a\nb"}, {}, (None, None, "a b")),
        (43, {"judgemessage.txt": "log\n" * 30 + "cause"}, {}, (None, None, "cause")),
        (42, {"score.txt": "5"}, {}, (0.25, 5, "")),
        (42, {"score_multiplier.txt": "0.5"}, {}, (0.5, None, "")),
        (42, {"nextpass.in": ""}, {"must_score": True}, (1, None, "")),
    ],
)
def test_a_kattis_validator_scores_through_its_files(exit_code, files, fields, expected, tmp_path):
    result = validate(tmp_path, exit_code, files, **fields)
    assert (result.fraction, result.points, result.message) == expected


@pytest.mark.parametrize(
    ("exit_code", "files", "fields", "error"),
    [
        (42, {}, {"must_score": True}, "wrote no score.txt"),
        (43, {"score.txt": "0"}, {}, "none is allowed"),
        (42, {"score.txt": "5"}, {"may_score": False}, "none is allowed"),
        (42, {"score.txt": "5", "score_multiplier.txt": "1"}, {}, "none is allowed"),
        (42, {"score.txt": "21"}, {}, "from 0 to 20"),
        (42, {"score.txt": "5"}, {"is_pass_fail": True}, "partial score in a pass-fail"),
    ],
)
def test_a_kattis_score_that_breaks_the_rules_is_an_error(
    exit_code, files, fields, error, tmp_path
):
    with pytest.raises(GraderError, match=error):
        validate(tmp_path, exit_code, files, **fields)


@pytest.mark.parametrize(
    ("stopped_for", "error"),
    [
        ("cpu", "--checker-time-limit"),
        ("wall", "--checker-time-limit"),
        ("cancelled", "it hangs, and"),
        ("memory", "memory limit"),
        ("starved", "too busy"),
    ],
)
def test_a_helper_that_was_stopped_is_an_error(stopped_for, error, tmp_path):
    with pytest.raises(GraderError, match=error) as caught:
        fake_process(tmp_path, None).raise_if_failed(Measurement(stopped_for=stopped_for), [0], "1")
    assert isinstance(caught.value, MachineTooBusyError) == (stopped_for == "starved")


def test_a_case_with_no_answer_is_checked_only_by_a_checker_that_takes_none():
    task = with_case(task_of([Subtask(1, 100)], [[1]]), 0, is_checked=False)
    checkers = Comparison(), settings_for("exit"), settings_for("exit_no_answer")
    tasks = (with_answers_optional(replace(task, checker=checker)) for checker in checkers)
    assert [task.cases[0].is_checked for task in tasks] == [False, False, True]


def test_a_cases_comparison_flags_apply_only_to_kattis_comparisons(tmp_path):
    case = case_in(tmp_path, answer="1.0", checker_arguments=("float_tolerance", "0.1"))
    checkers = (ComparisonChecker(Comparison(by_lines=by_lines)) for by_lines in (False, True))
    assert [checker.check_output(case, BytesIO(b"1.05")).fraction for checker in checkers] == [
        1,
        None,
    ]


def test_a_near_miss_has_advice_only_if_the_comparison_was_a_guess(tmp_path):
    case = case_in(tmp_path, answer="YES")
    checkers = (ComparisonChecker(Comparison(is_assumed=guess)) for guess in (True, False))
    assumed, stated = (checker.check_output(case, BytesIO(b"yes")) for checker in checkers)
    assert ("ignore_case" in assumed.advice, assumed.fraction, stated.advice) == (True, None, "")


def test_a_custom_group_grader_reads_grades_and_prints_one(tmp_path):
    replies = {"good": "TLE 2.5\n", "bad": "fine"}

    def program(argv, stdin):
        assert stdin.read_text() == "AC 1\nWA 0\n"
        return 0, replies[argv[0]], ""

    grader = GroupGrader(SimpleNamespace(open_helper=lambda _: fake_process(tmp_path, program)))
    assert grader([("AC", 1), ("WA", 0)], ["good"]) == ("TLE", 2.5)
    with pytest.raises(GraderError, match="printed 'fine', not a verdict and a score"):
        grader([("AC", 1), ("WA", 0)], ["bad"])


def test_a_submitted_output_is_preferred_to_a_program_and_some_cases_need_one(tmp_path):
    def check_output(case, _):
        return CheckerResult(0.5 if case.checker_arguments == ("outputonly",) else None)

    submitted = case_in(tmp_path, checker_arguments=("batch",))
    for_program = replace(submitted, name="2")
    for_output = replace(submitted, name="3", output_only=True, output_names=("3.out",))
    outputs, checker = {"1": submitted.answer}, SimpleNamespace(check_output=check_output)
    judge = OutputsJudge(outputs, checker, lambda case: result_on(case, 1.0), False)
    assert [judge(case).verdict for case in (submitted, for_program)] == [Verdict.PA, Verdict.AC]
    assert (judge(for_output).verdict, judge(for_output).detail) == (
        Verdict.WA,
        "no 3.out was handed in",
    )
    assert replace(judge, is_output_only=True)(for_output).verdict is Verdict.AC
