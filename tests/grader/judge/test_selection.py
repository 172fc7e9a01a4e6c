import re
import signal
import subprocess
import time

import pytest

from grader.judge.selection import Selection, choose_cases
from tests.library import judge_all, load_package
from tests.packages import FORMATS, NEARLY, RIGHT, SMALL_ONLY, make
from tests.support import (
    DREAMING,
    copy_cases,
    dreaming,
    grade,
    matrix,
    on_a_terminal,
    processes_naming,
    refusal,
    slow,
    write,
)

WRONG = ("--cmd", "echo 0")


@pytest.fixture
def cases(tmp_path):
    return copy_cases(tmp_path / "cases", "sample.*", "edge-two-pairs-*", "edge-four-lone.*")


def names(solution):
    return [case["name"] for case in solution["cases"]]


@slow
def test_a_filtered_run_earns_only_the_subtasks_that_it_covers(cases):
    solution = grade(cases, "--subtask", 4)
    assert "sample" not in names(solution)
    assert (solution["score"], solution["complete"], solution["skipped_cases"]) == (65, False, 1)
    assert [each["verdict"] for each in solution["subtasks"]] == ["AC"] * 4 + ["not tested"] * 2
    assert names(grade(cases, "--case", "s*", "--case", "edge-four-lone.in")) == [
        "edge-four-lone",
        "sample",
    ]
    assert grade(cases, "--subtask", 6)["complete"]


@slow
def test_too_few_cases_never_pass_for_a_score(cases):
    for arguments in ([cases, "--case", "sample"], [cases / "sample.in"]):
        text = dreaming("grade", *arguments).stdout
        assert re.search(r"No score: (1 of \d+ cases|one input) ran +AC", text)
        assert "/100" not in text
        board = dreaming("grade", *arguments, "--cmd", "echo 18", *WRONG).stdout
        assert re.search(r"echo 18 +(\? +){7}", board)
    assert grade(cases / "sample.in")["score"] == 35


@slow
def test_a_filter_that_leaves_nothing_is_an_error(cases):
    assert "choose from 1, 2, 3, 4, 5, 6" in refusal("grade", cases, "--subtask", 7)
    assert "names like edge-four-lone" in refusal("grade", cases, "--case", "x*")
    assert "no case of subtask 1 matches" in refusal("grade", cases, "--subtask=1", "--case=sample")


@slow
def test_fail_fast_runs_only_what_can_change_the_score(cases):
    solution = grade(cases, *WRONG, "--fail-fast")
    assert [case["subtasks"] for case in solution["cases"]] == [[4, 5, 6], [1, 2, 3, 4, 5, 6]]
    assert (solution["score"], solution["complete"]) == (0, True)
    text = dreaming("grade", cases, *WRONG, "--fail-fast", "--summary").stdout
    assert f"Skipped {solution['skipped_cases']} cases" in text
    assert text.startswith("Failed on ")


@pytest.mark.parametrize("name", matrix(FORMATS, quick=["TPS", "Kattis legacy"]))
def test_a_packages_score_is_the_same_or_left_open(name, tmp_path):
    folder = make(tmp_path / "add", FORMATS[name]())
    sources = [write(tmp_path / f"{n}.py", s) for n, s in enumerate([RIGHT, SMALL_ONLY, NEARLY])]

    def graded(selection):
        found = judge_all(folder, *sources, selection=selection)
        return [(each["score"], each["complete"]) for each in found]

    assert graded(Selection(fail_fast=True))[:2] == [(100, True), (35, True)]
    subtask_1 = choose_cases(load_package(folder, tmp_path), [1], [])
    assert graded(Selection(subtask_1)) == [(35, False)] * 3


@slow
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
