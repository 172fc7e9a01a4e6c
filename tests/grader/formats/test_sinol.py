"""sinol's packages."""

import random

import pytest

from grader.common.errors import GraderError
from grader.judge.selection import require_case_files
from tests.grader.formats.loaded_tasks import expected_verdicts, labels, score_with
from tests.library import (
    judge_each,
    judging_error,
    load_files,
    load_package,
    session_for,
    verification_of,
)
from tests.packages import (
    NEARLY,
    RIGHT,
    SLOW,
    SMALL_ONLY,
    make,
    sinol,
)
from tests.support import MIB, needs, slow

SINOL_CHECKER = """import sys
output, answer = (int(open(name).read()) for name in sys.argv[2:4])
print({0: "OK", 1: "OK\\nclose\\n101/2"}.get(output - answer, "WRONG\\nno"))"""


@slow
@pytest.mark.parametrize(
    ("files", "source", "expected"),
    [
        (sinol(override_limits={"py": {"time_limit": 2000, "time_limits": {3: 100}}}), SLOW, 100),
        (sinol() | {"prog/addchk.py": SINOL_CHECKER}, NEARLY, 68),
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
    ],
)
def test_real_solutions_get_the_scores_that_sio2_gives(files, source, expected, tmp_path):
    assert judge_each(make(tmp_path / "add", files), {"a.py": source})["a.py"]["score"] == expected


@pytest.mark.parametrize(
    ("files", "words"),
    [
        (sinol(scores={2: 35, 4: 65}), "scores.4 is for a group that has no test"),
        (sinol(scores={2: 100}), "scores.3 should be a number"),
        (sinol(sinol_contest_type="x"), "sinol_contest_type should be one of"),
        (sinol(extra_compilation_args={"cpp": "-DX"}), "has the option -DX"),
        (sinol() | {"prog/addsoc.cpp": ""}, "prog/addsoc"),
    ],
)
def test_what_we_cannot_obey_is_refused(files, words, tmp_path):
    with pytest.raises(GraderError, match=words):
        task = load_package(make(tmp_path / "a/b/c/add", files), tmp_path)
        require_case_files(task, task.cases)


@pytest.mark.parametrize("files", [sinol(stack=1)])
def test_only_an_unknown_key_gets_a_warning(files, tmp_path):
    [warning] = load_package(make(tmp_path / "add", files), tmp_path).provenance.warnings
    assert "the unknown key stack" in warning


@pytest.mark.parametrize("seed", range(1, 20, 2))
def test_a_damaged_manifest_gives_a_sound_task_or_an_error(seed, tmp_path):
    rng = random.Random(seed)
    values = [None, -1, 0, 2, "x", "many", "on", [], [2], {}, {"3": [9]}, {"py": 1}, 1e99]
    keys = "scores time_limits override_limits subtask_dependencies extra_compilation_args"
    files = sinol(**{rng.choice(keys.split()): rng.choice(values)})
    try:
        task = load_package(make(tmp_path / "add", files), tmp_path)
    except GraderError as error:
        assert str(tmp_path) in str(error)
    else:
        assert {n for case in task.cases for n in case.subtasks} == {
            each.id for each in task.subtasks
        }


@slow
def test_a_slow_run_earns_less_in_the_polish_olympiad(tmp_path):
    files = sinol(sinol_contest_type="oi", time_limit=500)
    result = judge_each(make(tmp_path / "add", files), {"a.py": SLOW})["a.py"]
    assert (result["verdict"], 0 < result["score"] <= 81) == ("PA", True)


@slow
def test_sinols_solutions_are_labelled_by_their_names(tmp_path):
    files = sinol(sinol_expected_scores={"add2.py": {"points": 35}})
    files |= {"prog/add2.py": SMALL_ONLY, "prog/addb1.py": RIGHT, "prog/addinwer.py": ""}
    result = verification_of(make(tmp_path / "add", files))["solutions"]
    assert [each["agreement"] for each in result] == ["agrees", "agrees", "disagrees"]


def test_sinol_takes_from_its_makefile_a_limit_that_the_manifest_lacks(tmp_path):
    files = sinol(time_limit=None) | {"makefile.in": "TIMELIMIT = 2 # s\nMEMLIMIT = 130000\n"}
    task = load_package(make(tmp_path / "add", files), tmp_path)
    assert (task.limits.cpu_seconds, task.limits.memory_bytes) == (2, 256 << 20)
    assert not task.provenance.assumptions


SCRIPT = """#!/bin/bash
tools="$(realpath "$(dirname "$0")")"
mkdir "$tools/../.cache" && gcc "$tools/addingen.c" -o "$tools/../.cache/ingen" || exit 1
"$tools/../.cache/ingen" 700 > "$tools/../in/add2b.in"
../.cache/ingen 5 > add3a.in"""
TOOL = '#include <stdio.h>\nint main(int n, char **words) { printf("%s 1", words[1]); }'


@needs("gcc")
def test_a_script_writes_the_inputs_with_the_generator_as_its_tool(tmp_path):
    package = make(
        tmp_path / "add", sinol() | {"prog/addingen.sh": SCRIPT, "prog/addingen.c": TOOL}
    )
    before = sorted(package.rglob("*"))
    assert judge_each(package, {"a.py": SMALL_ONLY})["a.py"]["score"] == 65
    assert sorted(package.rglob("*")) == before


