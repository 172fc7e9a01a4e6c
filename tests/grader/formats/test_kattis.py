"""The settings of Kattis's format, through its revisions, and the scores that they give."""

import pytest

from grader.common.errors import GraderError
from tests.library import judge, judge_each, judging_error, load_package
from tests.packages import KATTIS_VALIDATOR, NEARLY, kattis_legacy, make
from tests.support import slow, write

ECHO, UP_TO_2 = "print(input())", "print(min(2, int(input())))"
# It accepts a number that is one too small, with half of what it is given.
HALVES = """import sys
answer, output = int(open(sys.argv[2]).read()), int(input())
if answer - output > 1: sys.exit(43)
open(sys.argv[3] + "score.txt", "w").write(str(float(sys.argv[4]) / (1 + answer - output)))
sys.exit(42)"""


def package(cases, version="2025-09", file="test_group.yaml", problem=None, **settings):
    """Make a package whose answers are its inputs. Settings go by their folder's last name."""
    manifest = {"problem_format_version": version, "type": "scoring", "limits": {"time_limit": 1}}
    files = {"problem.yaml": manifest | (problem or {})}
    for name, number in cases.items():
        files |= dict.fromkeys((f"data/{name}.in", f"data/{name}.ans"), f"{number}\n")
    folders = {
        path[: path.index(f"{name}/")] + name: name
        for path in files
        for name in settings
        if f"{name}/" in path
    }
    return files | {f"{folder}/{file}": settings[name] for folder, name in folders.items()}


def draft(cases, **settings):
    return package(cases, "2023-07-draft", "testdata.yaml", **settings)


TWO = {"secret/one/1": 1, "secret/one/2": 3, "secret/two/1": 2, "secret/two/2": 1}
CHAIN = {"secret/g1/1": 3, "secret/g2/1": 1, "secret/g3/1": 2, "secret/g4/1": 2}
SCORES = {
    "a draft's scoring": (
        draft(
            TWO,
            one={"scoring": {"score": 30, "aggregation": "sum"}},
            two={"scoring": {"score": 70}},
        ),
        (85, 100),
    ),
    "a draft's groups share what is left": (
        draft(CHAIN, g1={"scoring": {"score": 40}}, g2={"scoring": {"require-pass": "secret/g1"}}),
        (40, 100),
    ),
    "the first drafts score each case": (
        draft(
            TWO, one={"grading": {"score": 5, "aggregation": "sum"}}, two={"grading": {"score": 7}}
        ),
        (12, 17),
    ),
    "a total of 100 tells of the first drafts": (
        draft(
            TWO,
            one={"scoring": {"score": 20, "aggregation": "sum"}},
            two={"scoring": {"score": 60}},
        ),
        (80, 100),
    ),
    "a draft's score.txt multiplies": (
        draft(TWO, data={"output_validator_args": ["1"]}, one={"scoring": {"score": 30}})
        | {"output_validator/v.py": HALVES},
        (85, 100),
    ),
    "requirements carry on": (
        package(
            CHAIN,
            g1={"max_score": 10},
            g2={"max_score": 20, "require_pass": "secret/g1"},
            g3={"max_score": 30, "require_pass": ["secret/g2"]},
            g4={"max_score": 40},
        ),
        (40, 100),
    ),
    "a group without points fails a pass-fail secret": (
        package(
            TWO,
            secret={"score_aggregation": "pass-fail"},
            one={"max_score": 0},
            two={"max_score": 100},
        ),
        (0, 100),
    ),
    "problem.yaml overrides the groups": (
        package(
            TWO,
            "legacy",
            "testdata.yaml",
            {"grading": {"accept_score": 5, "on_reject": "grade"}},
            data={"grader_flags": "always_accept", "accept_score": 2},
        ),
        (15, 20),
    ),
}


@pytest.mark.parametrize("name", SCORES)
def test_score(name, tmp_path):
    files, expected = SCORES[name]
    folder = make(tmp_path / "package", files)
    solution = judge(folder, write(tmp_path / "a.py", UP_TO_2))
    assert (solution["score"], solution["max_score"]) == expected
    assert load_package(folder, tmp_path).provenance.warnings == ()


@slow
def test_each_link_in_a_sum_earns_its_share(tmp_path):
    folder = make(tmp_path / "package", package({"secret/1": 1, "secret/2": 3}))
    for name in ("3.in", "3.ans", "4.in", "4.ans"):
        (folder / "data/secret" / name).symlink_to(f"1{name[1:]}")
    solutions = judge_each(folder, {"echo.py": ECHO, "small.py": UP_TO_2})
    assert [each["score"] for each in solutions.values()] == [100, 75]


