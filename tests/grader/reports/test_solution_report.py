"""The reports on one solution, on made-up results: with a score, and on a contestant's tests."""

from dataclasses import replace

import pytest

from grader.common.errors import CompileError
from grader.languages.executable import Program
from grader.reports.excerpts import print_excerpt
from grader.reports.failure_details import print_compile_error, print_faulty_line
from grader.reports.own_tests_report import print_contestant_test_results
from grader.reports.solution_report import print_solution
from grader.scoring.results import Fault
from grader.task.score_rules import ScoreRule, Subtask
from grader.task.task import Assumption
from grader.verdicts.verdict import CheckerResult, Verdict
from tests.grader.reports.scoreboards import (
    OWN_TASK,
    TASK,
    attempt,
    raw_lines,
    report_lines,
    scoreboard_of_solutions,
    uncompiled,
    usage,
    with_case_fields,
)
from tests.results import task_of
from tests.support import write

WA, TLE, RE = Verdict.WA, Verdict.TLE, Verdict.RE
PROGRAM = Program((), (), language="C", warnings=("unused x",))


def solution_lines(result, task=TASK, lines_of=report_lines, **options):
    return lines_of(print_solution, scoreboard_of_solutions(result, task=task), result, **options)


def with_case_names(*names):
    cases = (replace(case, name=name) for case, name in zip(TASK.cases, names, strict=True))
    return replace(TASK, cases=tuple(cases))


def test_the_report_has_the_cases_the_causes_the_subtasks_and_last_the_score():
    result = with_case_fields(attempt("half.c", 1.0, 0.5, program=PROGRAM), usage(0.25, 3))
    assert solution_lines(result, lines_of=raw_lines) == [
        "Case  Verdict     Time     Memory  Detail",
        "case0      AC  0.250 s    3.0 MiB",
        "case1      PA  0.000 s    0.0 MiB  earns 0.5",
        "",
        "Failed on 1 case",
        "Subtask 2: PA on case1: earns 0.5",
        "  unused x",
        "",
        "Subtask  Name   Passed  Verdict  Points",
        "      1  small     1/1  AC        30/30",
        "      2  large     0/1  PA        35/70",
        "",
        "Task: made-up. Limits: 1 s, 64 MiB.",
        "Score: 65/100  PA (partly accepted)  half.c, C",
    ]
    assert solution_lines(result, with_rows=False)[0] == "Failed on 1 case"


def test_the_passed_column_lacks_exactly_the_cases_that_failed():
    task = task_of([Subtask(1, 100, "all")], [[1]] * 5)
    lines = solution_lines(attempt("a.py", 1.0, 1.0, 0.5, WA, None, task=task, skipped=1), task)
    assert {"Failed on 2 cases", "1 all 2/4 WA 0/100"} <= set(lines)
    assert "Skipped 1 case that could no longer change the score; --all runs them." in lines


def test_a_subtask_that_is_lost_only_through_a_required_one_is_explained():
    subtasks = [Subtask(1, 10), *(Subtask(number, 30, requires=(1,)) for number in (2, 3, 4))]
    task = task_of(subtasks, [[1], [2], [3], [4]])
    lines = solution_lines(attempt("a.py", WA, 1.0, 1.0, WA, task=task), task)
    assert "Subtasks 2-3 earned nothing, because a prerequisite subtask failed." in lines
    lines = solution_lines(attempt("a.py", 1.0, 1.0, None, WA, task=task), task)
    assert "required" not in " ".join(lines)


def test_a_subtask_that_is_named_by_its_number_of_cases_shows_no_name():
    task = task_of([Subtask(1, 100, "3 cases")], [[1]] * 3)
    lines = solution_lines(attempt("a.py", 1.0, 1.0, 1.0, task=task), task, with_rows=False)
    assert lines[:2] == ["Subtask Passed Verdict Points", "1 3/3 AC 100/100"]


