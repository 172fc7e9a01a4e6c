"""Solutions that talk with a manager or an interactor, or that run more than once."""

from dataclasses import replace
from unittest.mock import Mock

import pytest

from grader.judge import session_config
from grader.judge.selection import ONLY_THE_SCORE
from grader.tasktypes.communication import Communication
from tests.library import judge, judge_each, judging_error, load_package
from tests.packages import (
    CMS_CHECKER,
    CRASH,
    INTERACTIVE_VALIDATOR,
    MANAGER,
    READ,
    RIGHT,
    SMALL_ONLY,
    cases,
    ioi_export,
    italian,
    kattis_new,
    make,
    polygon,
    scores,
    tps,
)
from tests.results import task_of
from tests.support import (
    PORTABLE,
    end_to_end,
    grade,
    grade_each,
    needs_sandbox,
    processes_naming,
    refusal,
    slow,
    verdicts,
    write,
)

QUICK = ("--time-limit", 0.3)
BY_NAME = "import sys; sys.stdin, sys.stdout = open(sys.argv[1]), open(sys.argv[2], 'w')\n"
STALL = "import time; time.sleep(99)"
SPIN = "while True: pass"
FLOOD = "import os\nwhile True: os.write(1, b'9' * 65536)"
POLYGON_INTERACTOR = """import sys
print(open(sys.argv[1]).read(), end="", flush=True)
reply = sys.stdin.readline(99)
open(sys.argv[2], "w").write(reply)
sys.exit(0 if reply.strip().isdigit() else 2)"""


def communication(processes=1, way="std_io", manager=MANAGER):
    return ioi_export("Communication", [processes, "alone", way]) | {"graders/manager.py": manager}


def one_case(files):
    return files | {
        "subtasks/00-samples.json": {"score": 100, "testcases": ["1"]},
        "subtasks/01-small.json": None,
        "subtasks/02-large.json": None,
    }


def interactive(validator=INTERACTIVE_VALIDATOR, **limits):
    return with_one_secret_case(kattis_new(["interactive"], **limits)) | {
        "output_validator/v.py": validator
    }


def with_one_secret_case(files):
    return {
        name: text for name, text in files.items() if "sample" not in name and "vast" not in name
    }


TPS_MANAGED = tps(type="Communication", has_checker=None) | {"grader/manager.py": MANAGER}
SCRIPT = 'bash "${sandbox}/exec.sh" < "${pipe_mgr2sol[$i]}" > "${pipe_sol2mgr[$i]}" &'
# The package, and what a solution does first, which also checks its arguments.
CONNECTIONS = {
    "streams": (communication(), "import sys; assert sys.argv[1:] == []\n"),
    "three processes": (communication(3), "import sys; assert sys.argv[1] in '012'\n"),
    "pipes by name": (communication(2, "fifo_io"), f"{BY_NAME}assert sys.argv[3] in '01'\n"),
    "Italian": (italian() | {"check/manager.py": MANAGER}, ""),
    "TPS": (TPS_MANAGED, f"{BY_NAME}assert sys.argv[3:] == ['0']\n"),
    "TPS, by its script": (
        TPS_MANAGED | {"scripts/templates/run.judge.communication.sh": SCRIPT},
        "",
    ),
    "TPS, with a checker": (
        tps(type="Communication", has_checker=True)
        | {"grader/manager.py": MANAGER.replace("int(set(replies) == {str(a + b)})", "replies[0]")}
        | {"checker/checker.py": CMS_CHECKER},
        BY_NAME,
    ),
    "Kattis": (
        kattis_new(["scoring", "interactive"]) | {"output_validator/v.py": INTERACTIVE_VALIDATOR},
        "",
    ),
    "Polygon": (
        polygon(assets='<interactor><source path="files/i.py"/></interactor>')
        | {"files/i.py": POLYGON_INTERACTOR},
        "",
    ),
}


def judge_once(package, sources):
    """Judge each source with one job and no repeats, which opens the fewest sandboxes."""
    return judge_each(package, sources, jobs=1, selection=ONLY_THE_SCORE)


@pytest.mark.parametrize("name", ["pipes by name", "Polygon"])
def test_an_interaction_accepts_right_replies_and_rejects_wrong_ones(name, tmp_path):
    files, start = CONNECTIONS[name]
    solutions = judge_once(make(tmp_path / "package", files), {"a.py": start + SMALL_ONLY})
    assert scores(solutions) == [("WA", 35)]


@end_to_end
def test_grade_connects_a_solution_to_an_interactor(tmp_path):
    package = make(tmp_path / "package", interactive())
    assert grade(package, write(tmp_path / "a.py", RIGHT))["verdict"] == "AC"


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("streams", (1, False, False, False)),
        ("three processes", (3, False, True, False)),
        ("pipes by name", (2, True, True, False)),
        ("Italian", (1, False, False, False)),
        ("TPS", (1, True, True, False)),
        ("TPS, with a checker", (1, True, True, True)),
    ],
)
def test_each_format_says_how_its_manager_is_connected(name, settings, tmp_path):
    kind = load_package(make(tmp_path / "package", CONNECTIONS[name][0]), tmp_path).type
    assert (kind.processes, kind.by_name, kind.numbered, kind.is_checked) == settings


