"""The report on a failed sample, on made-up runs: what it shows, and that it fits the screen."""

from dataclasses import replace
from io import BytesIO, StringIO
from itertools import product
from pathlib import Path

import pytest
from rich.cells import cell_len
from rich.console import Console

from grader.languages.executable import Program, ProgramSource
from grader.reports.failure_details import print_failure_causes, print_faulty_line
from grader.reports.own_tests_report import print_contestant_test_results
from grader.scoring.results import Fault
from grader.system.measurement import Measurement
from grader.task.programs import CheckerProgram, CheckerProtocol, Comparison, ProgramFiles
from grader.task.score_rules import ScoreRule, Subtask
from grader.tasktypes.checkers import ComparisonChecker
from grader.tasktypes.interactive import Interactive
from grader.tasktypes.transcript import CapturedRun, Transcript
from grader.verdicts.verdict import CaseResult, CheckerResult, Verdict
from tests.grader.reports.scoreboards import OWN_TASK, attempt, raw_lines, scoreboard_of_solutions
from tests.results import task_of
from tests.support import slow, write

CHECKER = CheckerProgram(ProgramFiles(Path("check.py")), CheckerProtocol.EXIT)
WORDY = "the quick brown fox jumps over the lazy dog " * 7
CPP = Program(
    (),
    (),
    warnings=(WORDY[:150],) * 3,
    origin=ProgramSource(ProgramFiles(Path("a.cpp")), b"", "a.cpp"),
)
TEXTS = {
    "tiny": "1\n",
    "tall": "".join(f"{number} 1\n" for number in range(300)),
    "wide": "12 " * 3000 + "1\n",
    "wrapped": "12 " * 100 + "1\n",
    "both": ("日本\t\x07" * 40 + " 1\n") * 50,
}


def sample(folder, text="1\n", answer="1\n", passed=0, **fields):
    """Return a contestant's task. Its last case has this input and answer."""
    task = task_of([Subtask(1, 100, "", ScoreRule.ALL)], [[1]] * (passed + 1))
    files = {"input": write(folder / "in", text), "answer": write(folder / "ans", answer)}
    cases = tuple(replace(case, **files) for case in task.cases)
    return replace(task, cases=cases, provenance=OWN_TASK.provenance, **fields)


def failure(task, verdict, detail, stderr="", **fields):
    usage = Measurement(stderr_tail=stderr.encode())
    return CaseResult(task.cases[-1], verdict, detail, usage, **fields)


def compared(task, output, stderr=""):
    checker = ComparisonChecker(Comparison(is_assumed=True))
    ruling = checker.check_output(task.cases[-1], BytesIO(output.encode()))
    return failure(
        task, Verdict.WA, ruling.cause, stderr, checker_result=ruling, advice=ruling.advice
    )


def solution_with(task, result, program=None):
    solution = attempt("a", *[1.0] * len(task.cases[1:]), result.verdict, task=task)
    return replace(solution, cases=(*solution.cases[:-1], result), program=program)


def report(task, result, program=None, width=80, replay=None):
    solution = solution_with(task, result, program)
    board = scoreboard_of_solutions(solution, task=task)
    return raw_lines(
        print_contestant_test_results, board, solution, with_rows=True, width=width, replay=replay
    )


def replay_of(result, turns=2, stderr=b""):
    transcript = Transcript(runs=[CapturedRun(0, (), {}, stderr)])
    for turn in range(turns):
        transcript.add_message(0, turn % 2 == 0, b"%d\n" % turn)
    return lambda _: (result, transcript)


def failed_run(kind, folder, text, output, stderr, passed):
    """Return a task, a failure of the given kind, and a function that replays it."""
    fields = {"checker": {"checker": CHECKER}, "interactive": {"type": Interactive(CHECKER)}}
    task = sample(folder, text, output, passed, **fields.get(kind, {}))
    if kind == "compared":  # with the advice to set a tolerance
        return task, compared(task, output[:-1] + ".0000001\n", stderr), None
    verdict, detail = {
        "crash": (Verdict.RE, f"{WORDY[:200]} at a.cpp:1\n{WORDY[:200]}"),
        "timeout": (Verdict.TLE, "CPU time over 1 s"),
    }.get(kind, (Verdict.WA, WORDY))
    result = failure(task, verdict, detail, stderr, output=output.encode(), advice=WORDY[:120])
    return task, result, replay_of(result, turns=60)


SHAPES = list(product(TEXTS, TEXTS, ["", *TEXTS], [0, 2, 12], [None, CPP]))