def test_a_subtask_shows_its_condition_or_its_shortened_name():
    subtasks = [Subtask(1, 50, "small", condition="N <= 9"), Subtask(2, 50, "a" * 30 + "z" * 30)]
    task = task_of(subtasks, [[1], [2]])
    result = attempt("a.py", 1.0, 1.0, task=task)
    assert solution_lines(result, task, with_rows=False, width=61)[:3] == [
        "Subtask Condition Passed Verdict Points",
        "1 N <= 9 1/1 AC 50/50",
        "2 aaaaaaaaaa...zzzzzzzzzz 1/1 AC 50/50",
    ]
    assert (
        solution_lines(result, task, with_rows=False, width=60)[0] == "# Condition Verdict Points"
    )


def test_too_few_cases_give_no_score():
    task = task_of([Subtask(1, 30), Subtask(2, 60), Subtask(3, 10)], [[1], [2]])
    lines = solution_lines(attempt("a.py", 1.0, None, task=task), task)
    assert {"2 0/0 unfinished ?/60", "3 0/0 not tested 0/10"} <= set(lines)
    assert lines[-1] == "No score: 1 of 2 cases ran AC (accepted) a.py"


def test_a_single_input_gives_no_score_and_no_subtask_table():
    task = task_of([Subtask(1, 100)], [[1]])
    result = attempt("a.py", 1.0, task=task)
    lines = solution_lines(replace(result, points=result.points.with_passes_undecided()), task)
    assert "Subtask" not in " ".join(lines)
    assert lines[-1] == "No score: one input ran AC (accepted) a.py"


def test_a_score_that_rests_on_an_assumption_is_an_estimate():
    task = TASK.with_assumptions(Assumption("points", "Equal points."))
    assert solution_lines(attempt("a.py", 1.0, 1.0), task)[-1].startswith("Estimated score: 100/")


def test_a_total_of_zero_despite_earned_subtasks_is_explained():
    task = task_of(TASK.subtasks, [[1], [2]], rule=ScoreRule.ALL)
    assert solution_lines(attempt("a.py", 1.0, WA, task=task), task)[-3:-1] == [
        "The subtasks add up to 30, but the total is 0. This task gives points only if",
        "every subtask is accepted.",
    ]
    assert "add up to" not in solution_lines(attempt("a.py", WA, WA, task=task), task)[-2]


@pytest.mark.parametrize(
    ("detail", "cell"),
    [
        ("expected 1, got 2", "expected 1, got 2"),
        (f"expected {'1' * 20}, got {'2' * 15}", f"{'2' * 15}, not {'1' * 20}"),
        (f"exit code 3: {'x' * 60}", f"{'x' * 42}..."),
    ],
)
def test_a_long_cause_is_shortened_to_fit_its_row(detail, cell):
    result = with_case_fields(attempt("a.py", WA, 1.0), {"detail": detail})
    row = solution_lines(result, lines_of=raw_lines)[1]
    assert row == f"case0      WA  0.000 s    0.0 MiB  {cell}"


def test_the_row_of_a_wrong_answer_shows_only_the_checkers_reason():
    changes = {"checker_result": CheckerResult(None, reason="edge 3 is missing")}
    lines = solution_lines(with_case_fields(attempt("a.py", WA, 1.0), changes))
    assert lines[1] == "case0 WA 0.000 s 0.0 MiB edge 3 is missing"
    assert "Subtask 1: WA on case0: wrong answer: edge 3 is missing" in lines


@pytest.mark.parametrize(
    ("width", "figures"), [(49, " 0.000 s 0.0 MiB"), (48, " 0.000 s"), (37, "")]
)
def test_a_narrow_terminal_loses_figures_and_never_a_case_name(width, figures):
    task = with_case_names("x" * 24, "y")
    lines = solution_lines(attempt("a.py", 1.0, 1.0, task=task), task, width=width)
    assert lines[1:3] == [f"{'x' * 24} AC{figures}", f"y AC{figures}"]


def test_long_case_names_have_their_folder_on_its_own_line():
    task = with_case_names(f"{'f' * 60}/1", f"{'f' * 60}/2")
    lines = solution_lines(attempt("a.py", WA, 1.0, task=task), task)
    assert [line.split()[0] for line in lines[1:4]] == [f"{'f' * 60}/", "1", "2"]
    assert "Subtask 1: WA on .../1: wrong answer" in lines


