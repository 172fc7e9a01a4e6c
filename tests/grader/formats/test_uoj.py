"""UOJ's packages."""

import random

import pytest

from grader.common.errors import GraderError
from grader.judge.selection import require_case_files
from grader.task.programs import CheckerProtocol
from tests.grader.formats.loaded_tasks import score_with
from tests.library import judge_each, judging_error, load_files, load_package
from tests.packages import (
    NEARLY,
    RIGHT,
    SLOW,
    SMALL_ONLY,
    TESTLIB_CHECKER,
    make,
    uoj,
)
from tests.support import MIB, needs, slow, write

SUBTASKS = "n_subtasks 2\nsubtask_end_1 2\nsubtask_score_1 45\nsubtask_score_2 55\n"
CHECKER = {"chk.py": TESTLIB_CHECKER.replace("HALF", "0.5")}
EXTRA = {"ex_a1.in": "900 1", "ex_a1.ans": "901"}
ONE_SUBTASK = "n_subtasks 1 subtask_type_1 min "
HALVES = {f"a{n}.ans": "0.500000" for n in (1, 2, 3)}
INTERACTOR = {
    "interactor.py": """import sys
print(open(sys.argv[1]).read(), end="", flush=True)
is_right = open(sys.argv[2]).readline() == open(sys.argv[3]).read()
sys.stderr.write("ok" if is_right else "points 0.5")"""
}


def checker_printing(words, exit_code=0):
    return {"chk.py": f"import sys; sys.stderr.write({words!r}); sys.exit({exit_code})"}


