"""A source with no tests named is judged on those that lie beside it."""

import json

import pytest

from dreaming_cli.task.here import tests_beside as beside
from grader.errors import GraderError
from grader.resolve.own_tests import own_task
from grader.resolve.task_file.applying import NO_TASK_FILE
from tests.packages import CRASH, READ, RIGHT, SMALL_ONLY, make, tps
from tests.support import MIB, SAMPLE, dreaming, grade, slow

ABSOLUTE = READ + "print(abs(a) + abs(b))"
ONE = {"a_1.in": "1 2\n", "a_1.ans": "3\n"}
CPH = ".cph/.a.py_0f.prob"


def task_for(tmp_path, files, source="a.py"):
    folder = make(tmp_path / "round", {source: RIGHT} | files)
    found = beside([folder / source], tmp_path)
    return found and own_task(found, NO_TASK_FILE)


def files_of(names):
    return dict.fromkeys(names.split(), "1 2\n")


@pytest.mark.parametrize(
    ("names", "source", "expected"),
    [
        (
            "test/sample-1.in test/sample-1.out test/random-000.in",
            "main.py",
            "random-000? sample-1",
        ),
        ("a_input0.txt a_output0.txt a_input1.txt", "a.py", "a0 a1?"),
        ("in1 out1 in2 out2", "x.py", "input1 input2"),
        ("in1.txt ans1.txt b.py", "a.py", "input1"),
        ("a.in1 a.ans1 b.in1 b.ans1", "a.py", "a1"),
        ("A_1.in A_1.ans B_1.in B_1.ans A1_1.in A1_1.ans A1.py 7.in", "A.py", "A_1"),
        ("A_1.in A_1.ans A1_1.in A1_1.ans A.py", "A1.py", "A1_1"),
        ("A_1.in A_1.ans B_1.in B_1.ans", "a_slow.py", "A_1"),
        ("a_1.in a_1.ans a.py overflow.in overflow.ans", "brute.py", "a_1 overflow"),
        ("a_1.in a_1.ans input.txt output.txt a.in a.out", "a.py", "a_1"),
        ("a_1.in a_1.ans small.txt small.ans", "a.py", "a_1 small"),
        ("cows_1.in cows_1.ans hay_1.in hay_1.ans hay.py", "cows.py", "cows_1"),
    ],
)
def test_the_sources_name_picks_its_tests(names, source, expected, tmp_path):
    task = task_for(tmp_path, files_of(names), source)
    assert " ".join(case.name + "?" * (not case.is_checked) for case in task.cases) == expected


@pytest.mark.parametrize(
    "files",
    [
        {},
        files_of("input.txt output.txt notes.txt"),
        {"1.in": SAMPLE, "1.out": "18"},
        ONE | {"a.py": "def travelTime(N, M, L, A, B, T): return 18"},
    ],
    ids=["none", "its own output", "Dreaming's tests", "Dreaming's function"],
)
def test_the_task_stays_dreaming(files, tmp_path):
    assert task_for(tmp_path, files) is None


def test_a_tree_that_only_looks_like_dreamings_is_the_users_own(tmp_path):
    assert task_for(tmp_path, {"1.in": "2 1 5\n0 1 7\n", "1.out": "YES"}).is_own


def test_a_task_of_a_round_with_no_tests_yet_is_not_dreaming(tmp_path):
    with pytest.raises(GraderError, match=r"C.py has no tests; save a sample beside it as C_1.in"):
        task_for(tmp_path, files_of("A_1.in A_1.ans B_1.in B_1.ans"), "C.py")


def test_cph_gives_the_limits_and_the_task_file_corrects_them(tmp_path):
    tests = [{"input": "1 2\r\n", "output": "3"}, {"input": "4 4", "output": ""}]
    problem = {"name": "Add", "timeLimit": 1500, "memoryLimit": 256, "tests": tests}
    task = task_for(tmp_path, {CPH: problem, "a.dreaming.yaml": "memory_limit: 64"})
    assert (task.title, task.limits.cpu_seconds, task.limits.memory_bytes) == ("Add", 1.5, 64 * MIB)
    assert [(each.read_input(), each.is_checked) for each in task.cases] == [
        (b"1 2\n", True),
        (b"4 4\n", False),
    ]


@pytest.mark.parametrize(
    ("key", "value", "words"),
    [("interactive", True, "is interactive"), ("customCheckerPath", "d:\\c.py", "is absent")],
)
def test_what_cph_asks_for_is_never_ignored(key, value, words, tmp_path):
    with pytest.raises(GraderError, match=words):
        task_for(tmp_path, {CPH: {key: value, "tests": [{"input": "1", "output": "1"}]}})


def test_a_failed_sample_is_shown_and_an_input_with_no_answer_stops_nothing(tmp_path):
    files = ONE | {"a_2.in": "5 -3\n", "a_2.ans": "2\n", "a_3.in": "50 3\n", "a.py": ABSOLUTE}
    done = dreaming("grade", "a.py", cwd=make(tmp_path, files))
    assert done.returncode == 1
    assert "Input\n5 -3\nExpected\n2\nOutput\n8\nexpected 2, got 8\n" in done.stdout
    assert "check it against\n53\n" in done.stdout
    assert done.stdout.endswith("a.py passed 1 of 2 cases.\n")
    assert not any(word in done.stdout.lower() for word in ("subtask", "estimate", "sandbox:"))


def test_a_pass_takes_a_few_lines(tmp_path):
    folder = make(tmp_path, ONE | {"a_2.in": "0 0", "a_2.ans": "0", "a.py": RIGHT})
    lines = dreaming("grade", "a.py", "--sandbox", "auto", cwd=folder).stdout.splitlines()
    assert len([line for line in lines if "No sandbox" not in line]) == 4


@pytest.mark.parametrize(
    ("source", "verdict", "code"), [(RIGHT, "not checked", 0), (CRASH, "RE", 1)]
)
def test_an_input_with_no_answer_has_a_verdict_only_for_a_crash(source, verdict, code, tmp_path):
    done = dreaming(
        "grade", "a.py", "--json", cwd=make(tmp_path, {"a_1.in": "1 2", "a.py": source})
    )
    [solution] = json.loads(done.stdout)["solutions"]
    assert (solution["verdict"], solution["score"], done.returncode) == (verdict, 0, code)


@slow
@pytest.mark.parametrize("model", ["a.py", "sol.py", "solutions/correct.py"])
def test_a_solution_is_not_its_own_model(model, tmp_path):
    folder = make(tmp_path, ONE | {"a.py": ABSOLUTE, model: ABSOLUTE, "mine.txt": "5 -3"})
    done = dreaming("run", "a.py", "mine.txt", "--tests", ".", cwd=folder)
    assert (done.returncode, "No answer to check" in done.stdout) == (0, True)


@slow
def test_a_source_in_a_package_is_judged_by_that(tmp_path):
    assert grade("a.py", cwd=make(tmp_path, tps() | {"a.py": SMALL_ONLY}))["score"] == 35
