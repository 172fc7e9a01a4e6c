"""Choosing which cases run, and what a report says after only some have run."""

import re
import signal
import subprocess
import time

import pytest

from grader.common.errors import GraderError
from grader.judge.selection import (
    CaseSelection,
    filter_case_indexes,
    make_grade_selection,
    require_case_files,
)
from grader.scoring.points import compile_error_score
from grader.scoring.results import SolutionResult
from grader.task.score_rules import Subtask
from tests.library import judge_all, load_package
from tests.packages import FORMATS, NEARLY, RIGHT, SMALL_ONLY, make
from tests.results import solution_of, task_of, with_case
from tests.support import (
    DREAMING,
    copy_cases,
    dreaming,
    end_to_end,
    grade,
    matrix,
    on_a_terminal,
    processes_naming,
    refusal,
    slow,
    write,
)

WRONG = ("--cmd", "echo 0")
TASK = task_of(
    [Subtask(0, 0), Subtask(1, 30), Subtask(2, 30, requires=(1,)), Subtask(3, 40)],
    [[1], [0, 1], [2], [3]],
)


@pytest.fixture
def cases(tmp_path):
    return copy_cases(tmp_path / "cases", "sample.*", "edge-two-pairs-*", "edge-four-lone.*")


def names(solution):
    return [case["name"] for case in solution["cases"]]


@pytest.mark.parametrize(
    ("subtasks", "globs", "indexes"),
    [
        ([], [], {0, 1, 2, 3}),
        ([1], [], {0, 1}),
        ([2], [], {0, 1, 2}),
        ([], ["*0", "t/3.in"], {0, 3}),
        ([1, 3], ["case[1-3]"], {1, 3}),
    ],
)
def test_cases_are_chosen_by_subtask_with_its_requirements_and_by_glob(subtasks, globs, indexes):
    assert filter_case_indexes(with_case(TASK, 3, location="t/3.in"), subtasks, globs) == indexes


@pytest.mark.parametrize(
    ("options", "fail_fast", "max_timeouts"),
    [
        ("", False, None),
        ("fail_fast", True, None),
        ("is_watching", False, None),
        ("is_waited_for", False, 3),
        ("is_waited_for fail_fast", True, 3),
        ("is_waited_for is_watching", True, 3),
        ("is_waited_for is_watching run_all", False, None),
    ],
)
def test_cases_are_skipped_unasked_only_while_a_person_waits(options, fail_fast, max_timeouts):
    flags = {
        name: name in options for name in ("fail_fast", "run_all", "is_waited_for", "is_watching")
    }
    chosen = frozenset({1})
    assert make_grade_selection(chosen, **flags) == CaseSelection(
        chosen, fail_fast=fail_fast, max_timeouts=max_timeouts
    )


def test_the_last_failures_run_first_even_after_a_compile_error():
    selection = CaseSelection().with_failures_first([solution_of(TASK, [1.0, 0.5, 1.0, 0.5])])
    assert selection.order(TASK.cases) == [1, 3, 0, 2]
    assert (
        selection.with_failures_first([SolutionResult("a", compile_error_score(TASK))]) == selection
    )


def test_a_missing_file_is_an_error_that_suggests_the_complete_subtasks():
    task = with_case(TASK, 0, missing_file_error="0.in is absent")
    require_case_files(task, task.cases[1:])
    with pytest.raises(GraderError) as caught:
        require_case_files(task, task.cases)
    assert str(caught.value) == "0.in is absent. To judge the complete subtasks, add --subtask 3"


@end_to_end
def test_a_subtask_option_runs_only_that_subtask(cases):
    solution = grade(cases, *WRONG, "--subtask", 4)
    assert all(4 in case["subtasks"] for case in solution["cases"])
    assert solution["skipped_cases"] == 1


@slow
def test_a_filtered_run_earns_only_the_subtasks_that_it_covers(cases):
    solution = grade(cases, "--subtask", 4)
    assert "sample" not in names(solution)
    assert (solution["score"], solution["complete"], solution["skipped_cases"]) == (65, False, 1)
    assert [row["verdict"] for row in solution["subtasks"]] == ["AC"] * 4 + ["not tested"] * 2
    assert names(grade(cases, "--case", "s*", "--case", "edge-four-lone.in")) == [
        "edge-four-lone",
        "sample",
    ]
    assert grade(cases, "--subtask", 6)["complete"]