@pytest.mark.parametrize("version", ["legacy", "2025-09"])
@pytest.mark.parametrize(
    "place",
    ["test_group", "testdata", "secret/testdata", "secret/g/deep/test_group", "secret/g/deep/1"],
)
@pytest.mark.parametrize("key", ["output_validator_args", "output_validator_flags"])
def test_validator_arguments_reach_a_case_from_any_place_above_it(version, place, key, tmp_path):
    files = package({"secret/g/deep/1": 1}, version, problem={"type": "pass-fail"})
    folder = make(tmp_path, files | {f"data/{place}.yaml": {key: "float_tolerance 0.1"}})
    task = load_package(folder, tmp_path)
    assert (task.cases[0].checker_arguments, task.provenance.warnings) == (
        ("float_tolerance", "0.1"),
        (),
    )


HALF = {"max_score": 50}


@pytest.mark.parametrize(
    ("files", "words"),
    [
        (package(TWO, one=HALF, two={"max_score": 60}), "the groups have 110 points"),
        (
            package(TWO, one=HALF, two={"accept_score": 50}),
            "accept_score is from the legacy format",
        ),
        (package(TWO | {"secret/1": 1}, one=HALF, two=HALF), "a group next to cases"),
        (package({"secret/one/deep/1": 1}, one=HALF, deep=HALF), "in another group"),
        (package(TWO | {"sample/1": 1}, sample=HALF), "points outside data/secret"),
        (
            package(
                TWO, problem={"type": "pass-fail"}, one={"static_validation_score": "pass-fail"}
            ),
            "static validator",
        ),
        (package(TWO, one=HALF) | {"data/secret/one/testdata.yaml": HALF}, "delete one"),
        (draft(TWO, one={"scoring": {"score": 2, "max_score": 30}}), "max_score differs"),
        (package(TWO, problem={"scoring": {"objective": "min"}}), "objective"),
        (package(TWO, problem={"languages": "haskell"}), "no language that we can build"),
        (
            package(TWO, problem={"constants": {"n": 1}}, secret={"args": ["{{n}}"]}),
            "the constant {{n}}",
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_we_cannot_add_up_is_refused(files, words, tmp_path):
    with pytest.raises(GraderError) as error:
        load_package(make(tmp_path, files), tmp_path)
    assert words in str(error.value)


@pytest.mark.parametrize(
    ("files", "words"),
    [
        (package(TWO | {"hidden/1": 1, "invalid_input/1": 1}), "data/hidden/ is not judged"),
        (package(TWO, problem={"allow_file_writing": False}), "allow_file_writing is false"),
        (package(TWO, "legacy") | {"output_validators/v.py": ""}, "output_validators/ is not used"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_assumed_is_said(files, words, tmp_path):
    [warning] = load_package(make(tmp_path, files), tmp_path).provenance.warnings
    assert words in warning


@slow
def test_a_partial_score_in_a_pass_fail_group_is_the_validators_fault(tmp_path):
    files = package(TWO, data={"output_validator_args": ["50"]}, one=HALF, two=HALF)
    folder = make(tmp_path / "package", files | {"output_validator/v.py": HALVES})
    assert judge(folder, write(tmp_path / "a.py", ECHO))["score"] == 100
    assert "partial score in a pass-fail" in judging_error(
        folder, write(tmp_path / "a.py", UP_TO_2)
    )


def test_limits_on_the_source_and_its_language(tmp_path):
    problem = {"languages": ["python3numpy"], "limits": {"time_limit": 1, "code": 1}}
    folder = make(tmp_path / "package", package({"secret/1": 1}, problem=problem))
    solutions = judge_each(folder, {"short.py": ECHO.ljust(1024), "long.py": ECHO.ljust(1025)})
    assert [each["verdict"] for each in solutions.values()] == ["AC", "CE"]
    error = judging_error(folder, write(tmp_path / "a.c", ""))
    assert "does not allow C; write it in Python" in error


def test_a_domjudge_export_may_ship_its_compare_program(tmp_path):
    files = kattis_legacy(validation="custom") | {
        "domjudge-problem.ini": "special_compare='own'",
        "output_validators/own/v.py": KATTIS_VALIDATOR,
    }
    assert judge_each(make(tmp_path / "add", files), {"a.py": NEARLY})["a.py"]["score"] == 100


def test_code_jams_tolerance_is_obeyed_in_the_open(tmp_path):
    folder = make(tmp_path / "add", kattis_legacy(output_validator_flags="float_tolerance 0.01"))
    assert judge_each(folder, {"a.py": NEARLY})["a.py"]["score"] == 100
    assert "float_tolerance 0.01" in load_package(folder, tmp_path).provenance.assumptions[0].text