def test_a_crash_counts_although_the_manager_then_fails_too(tmp_path):
    folder = make(tmp_path / "package", one_case(communication()))
    assert verdicts(judge_once(folder, {"a.py": CRASH})) == ["RE"]


def test_a_crash_that_follows_a_rejection_is_a_wrong_answer(tmp_path):
    source = "print(0, flush=True); input(); input()"
    assert verdicts(judge_once(make(tmp_path / "package", interactive()), {"a.py": source})) == [
        "WA"
    ]


@slow
@pytest.mark.parametrize("name", CONNECTIONS)
def test_each_way_to_connect(name, tmp_path):
    files, start = CONNECTIONS[name]
    sources = {"right.py": start + RIGHT, "small.py": start + SMALL_ONLY, "crash.py": CRASH}
    if name == "TPS, with a checker":
        del sources["crash.py"]
    expected = [("AC", 100), ("WA", 35), ("RE", 0)][: len(sources)]
    assert scores(judge_each(make(tmp_path / "package", files), sources)) == expected


@slow
@pytest.mark.parametrize("name", CONNECTIONS)
def test_the_portable_runner_connects_in_each_way(name, tmp_path):
    files, start = CONNECTIONS[name]
    sources = {"right.py": start + RIGHT, "small.py": start + SMALL_ONLY}
    solutions = grade_each(make(tmp_path / "package", files), sources, env=PORTABLE)
    assert scores(solutions) == [("AC", 100), ("WA", 35)]


@slow
@pytest.mark.parametrize(("sandbox", "runner"), [("auto", {}), ("off", {}), ("auto", PORTABLE)])
def test_a_solution_that_misbehaves_gets_its_verdict_and_leaves_nothing(sandbox, runner, tmp_path):
    sources = {
        "stall.py": f"{READ}print(a + b, end=''); input()",
        "spin.py": SPIN,
        "flood.py": FLOOD,
        "hog.py": "ballast = b'x' * (400 << 20)",
        "late.py": f"{RIGHT}\n{CRASH}",
        "orphan.py": f"import os\nif not os.fork():\n    {STALL}\n{RIGHT}",
    }
    folder, env = (
        make(tmp_path / "package", one_case(communication())),
        runner | {"XDG_CACHE_HOME": tmp_path},
    )
    solutions = grade_each(folder, sources, "--time-limit", 0.5, "--sandbox", sandbox, env=env)
    assert verdicts(solutions)[2] in ("TLE", "RE")
    del solutions["flood.py"]
    assert verdicts(solutions) == ["TLE", "TLE", "MLE", "RE", "AC"]
    assert "flush" in solutions["stall.py"]["cases"][0]["detail"]
    assert processes_naming(tmp_path / "dreaming") == []


@slow
def test_the_processes_share_one_time_limit(tmp_path):
    source = write(
        tmp_path / "a.py", f"import time\nwhile time.process_time() < 0.4: pass\n{RIGHT}"
    )
    assert judge(make(tmp_path / "two", one_case(communication(2))), source)["verdict"] == "AC"
    assert judge(make(tmp_path / "three", one_case(communication(3))), source)["verdict"] == "TLE"


@slow
def test_a_slow_managers_time_is_not_the_solutions(tmp_path):
    think = "import time\n    while time.process_time() < 1.8: pass\n    try:"
    folder = make(
        tmp_path / "package", one_case(communication(manager=MANAGER.replace("try:", think)))
    )
    assert grade(folder, write(tmp_path / "a.py", RIGHT), *QUICK)["verdict"] == "AC"


@slow
@pytest.mark.parametrize("runner", [{}, PORTABLE])
def test_a_rejection_counts_before_whatever_follows_it(runner, tmp_path):
    sources = {
        "spin.py": f"print(0, flush=True)\n{SPIN}",
        "eof.py": "print(0, flush=True); input(); input()",
        "flood.py": FLOOD,
        "crash.py": CRASH,
        "late.py": f"{RIGHT}\n{CRASH}",
        "chatty.py": f"{RIGHT}\nimport time; time.sleep(0.1); print('x' * 200_000)",
        "stall.py": STALL,
    }
    folder = make(tmp_path / "package", interactive())
    solutions = grade_each(folder, sources, "--time-limit", 0.6, env=runner)
    assert verdicts(solutions) == ["WA", "WA", "WA", "RE", "RE", "AC", "TLE"]


