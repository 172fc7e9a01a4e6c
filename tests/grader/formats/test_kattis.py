"""The settings of Kattis's format, through its revisions, and the scores that they give."""

import pytest

from grader.common.errors import GraderError
from tests.grader.formats.loaded_tasks import expected_verdicts, labels, score_with
from tests.library import judge, judge_each, judging_error, load_files, load_package
from tests.packages import KATTIS_VALIDATOR, kattis_legacy, kattis_new, make
from tests.support import MIB, slow, write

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
def test_scores_follow_the_group_settings(name, tmp_path):
    files, expected = SCORES[name]
    task = load_files(tmp_path, files)
    failure = 0.5 if "output_validator/v.py" in files else 0  # what UP_TO_2 earns on the input 3
    fractions = [1 if int(case.read_input()) <= 2 else failure for case in task.cases]
    assert (score_with(task, fractions), task.scoring.max_score) == expected
    assert task.provenance.warnings == ()


@pytest.mark.parametrize(("validator", "out_of"), [(HALVES, 1), ("score_multiplier.txt", None)])
def test_the_score_file_of_a_draft_holds_a_fraction(validator, out_of, tmp_path):
    files = draft(TWO, one={"scoring": {"score": 30}}) | {"output_validator/v.py": validator}
    assert load_files(tmp_path, files).checker.scores_out_of == out_of


@slow
@pytest.mark.parametrize("name", SCORES)
def test_a_real_solution_gets_the_same_scores(name, tmp_path):
    files, expected = SCORES[name]
    solution = judge(make(tmp_path / "package", files), write(tmp_path / "a.py", UP_TO_2))
    assert (solution["score"], solution["max_score"]) == expected