def test_too_few_cases_never_pass_for_a_score(cases):
    for arguments in ([cases, "--case", "sample"], [cases / "sample.in"]):
        text = dreaming("grade", *arguments).stdout
        assert re.search(r"No score: (1 of \d+ cases|one input) ran +AC", text)
        assert "/100" not in text
        board = dreaming("grade", *arguments, "-j1", "--cmd", "echo 18", *WRONG).stdout
        assert re.search(r"echo 18 +(\? +){7}", board)
    assert grade(cases / "sample.in")["score"] == 35


def test_a_filter_that_leaves_nothing_is_an_error(cases):
    assert "choose from 1, 2, 3, 4, 5, 6" in refusal("grade", cases, "--subtask", 7)
    assert "names like edge-four-lone" in refusal("grade", cases, "--case", "x*")
    assert "no case of subtask 1 matches" in refusal("grade", cases, "--subtask=1", "--case=sample")


def test_fail_fast_runs_only_what_can_change_the_score(cases):
    solution = grade(cases, *WRONG, "--fail-fast", "-j1")
    assert [case["subtasks"] for case in solution["cases"]] == [[4, 5, 6], [1, 2, 3, 4, 5, 6]]
    assert (solution["score"], solution["complete"]) == (0, True)
    text = dreaming("grade", cases, *WRONG, "--fail-fast", "--summary", "-j1").stdout
    assert f"Skipped {solution['skipped_cases']} cases" in text
    assert text.startswith("Failed on ")


@slow
@pytest.mark.parametrize("name", matrix(FORMATS))
def test_a_packages_score_is_the_same_or_left_open(name, tmp_path):
    folder = make(tmp_path / "add", FORMATS[name]())
    sources = [write(tmp_path / f"{n}.py", s) for n, s in enumerate([RIGHT, SMALL_ONLY, NEARLY])]

    def graded(selection):
        solutions = judge_all(folder, *sources, selection=selection)
        return [(solution["score"], solution["complete"]) for solution in solutions]

    assert graded(CaseSelection(fail_fast=True))[:2] == [(100, True), (35, True)]
    subtask_1 = filter_case_indexes(load_package(folder, tmp_path), [1], [])
    assert graded(CaseSelection(subtask_1)) == [(35, False)] * 3


@slow
@end_to_end
def test_only_a_terminal_gives_up_on_timeouts_unasked(tmp_path):
    cases = copy_cases(tmp_path, "size-3000-forest-*", "sample.*", "size-100000-forest-[d-z]*")
    count = len(list(cases.glob("*.in")))
    endless = ("grade", cases, "--cmd", "sh -c 'while :; do :; done'", "--time-limit", "20ms")
    shown = on_a_terminal(*endless, "-j1", NO_COLOR="1")
    assert len(re.findall(r"(?m)^s\S+ +TLE", shown)) == 3 < count
    assert f"Skipped {count - 3} cases" in shown
    for text in (on_a_terminal(*endless, "--all", NO_COLOR="1"), dreaming(*endless).stdout):
        assert len(re.findall(r"(?m)^s\S+ +TLE", text)) == count


@slow
@pytest.mark.parametrize("as_json", [False, True])
@end_to_end
def test_ctrl_c_shows_what_is_known_and_replaces_no_file(as_json, cases, tmp_path):
    script = f'read n m l; test $n = 12 && exec tail -f /dev/null "{tmp_path}/waits"; echo 0'
    scores = write(tmp_path / "scores.csv", "earlier")
    command = [*DREAMING, "grade", cases, "--cmd", f"sh -c '{script}'", "--csv", scores, "-j1"]
    with subprocess.Popen(
        [*command, "--time-limit=60", *["--json"] * as_json],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        while not processes_naming(f"\0{tmp_path}/waits\0"):
            assert process.poll() is None
            time.sleep(0.02)
        process.send_signal(signal.SIGINT)
        output, errors = process.communicate(timeout=30)
    assert (process.returncode, scores.read_text(), bool(output)) == (130, "earlier", not as_json)
    assert "WA on edge-four-lone" in output + errors
    assert "Interrupted" in errors