@pytest.mark.parametrize(
    ("files", "words"),
    [
        (
            one_case(communication(manager="1 / 0")),
            "manager.py failed on 1: it ended with exit code 1",
        ),
        (one_case(communication(manager=f"{MANAGER}\n1 / 0")), "ZeroDivisionError"),
        (
            one_case(communication(manager=MANAGER.replace("int(set", "(set"))),
            "its score is 'True'",
        ),
        (
            one_case(communication(manager=MANAGER.replace("try:", f"{STALL}\n    try:"))),
            "it hangs",
        ),
        (interactive("pass"), "the interactor v.py failed"),
        (interactive(STALL), "it hangs"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
@slow
def test_a_failing_manager_is_an_error_that_names_it(files, words, tmp_path):
    folder = make(tmp_path / "package", files)
    assert words in refusal("grade", folder, write(tmp_path / "a.py", RIGHT), *QUICK)


def test_a_manager_that_wants_other_arguments_points_to_the_task_file(tmp_path):
    folder = make(tmp_path / "package", one_case(communication(manager="exit('argc should be 7')")))
    assert "more processes" in judging_error(folder, write(tmp_path / "a.py", RIGHT))


@needs_sandbox
def test_a_process_sees_neither_the_managers_input_nor_another_process(tmp_path):
    source = f"""import os, time
open("note", "w").close()
time.sleep(0.1)
seen = [name for _, _, names in os.walk("/tmp") for name in names]
assert (seen.count("note"), seen.count("to-solution"), seen.count("input.txt")) == (1, 1, 0)
{RIGHT}"""
    folder = make(tmp_path / "package", one_case(communication(2)))
    assert judge(folder, write(tmp_path / "a.py", source))["verdict"] == "AC"


def test_the_second_of_two_steps_gets_only_the_message(tmp_path):
    source = """import os, sys
if sys.argv[1] == "0":
    open("note", "w").close()
    print(sum(map(int, input().split())), file=open(sys.argv[2], "w"))
else:
    assert not os.path.exists("note") and not sys.stdin.read()
    print(open(sys.argv[2]).read())"""
    solutions = judge_once(
        make(tmp_path / "package", tps(type="TwoSteps")), {"a.py": source, "b.py": CRASH}
    )
    assert scores(solutions) == [("AC", 100), ("RE", 0)]


@pytest.mark.parametrize(
    "kind", [["multi-pass"], pytest.param(["multi-pass", "interactive"], marks=slow)]
)
def test_a_validator_asks_for_another_pass(kind, tmp_path):
    validator = f"""import os, sys
numbers, feedback = open(sys.argv[1]).read(), sys.argv[3]
if {"interactive" in kind}: print(numbers, end="", flush=True)
right = int(input()) == sum(map(int, numbers.split()))
if right and not os.path.exists(feedback + "state"):
    open(feedback + "state", "w").close()
    open(feedback + "nextpass.in", "w").write("7000 1\\n")
sys.exit(42 if right else 43)"""
    folder = make(
        tmp_path / "package",
        with_one_secret_case(kattis_new(kind)) | {"output_validator/v.py": validator},
    )
    sources = {"right.py": RIGHT, "first.py": READ + "print((a + b) % 5000)"}
    assert scores(judge_once(folder, sources)) == [("AC", 100), ("WA", 0)]
    write(
        folder / "output_validator/v.py",
        validator.replace('exists(feedback + "state")', 'exists("")'),
    )
    assert "more than 2 passes" in judging_error(folder, tmp_path / "right.py")


@pytest.mark.parametrize(
    ("cores", "free_mib", "jobs"),
    [(8, 99_999, 4), (2, 99_999, 2), (8, 3 * 448, 3), (8, 3 * 448 - 1, 2), (8, 1, 1)],
)
def test_the_default_jobs_fit_the_cores_and_the_memory(cores, free_mib, jobs, monkeypatch):
    """A job takes 448 MiB: four processes of 64 MiB with a quarter more, and 128 MiB to spare."""
    monkeypatch.setattr(session_config, "usable_core_count", lambda: cores)
    monkeypatch.setattr(
        session_config, "system", Mock(available_memory_bytes=lambda: free_mib << 20)
    )
    task = replace(task_of([], []), type=Communication(manager=None, processes=4))
    assert session_config.default_jobs(task) == jobs


@slow
@pytest.mark.parametrize(
    "interactor",
    [
        "while time.process_time() < 0.6: pass\nsys.stdin.readline(); sys.exit(43)",
        "while not sys.stdin.readline(): pass",
    ],
    ids=["after some work", "and then spins"],
)
def test_a_deadlock_is_not_given_the_interactors_whole_time(interactor, tmp_path):
    files = kattis_new(["pass-fail", "interactive"], time_limit=0.5)
    files = {name: text for name, text in files.items() if "/secret/" not in name}
    files |= cases("data/secret/{}.in", "data/secret/{}.ans", "2")
    files["output_validator/v.py"] = "import sys, time\n" + interactor
    solution = judge(make(tmp_path / "p", files), write(tmp_path / "a.py", RIGHT), jobs=1)
    assert {case["verdict"] for case in solution["cases"]} == {"TLE"}
    assert max(case["wall_seconds"] for case in solution["cases"]) < 30  # the interactor has 60