def test_the_stored_tests_are_assumed_to_do_if_the_script_fails(tmp_path):
    files = sinol() | {"prog/addingen.sh": "echo no such tool >&2; exit 1"}
    with session_for(make(tmp_path / "whole/add", files)) as session:
        assert (len(session.task.cases), session.task.assumed_keys) == (3, {"tests"})
    error = judging_error(make(tmp_path / "add", files | {"in/add3a.in": None}))
    assert "prog/addingen.sh failed" in error and "no such tool" in error


SIX_GROUPS = sinol(scores=None) | {f"in/add{group}a.in": "1 1" for group in range(4, 8)}


@pytest.mark.parametrize(
    ("files", "fractions", "expected"),
    [
        (sinol(), [0, 1, 0], 35),
        (sinol(), [1, 1, 0.505], 68),
        (sinol(scores={}) | {"in/add4a.in": "1 1"}, [1, 1, 0, 1], 67),
        (SIX_GROUPS, [1, 1, 1, 0, 0, 0, 0], 32),
        (SIX_GROUPS, [1, 0, 0, 1, 0, 0, 0], 17),
        (sinol(subtask_dependencies={3: [2]}), [1, 0, 1], 0),
        (sinol(subtask_dependencies={3: [2]}), [1, 1, 0], 35),
        (sinol(sinol_contest_type="ICPC"), [1, 1, 0], 0),
        (sinol(sinol_contest_type="icpc"), [1, 1, 1], 100),
    ],
)
def test_scores_follow_config_yml(files, fractions, expected, tmp_path):
    assert score_with(load_files(tmp_path, files), fractions) == expected


@pytest.mark.parametrize(
    ("config", "seconds"),
    [
        ({}, {}),
        ({"time_limits": {3: 200}}, {"": 0.2}),
        ({"time_limits": {3: 200, "3a": 300}}, {"": 0.3}),
        ({"override_limits": {"py": {"time_limits": {"3a": 2000}}}}, {"": 1, "python": 2}),
        (
            {"override_limits": {"py": {"time_limit": 2000, "time_limits": {3: 100}}}},
            {"": 1, "python": 2},
        ),
    ],
)
def test_a_test_may_have_its_own_time_limit(config, seconds, tmp_path):
    limits = load_files(tmp_path, sinol(**config)).cases[-1].limit_overrides
    assert limits == {language: (limit, 256 * MIB) for language, limit in seconds.items()}


@pytest.mark.parametrize(("contest", "expected"), [("oi", True), ("oij", False), (None, False)])
def test_only_the_olympiad_lowers_the_points_of_slow_runs(contest, expected, tmp_path):
    task = load_files(tmp_path, sinol(sinol_contest_type=contest))
    assert task.scoring.slow_runs_earn_less is expected


def test_file_names_give_the_labels_of_solutions(tmp_path):
    files = sinol(sinol_expected_scores={"add2.py": {"points": 35}})
    files |= {f"prog/add{name}.py": "" for name in ("2", "b1", "s1", "inwer", "chk")}
    task = load_files(tmp_path, files)
    assert labels(task) == {
        "add.py": ("correct", True, True),
        "add2.py": ("35 points", False, True),
        "addb1.py": ("wrong", False, False),
        "adds1.py": ("slow", False, False),
    }
    model, scored, wrong, too_slow = task.authors
    assert scored.expectations[0].score == (35, 35)
    assert [expected_verdicts(author) for author in (model, wrong, too_slow)] == [
        [((), "AC PA", "any")],
        [((), "any", "MLE OLE PA RE TLE WA")],
        [((), "AC MLE PA RE TLE", "any")],
    ]
    assert (task.checker.code.main.name, task.checker.protocol.value) == ("addchk.py", "sinol")


def test_an_extra_source_is_linked_only_in_the_language_that_names_it(tmp_path):
    files = sinol(
        extra_compilation_files=["lib.h", "main.cpp", "other.cpp"],
        extra_compilation_args={"cpp": "main.cpp"},
        extra_execution_files={"py": ["lib.py"]},
    )
    files |= {f"prog/{name}": "" for name in ("lib.h", "other.cpp", "lib.py")}
    rules = load_files(tmp_path, files | {"prog/main.cpp": "int main() {}"}).rules
    assert rules.needs_stub
    assert {
        suffix: (stub.driver, sorted(stub.files), stub.is_included)
        for suffix, stub in rules.stubs.items()
    } == {
        ".cpp": ("main.cpp", ["lib.h", "main.cpp"], False),
        ".py": ("", ["lib.h", "lib.py"], True),
    }


def test_an_answer_with_no_input_shows_that_a_test_is_missing(tmp_path):
    task = load_files(tmp_path, sinol() | {"out/add3b.out": "", "in/other.in": ""})
    assert [case.name for case in task.cases] == ["add1ocen", "add2a", "add3a", "add3b"]
    assert "other.in is not judged" in task.provenance.warnings[0]
