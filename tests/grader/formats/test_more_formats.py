"""sinol, UOJ and Library Checker."""

import hashlib
import random

import pytest

from grader.errors import GraderError
from grader.judge.selection import refuse_absent_cases
from tests.library import judge_each, judging_error, load_package, verification_of
from tests.packages import NEARLY, RIGHT, SMALL_ONLY, TESTLIB_CHECKER, cases, make, polygon
from tests.support import needs, slow, write

SINOL_CHECKER = """import sys
output, answer = (int(open(name).read()) for name in sys.argv[2:4])
print({0: "OK", 1: "OK\\nclose\\n101/2"}.get(output - answer, "WRONG\\nno"))"""
SLOW = "import time\nwhile time.process_time() < 0.3: pass\n" + RIGHT


def sinol(**fields):
    config = {"time_limit": 1000, "memory_limit": 262144, "scores": {2: 35, 3: 65}} | fields
    inputs = {"in/add1ocen.in": "1 2", "in/add2a.in": "3 4", "in/add3a.in": "500 600"}
    config = {key: value for key, value in config.items() if value is not None}
    return inputs | {"config.yml": config, "prog/add.py": RIGHT}


def uoj(extra=""):
    conf = "use_builtin_judger on\nn_tests 3\n"
    conf += "input_pre a\ninput_suf in\noutput_pre a\noutput_suf ans\n"
    stock = "" if "chk" in extra else "use_builtin_checker ncmp\n"
    return cases("a{}.in", "a{}.ans") | {"problem.conf": conf + stock + extra.replace("chk", "")}


SUBTASKS = "n_subtasks 2\nsubtask_end_1 2\nsubtask_score_1 45\nsubtask_score_2 55\n"
CHECKER = {"chk.py": TESTLIB_CHECKER.replace("HALF", "0.5")}
EXTRA = {"ex_a1.in": "900 1", "ex_a1.ans": "901"}
FAILS_FIRST = RIGHT.replace("a + b", "a + b + (a == 3)")


@pytest.mark.parametrize(
    ("files", "source", "expected"),
    [
        (sinol(), SMALL_ONLY, 35),
        (sinol(scores=None) | {"in/add4a.in": "1 1"}, SMALL_ONLY, 67),
        (sinol() | {"prog/addchk.py": SINOL_CHECKER}, NEARLY, 68),
        (sinol(subtask_dependencies={3: [2]}), FAILS_FIRST, 0),
        (sinol(sinol_contest_type="icpc"), SMALL_ONLY, 0),
        (sinol(time_limits={3: 200}), SLOW, 35),
        (sinol(time_limit=200, override_limits={"py": {"time_limits": {"3a": 2000}}}), SLOW, 65),
        (
            sinol()
            | {"in/add3a.in": None, "prog/addingen.py": "open('add3b.in', 'w').write('700 1')"},
            SMALL_ONLY,
            35,
        ),
        (
            sinol(extra_execution_files={"py": ["lib.py"]}) | {"prog/lib.py": RIGHT},
            "import lib",
            100,
        ),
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
    ],
)
def test_score(files, source, expected, tmp_path):
    assert judge_each(make(tmp_path / "add", files), {"a.py": source})["a.py"]["score"] == expected


@slow
def test_a_slow_run_earns_less_in_the_polish_olympiad(tmp_path):
    files = sinol(sinol_contest_type="oi", time_limit=500)
    found = judge_each(make(tmp_path / "add", files), {"a.py": SLOW})["a.py"]
    assert (found["verdict"], 0 < found["score"] <= 81) == ("PA", True)


def test_sinols_solutions_are_labelled_by_their_names(tmp_path):
    files = sinol(sinol_expected_scores={"add2.py": {"points": 35}})
    files |= {"prog/add2.py": SMALL_ONLY, "prog/addb1.py": RIGHT, "prog/addinwer.py": ""}
    found = verification_of(make(tmp_path / "add", files))["solutions"]
    assert [each["agreement"] for each in found] == ["agrees", "agrees", "disagrees"]


