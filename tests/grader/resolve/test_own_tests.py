"""A source with no tests named is judged on those that lie beside it."""

import json
import os

import pytest

from dreaming_cli.task.recogniser import DREAMING
from grader.common.errors import GraderError
from grader.resolve.download import Download
from grader.resolve.own_tests.folder import SourceFolder
from grader.resolve.own_tests.problem_folder import find_contestant_solution
from grader.resolve.resolve import resolve
from grader.resolve.resolve_options import ResolveOptions
from tests.packages import CMS_CHECKER, CRASH, READ, RIGHT, SMALL_ONLY, make, tps
from tests.support import MIB, dreaming, end_to_end, grade, matrix, slow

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
    assert [(case.read_input(), case.is_checked) for case in task.cases] == [
        (b"1 2\n", True),
        (b"4 4\n", False),
    ]


@pytest.mark.parametrize(
    ("key", "value", "words"),
    [("interactive", True, "is interactive"), ("customCheckerPath", "d:\\c.py", "does not exist")],
)
def test_what_cph_asks_for_is_never_ignored(key, value, words, tmp_path):
    with pytest.raises(GraderError, match=words):
        task_for(tmp_path, {CPH: {key: value, "tests": [{"input": "1", "output": "1"}]}})


def test_a_failed_sample_is_shown_and_an_input_with_no_answer_stops_nothing(tmp_path):
    files = ONE | {"a_2.in": "5 -3\n", "a_2.ans": "2\n", "a_3.in": "50 3\n", "a.py": ABSOLUTE}
    done = dreaming("grade", "a.py", cwd=make(tmp_path, files))
    assert done.returncode == 1
    assert "Input\n5 -3\nExpected    Output\n1 | 2       1 | 8\n" in done.stdout
    assert "check it against\n53\n" in done.stdout
    assert done.stdout.endswith("a.py passed 1 of 2 cases.\n")
    assert not any(word in done.stdout.lower() for word in ("subtask", "estimate", "sandbox:"))


@end_to_end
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


@pytest.mark.parametrize("model", matrix(["a.py", "sol.py", "solutions/correct.py"], ["sol.py"]))
def test_a_solution_is_not_its_own_model(model, tmp_path):
    folder = make(tmp_path, ONE | {"a.py": ABSOLUTE, model: ABSOLUTE, "mine.txt": "5 -3"})
    done = dreaming("run", "a.py", "mine.txt", "--tests", ".", cwd=folder)
    assert (done.returncode, "No answer to check" in done.stdout) == (0, True)


@slow
def test_a_source_in_a_package_is_judged_by_that(tmp_path):
    assert grade("a.py", cwd=make(tmp_path, tps() | {"a.py": SMALL_ONLY}))["score"] == 35


def test_the_plan_says_when_dreaming_is_only_the_fallback(tmp_path):
    sources = {"mine.py": "print(18)", "other.py": "def travelTime(N, M, L, A, B, T): return 18"}
    folder, options = make(tmp_path / "here", sources), ResolveOptions(DREAMING, tmp_path)
    mine, other = (resolve([folder / name], options).task.headline for name in sources)
    assert mine.startswith("Judged on Dreaming, because there is no test next to ")
    assert (mine.endswith("mine_1.in and mine_1.ans."), other) == (True, "")


@pytest.mark.parametrize(
    ("source", "files", "cases"),
    [
        ("p1.py", "p1.in p1.ans p2.in p2.ans p2.py", "p1"),
        ("a.py", "a_1.in a_1.ans a1_1.in a1_1.ans", "a_1"),
        ("walk.py", "walk_1.in walk_1.ans sign-in.txt", "walk_1"),
        ("walk.py", "walk_1.in walk_1.ans b_1.in b_1.ans b.py in1 out1", "walk_1"),
        ("walk_fast.py", "walk_1.in walk_1.ans b_1.in b_1.ans walk.py b.py", "walk_1"),
        ("mine.py", "walk_1.in walk_1.ans walk.py", "walk_1"),
        ("a.py", "data/1.in data/1.ans", "1"),
        ("a.py", "data/1.in data/1.ans a_1.in a_1.ans", "a_1"),
    ],
)
def test_a_source_gets_only_the_tests_of_its_problem(source, files, cases, tmp_path):
    task = task_for(tmp_path, files_of(files), source)
    assert [case.name for case in task.cases] == cases.split()


def test_empty_files_and_lone_answers_are_not_checked_or_used(tmp_path):
    task = task_for(tmp_path, ONE | {"a_2.in": "1 2", "a_2.ans": "", "a_3.ans": "1", "in.txt": ""})
    assert [(case.name, case.is_checked) for case in task.cases] == [("a_1", True), ("a_2", False)]
    unused = {os.path.basename(file.path): file.reason for file in task.provenance.unused}
    assert unused == {"a_3.ans": "this answer has no input file", "in.txt": "the file is empty"}


def test_the_newest_cph_file_wins_and_its_checker_is_used(tmp_path):
    def problem(name):
        tests = [{"input": "1 2", "output": "3"}]
        return {"name": name, "tests": tests, "customCheckerPath": "d:\\check.py"}

    old = make(tmp_path / "round", {".cph/.a.py_ff.prob": problem("Old")}) / ".cph/.a.py_ff.prob"
    os.utime(old, (1e9, 1e9))
    task = task_for(tmp_path, {CPH: problem("New"), "check.py": ""})
    assert (task.title, task.checker.code.main.name) == ("New", "check.py")


@pytest.mark.parametrize(
    ("extra", "is_problem_folder"),
    [
        ({"brute.py": "", "gen.py": ""}, True),
        ({"other.py": ""}, False),
        ({"deep/er/still/1.in": "1 2", "deep/er/still/1.ans": "3"}, False),
        ({"dreaming.yaml": "model: main.py"}, False),
        ({"main.py": None, "checker.py": CMS_CHECKER}, False),
    ],
)
def test_a_folder_with_one_solution_stands_for_that_solution(extra, is_problem_folder, tmp_path):
    files = {"main.py": RIGHT, "1.in": "1 2", "1.ans": "3", "2.in": "2 2", "2.ans": "4"} | extra
    folder = make(tmp_path / "walk", files)
    download = Download.from_path(folder, tmp_path)
    source = find_contestant_solution(download, SourceFolder(download.top))
    assert source == (folder / "main.py" if is_problem_folder else None)