def test_each_cause_and_each_piece_of_advice_is_printed_once():
    task = task_of([Subtask(number, 25) for number in range(1, 5)], [[1], [2], [3], [4]])
    crashes = [{"detail": f"{name}\nx = a[9]", "advice": "check it"} for name in ("Key", "Index")]
    result = with_case_fields(attempt("a.py", RE, RE, WA, WA, task=task), *crashes)
    assert solution_lines(result, task, with_rows=False)[:8] == [
        "Failed on 4 cases",
        "Subtask 1: RE on case0: Key",
        "| x = a[9]",
        "Try: check it",
        "Subtask 2: RE on case1: Index",
        "| x = a[9]",
        "Subtasks 3-4: WA on case2: wrong answer",
        "",
    ]


def test_a_cause_that_decides_a_subtask_is_never_left_out():
    task = task_of([Subtask(1, 50), Subtask(2, 50)], [[1]] * 5 + [[2]])
    crashes = ({"detail": letter} for letter in "abcdef")
    result = with_case_fields(attempt("a.py", *[RE] * 6, task=task), *crashes)
    lines = solution_lines(result, task, with_rows=False)
    assert [line[-1] for line in lines[1:5]] == ["a", "b", "c", "f"]
    assert lines[5] == "... and 2 more causes"


def test_a_compile_error_replaces_the_tables():
    assert solution_lines(uncompiled("a.c", CompileError("error", "add a ;", "gcc"))) == [
        "a.c does not compile with gcc:",
        "error",
        "Try: add a ;",
        "",
        "Task: made-up. Limits: 1 s, 64 MiB.",
        "Score: 0/100 CE (compile error) a.c",
    ]


def test_a_long_compile_error_is_cut():
    error = CompileError("1\n2\n3")
    assert report_lines(print_compile_error, "a.c", error, 3)[1:] == ["1", "2", "3"]
    assert report_lines(print_compile_error, "a.c", error, 2)[2:] == [
        "2",
        "... 1 more line; grade --json shows the whole message.",
    ]


def test_a_fault_is_shown_with_its_line():
    assert report_lines(print_faulty_line, None) == []
    assert report_lines(print_faulty_line, Fault("sample", "a.c:5", "bad index", "a[9] = 1;")) == [
        "With extra checks on, sample shows this error:",
        "a.c:5: bad index",
        "| a[9] = 1;",
    ]


def test_an_excerpt_is_whole_up_to_40_lines_and_400_columns():
    assert len(raw_lines(print_excerpt, "Input", b"1\n" * 40)) == 41
    assert raw_lines(print_excerpt, "Input", b"1\n" * 41, ", see a.in") == [
        *("Input", "1", "1", "1", "1", "1"),
        "... 82 bytes in 41 lines in all, see a.in",
    ]
    assert raw_lines(print_excerpt, "Input", b"x" * 400) == ["Input", "x" * 400]
    assert raw_lines(print_excerpt, "Input", b"x" * 401, whole=[b"x" * 401, b"", b"\ny"])[1:] == [
        "x" * 77 + "...",
        "... 403 bytes in 2 lines in all",
    ]


@pytest.fixture
def own_task(tmp_path):
    """A contestant's three tests, of which the first has the largest input."""
    cases = (
        replace(
            case,
            input=write(tmp_path / f"{case.name}.in", text),
            answer=write(tmp_path / f"{case.name}.ans", f"answer {text}"),
        )
        for case, text in zip(OWN_TASK.cases, ["333", "22", "1"], strict=True)
    )
    return replace(OWN_TASK, cases=tuple(cases))


def own_test_lines(result, task, with_rows=True):
    board = scoreboard_of_solutions(result, task=task)
    return report_lines(print_contestant_test_results, board, result, with_rows=with_rows)