@slow
@pytest.mark.parametrize(
    ("files", "source", "expected"),
    [
        (uoj(SUBTASKS + "chk") | CHECKER, NEARLY, 45),
        (uoj(SUBTASKS + "subtask_type_2 min chk") | CHECKER, NEARLY, 72),
        (uoj("time_limit_3 0.2"), SLOW, 66),
        (uoj("token key"), "print('key')\n" + RIGHT, 100),
        (uoj("token key"), RIGHT, 0),
        (uoj("use_builtin_checker rcmp4"), RIGHT.replace("a + b", "a + b + 1e-5"), 100),
        (uoj(ONE_SUBTASK + "chk") | checker_printing("points 0.4 some"), RIGHT, 40),
        (uoj(ONE_SUBTASK + "chk") | checker_printing("points 0"), RIGHT, 0),
        (uoj(ONE_SUBTASK + "chk") | checker_printing("points 0.6666", 7), RIGHT, 67),
        (uoj(ONE_SUBTASK + "chk") | checker_printing("points 0.125"), RIGHT, 13),
        (uoj("chk") | checker_printing("\nok", 1), RIGHT, 100),
        (uoj("chk") | checker_printing("okay"), RIGHT, 0),
        (uoj("chk") | checker_printing("partially correct (3)"), RIGHT, 0),
        (uoj("score_type real-1 chk") | checker_printing("points 0.01"), RIGHT, 0.9),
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
def test_real_solutions_get_the_scores_that_uoj_gives(files, source, expected, tmp_path):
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
        require_case_files(task, task.cases)


@slow
@pytest.mark.parametrize(
    ("checker", "words"),
    [
        (checker_printing(""), "no verdict"),
        (checker_printing("FAIL the answer is wrong", 3), "FAIL the answer"),
        (checker_printing("n = 5\nok"), "'n = 5' before its verdict"),
        ({"chk.py": "1 / 0"}, "ZeroDivisionError"),
    ],
)
def test_a_checker_that_fails_gives_no_verdict(checker, words, tmp_path):
    package = make(tmp_path / "add", uoj("chk") | checker)
    assert words in judging_error(package, write(tmp_path / "a.py", RIGHT))


def test_points_with_exit_code_0_count_in_testlibs_protocol_too(tmp_path):
    files = (
        uoj(ONE_SUBTASK + "chk")
        | checker_printing("points 0.4")
        | {"dreaming.yaml": "checker_protocol: testlib"}
    )
    assert judge_each(make(tmp_path / "add", files), {"a.py": RIGHT})["a.py"]["score"] == 40


def test_a_dependence_on_which_the_judges_disagree_is_an_assumption(tmp_path):
    files = uoj(SUBTASKS + "subtask_type_2 min subtask_dependence_2 1")
    assert load_package(make(tmp_path / "add", files), tmp_path).assumed_keys == {"subtasks"}


@pytest.mark.parametrize("files", [uoj("stack_limit 1")])
def test_only_an_unknown_key_gets_a_warning(files, tmp_path):
    [warning] = load_package(make(tmp_path / "add", files), tmp_path).provenance.warnings
    assert "the unknown key stack" in warning


@pytest.mark.parametrize("seed", range(0, 20, 2))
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


@pytest.mark.parametrize(
    ("conf", "fractions", "expected"),
    [
        ("", [1, 1, 1], 100),
        ("", [1, 1, 0], 66),
        ("", [0.5, 0.5, 0.5], 48),
        ("point_score_3 10\npoint_score 45", [1, 1, 0], 90),
        ("point_score 10.5", [1, 1, 0], 22),
        ("score_type real-1", [0.01, 0.01, 0.01], 0.9),
        (SUBTASKS, [1, 0, 1], 55),
        (SUBTASKS, [1, 1, 0.5], 45),
        (SUBTASKS + "subtask_dependence_2 none", [1, 0, 1], 55),
        (SUBTASKS + "subtask_dependence_2 1", [1, 0, 1], 0),
        (SUBTASKS + "subtask_dependence_2 strict", [1, 0, 1], 0),
        (SUBTASKS + "subtask_dependence_2 many\nsubtask_dependence_2_1 1", [1, 0, 1], 0),
        (SUBTASKS + "subtask_type_2 min", [1, 1, 0.5], 72),
        (SUBTASKS + "subtask_type min", [1, 1, 0.5], 45),
        (ONE_SUBTASK, [1, 0.6666, 1], 67),
        (ONE_SUBTASK, [1, 0.125, 1], 13),
        ("n_subtasks 3 subtask_end_1 1 subtask_end_2 2", [0, 1, 1], 66),
        ("n_ex_tests 1", [1, 1, 1, 0], 97),
        ("n_ex_tests 1", [1, 1, 0, 0], 66),
    ],
)
def test_scores_follow_problem_conf(conf, fractions, expected, tmp_path):
    assert score_with(load_files(tmp_path, uoj(conf) | EXTRA), fractions) == expected


def test_a_single_packed_subtask_is_always_worth_100(tmp_path):
    [subtask] = load_files(tmp_path, uoj("n_subtasks 1 subtask_score_1 7")).subtasks
    assert subtask.points == 100


def test_limits_and_the_token_are_read(tmp_path):
    conf = "time_limit 2 time_limit_3 0.2 memory_limit_2 64 checker_time_limit 40 token key"
    task = load_files(tmp_path, uoj(conf))
    limits = task.limits
    assert (limits.cpu_seconds, limits.checker_seconds, task.streams.token) == (2, 40, "key")
    assert (limits.memory_bytes, limits.output_bytes) == (256 * MIB, 64 * MIB)
    expected = [{}, {"": (2, 64 * MIB)}, {"": (0.2, 256 * MIB)}]
    assert [case.limit_overrides for case in task.cases] == expected


@pytest.mark.parametrize(
    ("name", "flags", "by_lines"),
    [
        ("ncmp", "case_sensitive", False),
        ("lcmp", "case_sensitive", True),
        ("fcmp", "case_sensitive space_change_sensitive", True),
        ("rcmp6", "as_testlib float_tolerance 1e-6", False),
        ("rcmp4", "as_testlib float_tolerance 1e-4", False),
        ("yesno", "", False),
    ],
)
def test_a_standard_checker_becomes_a_comparison(name, flags, by_lines, tmp_path):
    task = load_files(tmp_path, uoj(f"use_builtin_checker {name}"))
    assert (" ".join(task.checker.flags), task.checker.by_lines) == (flags, by_lines)
    assert task.cases[0].checker_arguments == task.checker.flags


def test_an_output_only_task_has_no_extra_tests(tmp_path):
    task = load_files(tmp_path, uoj("submit_answer on n_ex_tests 1") | EXTRA)
    assert (task.is_output_only, len(task.cases)) == (True, 3)
    assert "a1.ans" in task.cases[0].output_names


def test_the_implementer_is_a_stub_and_other_required_files_are_shared(tmp_path):
    required = {"require/implementer.cpp": "int main() {}", "require/primes.txt": "2"}
    rules = load_files(tmp_path, uoj("with_implementer on") | required).rules
    assert (rules.stubs[".cpp"].driver, rules.needs_stub) == ("implementer.cpp", True)
    assert rules.shared_files == {"primes.txt": b"2"}


@pytest.mark.parametrize(
    ("source", "protocol"),
    [("", CheckerProtocol.UOJ), ("registerInteraction(argc, argv);", CheckerProtocol.TESTLIB)],
)
def test_the_interactor_may_use_testlibs_protocol(source, protocol, tmp_path):
    task = load_files(tmp_path, uoj("interaction_mode on") | {"interactor.cpp": source})
    assert task.type.interactor.protocol is protocol


def test_a_checkers_first_word_is_its_verdict(tmp_path):
    checker = """import sys
words = {"3": "\\nok", "7": "points 0.5 close", "1100": "okay"}[open(sys.argv[3]).read().strip()]
sys.exit(words)"""
    folder = make(tmp_path / "add", uoj("chk") | {"chk.py": checker})
    solution = judge_each(folder, {"a.py": RIGHT})["a.py"]
    assert [case["verdict"] for case in solution["cases"]] == ["AC", "PA", "WA"]
    assert solution["score"] == 33 + 16
