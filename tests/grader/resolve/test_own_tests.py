"""A source with no tests named is judged on those that lie beside it."""

import json

import pytest

from dreaming_cli.task.recogniser import DREAMING
from grader.common.errors import GraderError
from grader.resolve.resolve import resolve
from grader.resolve.resolve_options import ResolveOptions
from tests.packages import CRASH, READ, RIGHT, SMALL_ONLY, make, tps
from tests.support import MIB, dreaming, grade, slow

ABSOLUTE = READ + "print(abs(a) + abs(b))"
ONE = {"a_1.in": "1 2\n", "a_1.ans": "3\n"}
CPH = ".cph/.a.py_0f.prob"


def task_for(tmp_path, files, source="a.py"):
    folder = make(tmp_path / "round", {source: RIGHT} | files)
    return resolve([folder / source], ResolveOptions(DREAMING, tmp_path)).task.load()


def files_of(names):
    return dict.fromkeys(names.split(), "1 2\n")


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