def test_own_tests_end_with_the_smallest_failure_and_show_a_second_if_it_fits(own_task):
    result = attempt("a.c", WA, TLE, WA, task=own_task, program=PROGRAM)
    assert own_test_lines(with_case_fields(result, {}, {}, {"output": b"7"}), own_task) == [
        "WA case0 0.000 s 0.0 MiB wrong answer",
        "To see another failure in full, add --case=case0",
        "TLE case1 0.000 s 0.0 MiB",
        *("Input", "22", "time limit exceeded", ""),
        "WA case2 0.000 s 0.0 MiB",
        *("Input", "1", "Expected Output", "1 | answer 1 1 | 7", "wrong answer", "unused x"),
        "Task: a. Limits: 1 s, 64 MiB.",
        "a.c passed 0 of 3 cases.",
    ]
    lines = own_test_lines(with_case_fields(result, {}, {"output": b"7\n" * 9}), own_task)
    assert lines[1:4] == [
        "TLE case1 0.000 s 0.0 MiB time limit exceeded",
        "To see another failure in full, add --case=case1",
        "WA case2 0.000 s 0.0 MiB",
    ]


@pytest.mark.parametrize(
    ("verdict", "cause", "fields", "summary"),
    [
        (WA, "expected 1, got 2", {}, []),
        (RE, "exit code 1: IndexError", {}, []),
        (RE, "exit code 1: ImportError: cannot import name 'lcm'", {}, ["Judged with tool 1."]),
        (TLE, "CPU time over 1 s", {}, []),
        (TLE, "CPU time over 1 s", {"language": "Python"}, ["Judged with tool 1."]),
        (WA, "expected 1, got 2", {"is_function": True}, ["Judged by its functions."]),
    ],
)
def test_the_toolchain_is_named_only_if_it_may_explain_a_failure(
    verdict, cause, fields, summary, own_task, caplog
):
    program = replace(PROGRAM, toolchain="tool 1", **fields)
    result = attempt("a", verdict, 1.0, 1.0, task=own_task, program=program)
    result = with_case_fields(result, {"detail": cause})
    for lines in (own_test_lines(result, own_task), solution_lines(result, own_task)):
        assert [line for line in lines if line.startswith("Judged")] == summary
    with caplog.at_level("DEBUG", "grader"):
        assert program.judging_summary in own_test_lines(result, own_task)


def test_own_tests_that_pass_are_listed_only_with_rows(own_task):
    result = attempt("a.py", 1.0, 1.0, 1.0, task=own_task)
    assert own_test_lines(result, own_task)[0] == "AC case0 0.000 s 0.0 MiB"
    assert own_test_lines(result, own_task, with_rows=False)[1:] == ["a.py passed 3 of 3 cases."]


def test_own_tests_have_no_summary_after_a_compile_error():
    lines = own_test_lines(uncompiled("a.c", CompileError("error", "", "gcc"), OWN_TASK), OWN_TASK)
    assert lines == ["a.c does not compile with gcc:", "error", "Task: a. Limits: 1 s, 64 MiB."]


def test_own_tests_never_mention_a_score(own_task):
    lines = own_test_lines(attempt("a.py", WA, None, None, task=own_task, skipped=2), own_task)
    assert lines[-2:] == [
        "Skipped 2 cases that could no longer change the result; --all runs them.",
        "a.py passed 0 of 1 case.",
    ]


def test_an_own_test_with_no_answer_shows_its_output_and_is_not_counted(own_task):
    task = replace(
        own_task, cases=(replace(own_task.cases[0], is_checked=False), own_task.cases[1])
    )
    result = with_case_fields(attempt("a.py", 1.0, 1.0, task=task), {"output": b"7"})
    lines = own_test_lines(result, task, with_rows=False)
    assert lines[:3] == [
        "- case0 0.000 s 0.0 MiB",
        "Output, with no answer to check it against",
        "7",
    ]
    assert lines[-1] == "a.py passed 1 of 1 case."
    lines = own_test_lines(attempt("a.py", 1.0, None, task=task), task)
    assert lines[-1] == "a.py ran on 1 input, with no answer to check against."


@pytest.mark.parametrize(
    ("assumed", "verdict", "is_noted"),
    [(["checker"], WA, True), (["checker"], TLE, False), (["time_limit"], WA, False)],
)
def test_a_wrong_answer_is_doubted_if_the_checker_is_missing(assumed, verdict, is_noted, own_task):
    task = own_task.with_assumptions(Assumption("assumed", "Assumed.", assumed))
    lines = own_test_lines(attempt("a.py", verdict, 1.0, 1.0, task=task), task)
    assert ("checker is not here" in " ".join(lines)) == is_noted