@pytest.mark.parametrize("step", [131, pytest.param(13, marks=slow)])
@pytest.mark.parametrize("kind", ["compared", "checker", "crash", "timeout", "interactive"])
def test_one_failed_sample_fits_in_24_lines_of_80_columns(kind, step, tmp_path):
    fault = Fault("case0", "a.cpp:1", "an index is outside its vector", WORDY[:200])
    for shape in [*SHAPES[::step], ("both", "both", "both", 2, CPP)]:
        *texts, passed, program = shape
        texts = (TEXTS.get(name, "") for name in texts)
        task, result, replay = failed_run(kind, tmp_path, *texts, passed)
        lines = report(task, result, program, replay=replay)
        assert {"Input", "Standard" if shape[2] == "tiny" else "Task:"} <= set(
            " ".join(lines).split()
        )
        assert "".join(lines).isprintable()
        assert sum("^" in line for line in lines) in ((1, 2) if kind == "compared" else (0,))
        lines += raw_lines(print_faulty_line, program and fault)
        too_wide = [line for line in lines if cell_len(line) > 80]
        assert too_wide in ([], [TEXTS[shape[0]].rstrip()]), shape  # a whole input may wrap
        height = len(lines) + sum(cell_len(line) // 80 for line in too_wide)
        assert height <= (24 if program else 22), (shape, lines)


@pytest.mark.parametrize("width", [32, 50, 200])
def test_the_report_fits_any_width(width, tmp_path):
    task, result, _ = failed_run("compared", tmp_path, *[TEXTS["both"]] * 3, 0)
    lines = report(task, result, width=width)
    assert width - 2 <= max(map(cell_len, lines)) <= width
    assert sum("^" in line for line in lines) == 2


def test_a_long_input_moves_beside_the_outputs_unless_the_terminal_is_tall(tmp_path):
    task = sample(tmp_path, "7\n" * 30, "1\n", passed=3)
    result = compared(task, "2\n", "x = 5")
    lines = report(task, result)
    assert lines[:8] == [
        " AC  3 cases",
        " WA  case3  0.000 s    0.0 MiB",
        "Input (16 of 30 lines)    Expected    Output",
        "7                         1 | 1       1 | 2",
        "7                           | ^         | ^",
        "7                         Standard error",
        "7                         x = 5",
        "7",
    ]
    terminal, solution = StringIO(), solution_with(task, result)
    terminal.isatty = lambda: True
    console = Console(file=terminal, width=80, height=50, color_system=None)
    print_contestant_test_results(
        console, scoreboard_of_solutions(solution, task=task), solution, with_rows=True
    )
    assert "Input\n" + "7\n" * 30 + "Expected" in terminal.getvalue()


def test_after_a_checkers_rejection_nothing_is_marked(tmp_path):
    task = sample(tmp_path, answer="1 3\n", checker=CHECKER)
    result = failure(task, Verdict.WA, "bad sum", checker_result=CheckerResult(None))
    assert report(task, replace(result, output=b"2 3"))[3:6] == [
        "One right answer    Output",
        "1 | 1 3             1 | 2 3",
        "bad sum",
    ]
    assert report(task, result)[4] == "1 | 1 3             (nothing)"


def test_the_end_of_standard_error_is_shown_once(tmp_path):
    task = sample(tmp_path)
    stderr = "".join(f"step {number}\n" for number in range(30))
    lines = report(task, failure(task, Verdict.RE, "SIGSEGV\nstep 28\nstep 29", stderr))
    assert (lines[3], lines[-4:-2]) == ("End of standard error", ["step 29", "SIGSEGV"])
    lines = report(task, failure(task, Verdict.RE, "KeyError at a.py:2\nx = d[1]", "step 1"))
    assert lines[3:7] == ["Standard error", "step 1", "KeyError at a.py:2", "  | x = d[1]"]
    lines = report(task, failure(task, Verdict.TLE, "slow", "first " + "x" * 99 + " last"))
    assert (lines[4][:6], lines[4][-5:], len(lines[4])) == ("first ", " last", 80)


def test_an_interactive_failure_shows_the_dialogue_of_a_run_that_fails_alike(tmp_path):
    task = sample(tmp_path, type=Interactive(CHECKER))
    result = failure(task, Verdict.WA, "bad guess")
    replay = replay_of(result, stderr=b"low 1\nTraceback (most recent call last):\nEOFError")
    assert report(task, result, replay=replay)[3:9] == [
        *("Dialogue", "  you: 0", "judge: 1", "Standard error", "low 1", "bad guess")
    ]
    timeout, hint = (
        replace(result, verdict=Verdict.TLE),
        "  Try: see the dialogue with dreaming run",
    )
    assert report(task, result, replay=replay_of(timeout))[3:5] == ["bad guess", hint]
    assert hint in report(task, timeout, replay=pytest.fail)


def test_a_scored_report_shows_a_difference_that_its_cause_does_not_quote_whole(tmp_path):
    task = sample(tmp_path, answer="1\n2\n")
    assert raw_lines(print_failure_causes, solution_with(task, compared(task, "1\n3\n")))[1:6] == [
        "WA on case0: line 2: expected 2, got 3",
        "  Expected    Output",
        "  1 | 1       1 | 1",
        "  2 | 2       2 | 3",
        "    | ^         | ^",
    ]
    task = sample(tmp_path, answer="6\n")
    lines = raw_lines(print_failure_causes, solution_with(task, compared(task, "3\n")))
    assert lines[1:] == ["WA on case0: expected 6, got 3", ""]
