"""Deriving the time limit of a real package. test_derived_limit.py has the quick variants."""

import json

import pytest

from grader.reports.json_and_csv import render_scoreboard_json
from tests.library import load_package, scoreboard_of, session_for
from tests.packages import READ, RIGHT, kattis_legacy, kattis_new, make
from tests.support import slow, write


def limit_of(folder):
    with session_for(folder, jobs=1) as session:
        session.derive_final_time_limit()
        return session.task.limits


@pytest.mark.parametrize(
    ("files", "rule", "timed"),
    [
        (kattis_legacy(), {}, {"accepted": 3}),
        (kattis_new(), {}, {"accepted": 3, "wrong_answer": 3, "run_time_error": 3}),
        (
            kattis_new(),
            {"use_for_time_limit": False},
            {"accepted": 3, "run_time_error": 3},
        ),
        (
            kattis_new(),
            {"permitted": ["AC", "WA", "TLE"], "secret/small": {"permitted": ["AC"]}},
            {"accepted": 3, "wrong_answer": 1, "run_time_error": 3},
        ),
    ],
)
def test_a_submission_is_timed_on_the_cases_where_it_may_not_time_out(files, rule, timed, tmp_path):
    folders = ("accepted", "wrong_answer", "run_time_error", "time_limit_exceeded", "rejected")
    files = files | {f"submissions/{folder}/a.py": RIGHT for folder in folders}
    files["submissions/submissions.yaml"] = {"wrong_answer": rule}
    authors = load_package(make(tmp_path, files), tmp_path).authors
    assert {
        author.label: len(author.timed_cases) for author in authors if author.timed_cases
    } == timed


def test_the_final_limit_comes_from_running_the_accepted_solution(tmp_path):
    make(tmp_path, kattis_new(time_limit=None) | {"submissions/accepted/a.py": RIGHT})
    assert "s of accepted/a.py, rounded up" in limit_of(tmp_path).time_origin


@slow
def test_the_limit_follows_the_slowest_submission_and_the_contents_of_the_inputs(tmp_path):
    busy = f"import time\n{READ}while a == 600 and time.process_time() < 0.6: pass\nprint(0)"
    files = kattis_new(time_limit=None) | {
        "submissions/accepted/a.py": RIGHT,
        "submissions/wrong_answer/b.py": busy,
    }
    assert limit_of(make(tmp_path, files)).cpu_seconds == 1
    write(tmp_path / "data/secret/vast/3.in", "600 500\n")
    limits = limit_of(tmp_path)
    assert (limits.cpu_seconds, "wrong_answer/b.py" in limits.time_origin) == (2, True)


def busy(seconds, case=500):
    return f"import time\n{RIGHT}\nwhile a == {case} and time.process_time() < {seconds}: pass"


def graded(folder, source):
    """Return a solution's verdict, the time limit, and whether that is only a lower bound."""
    report = json.loads(
        render_scoreboard_json(scoreboard_of(folder / "p", write(folder / "mine.py", source)))
    )
    limits = report["limits"]
    return report["solutions"][0]["verdict"], limits["cpu_seconds"], limits["time_is_lower_bound"]


def test_a_quick_solution_waits_for_no_accepted_one(tmp_path):
    make(tmp_path / "p", kattis_new(time_limit=None) | {"submissions/accepted/a.py": busy(1e9)})
    assert graded(tmp_path, RIGHT) == ("AC", 1, True)


@slow
@pytest.mark.parametrize("slow_case", [500, 3])
def test_the_limit_rises_only_as_far_as_a_verdict_needs(slow_case, tmp_path):
    files = {"submissions/accepted/a.py": busy(1.1, slow_case)}
    files["submissions/wrong_answer/a.py"] = busy(1.6, 1)
    make(tmp_path / "p", kattis_new(time_limit=None) | files)
    assert graded(tmp_path, busy(1.5))[0] == "AC"
    if slow_case == 500:  # where the first run of an accepted solution is enough
        assert graded(tmp_path, RIGHT) == ("AC", 3, True)
    assert graded(tmp_path, busy(3.1)) == ("AC", 4, False)
    assert graded(tmp_path, busy(1e9)) == ("TLE", 4, False)
