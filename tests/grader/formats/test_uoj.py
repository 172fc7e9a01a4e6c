"""UOJ's packages."""

import random

import pytest

from grader.common.errors import GraderError
from grader.judge.selection import refuse_absent_cases
from tests.library import judge_each, judging_error, load_package
from tests.packages import (
    FAILS_FIRST,
    NEARLY,
    RIGHT,
    SLOW,
    SMALL_ONLY,
    TESTLIB_CHECKER,
    make,
    uoj,
)
from tests.support import needs, write

SUBTASKS = "n_subtasks 2\nsubtask_end_1 2\nsubtask_score_1 45\nsubtask_score_2 55\n"
CHECKER = {"chk.py": TESTLIB_CHECKER.replace("HALF", "0.5")}
EXTRA = {"ex_a1.in": "900 1", "ex_a1.ans": "901"}
ONE = "n_subtasks 1 subtask_type_1 min "
HALVES = {f"a{n}.ans": "0.500000" for n in (1, 2, 3)}
INTERACTOR = {
    "interactor.py": """import sys
print(open(sys.argv[1]).read(), end="", flush=True)
is_right = open(sys.argv[2]).readline() == open(sys.argv[3]).read()
sys.stderr.write("ok" if is_right else "points 0.5")"""
}


def says(words, exit_code=0):
    return {"chk.py": f"import sys; sys.stderr.write({words!r}); sys.exit({exit_code})"}


@pytest.mark.parametrize(
    ("files", "source", "expected"),
    [
        (uoj(), RIGHT, 100),
        (uoj(), SMALL_ONLY, 66),
        (uoj("point_score_3 10\npoint_score 45"), SMALL_ONLY, 90),
        (uoj(SUBTASKS), FAILS_FIRST, 55),
        (uoj(SUBTASKS + "subtask_dependence_2 1"), FAILS_FIRST, 0),
        (uoj(SUBTASKS + "subtask_dependence_2 many\nsubtask_dependence_2_1 1"), FAILS_FIRST, 0),
        (uoj(SUBTASKS + "chk") | CHECKER, NEARLY, 45),
        (uoj(SUBTASKS + "subtask_type_2 min chk") | CHECKER, NEARLY, 72),
        (uoj("n_ex_tests 1") | EXTRA, RIGHT.replace("a + b", "(a + b) * (a != 900)"), 97),
        (uoj("n_ex_tests 1") | EXTRA, SMALL_ONLY, 66),
        (uoj("time_limit_3 0.2"), SLOW, 66),
        (uoj("token key"), "print('key')\n" + RIGHT, 100),
        (uoj("token key"), RIGHT, 0),
        (uoj("use_builtin_checker rcmp4"), RIGHT.replace("a + b", "a + b + 1e-5"), 100),
        (uoj(ONE + "chk") | says("points 0.4 some"), RIGHT, 40),
        (uoj(ONE + "chk") | says("points 0"), RIGHT, 0),
        (uoj(ONE + "chk") | says("points 0.6666", 7), RIGHT, 67),
        (uoj(ONE + "chk") | says("points 0.125"), RIGHT, 13),
        (uoj("chk") | says("\nok", 1), RIGHT, 100),
        (uoj("chk") | says("okay"), RIGHT, 0),
        (uoj("chk") | says("partially correct (3)"), RIGHT, 0),
        (uoj("score_type real-1 chk") | says("points 0.01"), RIGHT, 0.9),
        (uoj("point_score 10.5"), SMALL_ONLY, 22),
        (uoj(SUBTASKS + "subtask_type min chk") | CHECKER, NEARLY, 45),
        (uoj("use_builtin_checker rcmp6") | HALVES, "print(0.500001)", 100),
        (uoj("use_builtin_checker rcmp6") | HALVES, "print(0.5000011)", 0),
        (uoj("use_builtin_checker fcmp"), RIGHT.replace("a + b", "a + b, ''"), 0),
        (uoj("use_builtin_checker fcmp"), RIGHT + "\nprint(' ')", 100),
        (uoj("use_builtin_checker fcmp"), RIGHT.replace("flush=True", "end=''"), 100),
        (uoj("use_builtin_checker fcmp"), RIGHT.replace("flush=True", "end='\\r\\n'"), 100),
        (uoj("use_builtin_checker fcmp") | {"a1.ans": "3\n\n"}, RIGHT + "\nprint(' ')", 100),
        (uoj("interaction_mode on") | INTERACTOR, SMALL_ONLY, 66 + 16),
        (uoj("interaction_mode on") | INTERACTOR, "pass", 48),
    ],
)
def test_score(files, source, expected, tmp_path):
    assert judge_each(make(tmp_path / "add", files), {"a.py": source})["a.py"]["score"] == expected