@pytest.mark.parametrize(
    ("files", "words"),
    [
        (sinol(scores={2: 35, 4: 65}), "scores.4 is for a group that has no test"),
        (sinol(scores={2: 100}), "scores.3 should be a number"),
        (sinol(sinol_contest_type="x"), "sinol_contest_type should be one of"),
        (sinol(extra_compilation_args={"cpp": "-DX"}), "has the option -DX"),
        (sinol() | {"prog/addsoc.cpp": ""}, "prog/addsoc"),
        (sinol() | {"in/add3a.in": None, "prog/addingen.sh": ""}, "run sinol-make gen"),
        (uoj("use_builtin_judger off"), "a program of its own"),
        (uoj("use_builtin_checker uncmp"), "use_builtin_checker should be one of"),
        (uoj("n_tests"), "should be a key and one value"),
        (uoj("n_tests 4"), "a4.in is absent"),
        (uoj("with_implementer on"), "implementer.cpp is missing"),
        (uoj(SUBTASKS + "subtask_dependence_1 2"), "subtask_dependence_1 should be"),
        ({"info.toml": "timelimit = 1", "gen/a.in": ""}, "common/ of its repository"),
    ],
)
def test_what_we_cannot_obey_is_refused(files, words, tmp_path):
    with pytest.raises(GraderError, match=words):
        task = load_package(make(tmp_path / "a/b/c/add", files), tmp_path)
        refuse_absent_cases(task, task.cases)


@pytest.mark.parametrize("files", [sinol(stack=1), uoj("stack_limit 1")])
def test_only_an_unknown_key_gets_a_warning(files, tmp_path):
    [warning] = load_package(make(tmp_path / "add", files), tmp_path).warnings
    assert "the unknown key stack" in warning


@pytest.mark.parametrize("seed", range(30))
def test_a_damaged_manifest_gives_a_sound_task_or_an_error(seed, tmp_path):
    rng = random.Random(seed)
    values = [None, -1, 0, 2, "x", "many", "on", [], [2], {}, {"3": [9]}, {"py": 1}, 1e99]
    if seed % 2:
        keys = "scores time_limits override_limits subtask_dependencies extra_compilation_args"
        files = sinol(**{rng.choice(keys.split()): rng.choice(values)})
    else:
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


def test_polygon_points_that_only_the_checker_knows_are_an_estimate(tmp_path):
    files = polygon(policy="each-test")
    for points in ("15", "20", "65"):
        files["problem.xml"] = files["problem.xml"].replace(f'points="{points}"', 'points="0"')
    folder = make(tmp_path / "add", files)
    assert "give that as checker_out_of" in judging_error(folder, write(tmp_path / "a.py", NEARLY))
    write(folder / "files/check.py", files["files/check.py"] + " # quitp(1)")
    assert judge_each(folder, {"a.py": NEARLY})["a.py"]["score"] == 99.17


@slow
@needs("g++")
def test_library_checker_is_generated_and_checked_by_its_digests(tmp_path):
    info = """timelimit = 2.0
tests = [{name = "example.in", number = 1}, {name = "big.cpp", number = 2}]
solutions = [{name = "wa.cpp", expect = "WA"}]
params = {MOST = 1_000}"""
    add = """#include <cstdio>
int main() { int a, b; scanf("%d%d", &a, &b); printf("%d\\n", a + b); }"""
    generator = """#include "random.h"
#include "../params.h"
int main(int, char** v) { printf("%lld %s", MOST, v[1]); }"""
    checker = """#include "testlib.h"
int main(int, char** v) { return first(v[2]) != first(v[3]); }"""
    testlib = """#include <fstream>
int first(char* p) { int n = 0; std::ifstream(p) >> n; return n; }"""
    files = {
        "info.toml": info,
        "hash.json": {"big_01.out": hashlib.sha256(b"1001\n").hexdigest()},
        "gen/example_00.in": "1 2\n",
        "gen/big.cpp": generator,
        "sol/correct.cpp": add,
        "sol/wa.cpp": add.replace("a + b", "a"),
        "checker.cpp": checker,
        "../../common/random.h": "#include <cstdio>",
        "../../common/testlib.h": testlib,
    }
    (tmp_path / "math/add").mkdir(parents=True)
    folder = make(tmp_path / "math/add", files)
    assert [each["agreement"] for each in verification_of(folder)["solutions"]] == ["agrees"] * 2
    write(folder / "info.toml", info.replace("1_000", "999"))
    assert "does not match the package's digest" in judging_error(folder)


def test_sinol_takes_from_its_makefile_a_limit_that_the_manifest_lacks(tmp_path):
    files = sinol(time_limit=None) | {"makefile.in": "TIMELIMIT = 2 # s\nMEMLIMIT = 130000\n"}
    task = load_package(make(tmp_path / "add", files), tmp_path)
    assert (task.limits.cpu_seconds, task.limits.memory_bytes) == (2, 256 << 20)
    assert not task.assumptions