def test_each_link_in_a_sum_earns_its_share(tmp_path):
    folder = make(tmp_path / "package", package({"secret/1": 1, "secret/2": 3}))
    for name in ("3.in", "3.ans", "4.in", "4.ans"):
        (folder / "data/secret" / name).symlink_to(f"1{name[1:]}")
    task = load_package(folder, tmp_path)
    assert [score_with(task, [1, second, 1, 1]) for second in (1, 0)] == [100, 75]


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
        (package(TWO, one=HALF, two={"max_score": 60}), "points add up to 110"),
        (
            package(TWO, one=HALF, two={"accept_score": 50}),
            "accept_score is from the legacy Kattis format",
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
def test_ignored_files_and_settings_get_a_warning(files, words, tmp_path):
    [warning] = load_package(make(tmp_path, files), tmp_path).provenance.warnings
    assert words in warning


def test_a_partial_score_in_a_pass_fail_group_is_the_validators_fault(tmp_path):
    files = package(TWO, data={"output_validator_args": ["50"]}, one=HALF, two=HALF)
    folder = make(tmp_path / "package", files | {"output_validator/v.py": HALVES})
    error = judging_error(folder, write(tmp_path / "a.py", UP_TO_2), jobs=1)
    assert "partial score in a pass-fail" in error
    assert "secret/one/2" in error  # and not secret/one/1, which gets the full score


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
    checker = load_files(tmp_path, files).checker
    assert (checker.code.main.name, checker.may_score, checker.must_score) == ("v.py", False, False)


def test_code_jams_tolerance_is_used_and_reported(tmp_path):
    task = load_files(tmp_path, kattis_legacy(output_validator_flags="float_tolerance 0.01"))
    assert {case.checker_arguments for case in task.cases} == {("float_tolerance", "0.01")}
    assert "float_tolerance 0.01" in task.provenance.assumptions[0].text


@pytest.mark.parametrize(
    ("files", "factor"),
    [(kattis_legacy() | {".timelimit": None}, 5), (kattis_new(time_limit=None), 2)],
)
def test_each_version_has_its_default_limits(files, factor, tmp_path):
    task = load_files(tmp_path, files | {"submissions/accepted/a.py": ""})
    assert (task.time_rule.factor, task.time_rule.step) == (factor, 1)
    assert task.rules.pythons == ("pypy3", "python3")
    assert (task.limits.output_bytes, task.limits.source_bytes) == (8 * MIB, None)


def test_a_legacy_validator_scores_a_min_group_out_of_its_range(tmp_path):
    files = kattis_legacy(validation="custom score") | {"output_validators/v.py": ""}
    task = load_files(tmp_path, files | {"data/sample/testdata.yaml": {"range": "0 0"}})
    assert [case.worth for case in task.cases] == [None, 35, 65]
    assert (task.checker.may_score, task.checker.must_score) == (True, True)
    assert [subtask.points for subtask in task.subtasks] == [0, 35, 65]


def test_the_worst_group_decides_if_secret_aggregates_by_min(tmp_path):
    files = draft(TWO, secret={"scoring": {"aggregation": "min"}})
    assert [subtask.points for subtask in load_files(tmp_path, files).subtasks] == [100, 100]


def test_a_submit_answer_task_is_output_only(tmp_path):
    task = load_files(tmp_path, kattis_new(["scoring", "submit-answer"]))
    assert (task.is_output_only, task.cases[0].output_names[0]) == (True, "1.out")


@pytest.mark.parametrize(
    ("files", "folder", "permitted", "required", "is_timed"),
    [
        (kattis_new(), "accepted", "AC PA", "any", True),
        (kattis_new(), "wrong_answer", "AC OLE PA WA", "OLE WA", True),
        (kattis_new(), "time_limit_exceeded", "AC PA TLE", "TLE", False),
        (kattis_new(), "run_time_error", "AC MLE PA RE", "MLE RE", True),
        (kattis_new(), "brute_force", "AC MLE PA RE TLE", "MLE RE TLE", False),
        (kattis_new(), "rejected", "any", "MLE OLE RE TLE WA", False),
        (kattis_legacy(), "wrong_answer", "AC OLE PA WA", "OLE WA", False),
        (kattis_legacy(), "time_limit_exceeded", "AC OLE PA TLE WA", "TLE", False),
        (kattis_legacy(), "run_time_error", "any", "MLE RE", False),
        (kattis_legacy(), "partially_accepted", "PA", "any", False),
    ],
)
def test_a_submissions_folder_sets_its_verdicts(
    files, folder, permitted, required, is_timed, tmp_path
):
    [author] = load_files(tmp_path, files | {f"submissions/{folder}/a.py": ""}).authors
    assert expected_verdicts(author)[0][1:] == (permitted, required)
    assert author.timed_cases == ({0, 1, 2} if is_timed else set())
    assert author.is_model == author.is_correct == (folder == "accepted")


def test_submissions_yaml_adds_rules_for_the_matching_files_and_groups(tmp_path):
    rules = {
        "accepted/{a,x}.py": {"model_solution": True, "secret/vast": {"use_for_time_limit": False}},
        "accepted/b.py": {"language": "cpp"},
        "other": {
            "score": [30, 40],
            "secret/small": {"use_for_time_limit": "lower", "score": 35},
            "secret/vast": {"required": ["TLE"]},
        },
    }
    files = {f"submissions/{name}.py": "" for name in ("accepted/a", "accepted/b", "other/c")}
    task = load_files(tmp_path, kattis_new() | files | {"submissions/submissions.yaml": rules})
    assert [is_model for _, is_model, _ in labels(task).values()] == [True, False, False]
    assert [author.timed_cases for author in task.authors] == [{0, 1}, {0, 1, 2}, {1}]
    assert [bool(author.skip_reason) for author in task.authors] == [False, True, False]
    other = task.authors[2]
    assert expected_verdicts(other)[:2] == [
        ((1,), "AC MLE OLE PA RE WA", "any"),
        ((2,), "any", "TLE"),
    ]
    scores = [(claim.scope, claim.score) for claim in other.expectations[2:]]
    assert scores == [((), (30, 40)), ((1,), (35, 35))]


def test_a_comment_may_give_the_verdict_of_each_group(tmp_path):
    files = kattis_legacy() | {"submissions/accepted/a.py": "# @EXPECTED_GRADES@ AC TLE"}
    [author] = load_files(tmp_path, files).authors
    assert expected_verdicts(author) == [
        ((1, 2), "AC PA", "any"),  # the folder's rule, without the ignored sample
        ((1,), "AC PA", "any"),
        ((2,), "MLE OLE RE TLE WA", "any"),
    ]


def test_a_languages_included_files_replace_the_default_ones(tmp_path):
    files = {"include/default/a.txt": "0", "include/python3/a.txt": "7"}
    files |= {"include/python3/Main.py": ""}
    stubs = load_files(tmp_path, kattis_new() | files).rules.stubs
    assert (stubs[".py"].driver, stubs[".py"].files["a.txt"]) == ("Main.py", b"7")
    assert (stubs[".c"].driver, stubs[".c"].files) == ("", {"a.txt": b"0"})


def test_an_inherited_range_caps_a_legacy_groups_maximum(tmp_path):
    secret = {"range": "0 30", "accept_score": 20}
    files = package(TWO, "legacy", "testdata.yaml", {"limits": {}}, secret=secret)
    assert [subtask.points for subtask in load_files(tmp_path, files).subtasks] == [30, 30]