@pytest.mark.parametrize(
    ("files", "words"),
    [
        (uoj("use_builtin_judger off"), "a custom judger"),
        (uoj("use_builtin_checker uncmp"), "use_builtin_checker should be one of"),
        (uoj("n_tests"), "should be a key and one value"),
        (uoj("n_tests 4"), "a4.in is absent"),
        (uoj("with_implementer on"), "implementer.cpp is missing"),
        (uoj(SUBTASKS + "subtask_dependence_1 2"), "subtask_dependence_1 should be"),
        (uoj(SUBTASKS + "subtask_end_2 2"), "subtask_end_2 is 2, but n_tests is 3"),
        (uoj("disable_program_input_2 on"), "disable_program_input_2 hides"),
        (uoj("submit_answer on output_file_id_2 1"), "output_file_id_2 judges"),
    ],
)
def test_what_we_cannot_obey_is_refused(files, words, tmp_path):
    with pytest.raises(GraderError, match=words):
        task = load_package(make(tmp_path / "a/b/c/add", files), tmp_path)
        refuse_absent_cases(task, task.cases)


@pytest.mark.parametrize(
    ("checker", "words"),
    [
        (says(""), "no ruling"),
        (says("FAIL the answer is wrong", 3), "FAIL the answer"),
        (says("n = 5\nok"), "'n = 5' before its ruling"),
        ({"chk.py": "1 / 0"}, "ZeroDivisionError"),
    ],
)
def test_a_checker_that_fails_gives_no_verdict(checker, words, tmp_path):
    package = make(tmp_path / "add", uoj("chk") | checker)
    assert words in judging_error(package, write(tmp_path / "a.py", RIGHT))


def test_points_with_exit_code_0_count_in_testlibs_protocol_too(tmp_path):
    files = uoj(ONE + "chk") | says("points 0.4") | {"dreaming.yaml": "checker_protocol: testlib"}
    assert judge_each(make(tmp_path / "add", files), {"a.py": RIGHT})["a.py"]["score"] == 40


def test_a_dependence_on_which_the_judges_disagree_is_an_assumption(tmp_path):
    files = uoj(SUBTASKS + "subtask_type_2 min subtask_dependence_2 1")
    assert load_package(make(tmp_path / "add", files), tmp_path).assumed_keys == {"subtasks"}


@pytest.mark.parametrize("files", [uoj("stack_limit 1")])
def test_only_an_unknown_key_gets_a_warning(files, tmp_path):
    [warning] = load_package(make(tmp_path / "add", files), tmp_path).provenance.warnings
    assert "the unknown key stack" in warning


@pytest.mark.parametrize("seed", range(0, 30, 2))
def test_a_damaged_manifest_gives_a_sound_task_or_an_error(seed, tmp_path):
    rng = random.Random(seed)
    values = [None, -1, 0, 2, "x", "many", "on", [], [2], {}, {"3": [9]}, {"py": 1}, 1e99]
    keys = "n_tests n_subtasks subtask_end_1 subtask_dependence_2 submit_answer score_type"
    files = uoj(f"{SUBTASKS}{rng.choice(keys.split())} {rng.choice(values)}")
    try:
        task = load_package(make(tmp_path / "add", files), tmp_path)
    except GraderError as error:
        assert str(tmp_path) in str(error)
    else:
        assert {n for case in task.cases for n in case.subtasks} == {
            each.id for each in task.subtasks
        }


@needs("gcc")
def test_every_solution_gets_the_files_of_require(tmp_path):
    required = {
        "require/add.h": '#include "body.c"',
        "require/body.c": "int add(int a, int b) { return a + b; }",  # which must not be linked too
        "require/adding.py": "add = int.__add__",
        "require/zero.txt": "0",
    }
    sources = {
        "a.c": '#include <stdio.h>\n#include "add.h"\n'
        'int main(void) { int a, b; scanf("%d%d", &a, &b); printf("%d", add(a, b)); }',
        "b.py": "from adding import add\n"
        "print(add(*map(int, input().split())) + int(open('zero.txt').read()))",
    }
    write(tmp_path / "add.h", "#error the task's file wins")
    solutions = judge_each(make(tmp_path / "add", uoj() | required), sources)
    assert [solution["score"] for solution in solutions.values()] == [100, 100]
