"""The files and warnings of an export, on made-up tasks."""

import math
import re
import shutil
from dataclasses import replace

import pytest
import yaml

from grader.common.errors import GraderError
from grader.export import cms, kattis
from grader.export.identifiers import make_ids_distinct, to_legal_id
from grader.export.writer import Link, PackageMaterials, ScoredGroup
from grader.task.cases import Case
from grader.task.score_rules import ScoreRule, Scoring
from grader.task.task import MIB, GraderFiles, Limits, SolutionRules, Task
from grader.tasktypes.task_type import Batch
from tests import packages
from tests.support import dreaming, end_to_end, write


@pytest.fixture
def made_up(tmp_path):
    """Return a function that makes a task and its materials from the groups."""
    file = write(tmp_path / "case", "1\n")

    def make(groups, decimals=2):
        count = 1 + max(index for group in groups for index in group.cases)
        cases = tuple(Case(str(index), "", file, file, (1,)) for index in range(count))
        scoring = Scoring(decimals=decimals)
        task = Task("add", Limits(1, 256 * MIB), Batch(), cases=cases, scoring=scoring)
        return task, PackageMaterials("Add", "", b"", None, b"", {}, (), tuple(groups))

    return make


def equal_groups(count):
    return [ScoredGroup(str(index), round(100 / count, 9), (index,)) for index in range(count)]


def cms_subtask_scores(task, materials):
    """Return what a full solution gets for each subtask, as ScoreTypeGroup rounds that."""
    settings = yaml.safe_load(dict(cms.package_files(task, materials))["task.yaml"])
    digits = settings["score_precision"]
    return [round(points, digits) for points, _ in settings["score_type_parameters"]]


@pytest.mark.parametrize("decimals", [0, 2])
@pytest.mark.parametrize("count", [1, 3, 6, 7, 8, 11, 300])
def test_a_full_solution_gets_the_full_score_in_cms(count, decimals, made_up):
    scores = cms_subtask_scores(*made_up(equal_groups(count), decimals))
    assert math.fsum(scores) == pytest.approx(100, abs=1e-9)
    assert sum(abs(score - 100 / count) for score in scores) < 10**-decimals


def test_cases_that_score_alone_share_the_points_of_their_group(made_up):
    groups = [ScoredGroup("1", 30, (0,)), ScoredGroup("2", 70, (1, 2, 3), ScoreRule.SUM)]
    assert cms_subtask_scores(*made_up(groups)) == [30, 23.333, 23.334, 23.333]


def test_exact_points_keep_the_precision_of_the_task(made_up):
    task, materials = made_up(equal_groups(4), decimals=0)
    assert b"score_precision: 0\n" in dict(cms.package_files(task, materials))["task.yaml"]


def test_a_contest_has_the_precision_of_its_finest_task(made_up):
    (task, materials), fine = made_up(equal_groups(4)), made_up(equal_groups(3))
    files = dict(cms.contest_package_files("week", [(replace(task, name="a"), materials), fine]))
    assert yaml.safe_load(files["contest.yaml"])["score_precision"] == 3


@pytest.mark.parametrize("count", [3, 6, 7])
def test_a_full_solution_gets_the_full_score_in_kattis(count, made_up):
    files = dict(kattis.package_files(*made_up(equal_groups(count))))
    groups = [yaml.safe_load(files[f"data/secret/subtask{n}/testdata.yaml"]) for n in range(count)]
    scores = [float(f"{group['accept_score']:f}") for group in groups]  # as its grader prints them
    assert math.fsum(scores) == pytest.approx(100, abs=1e-9)
    assert scores == [float(group["range"].split()[1]) for group in groups]


NAMES = ["сумма", "точки", "求和", "排序", "Bài 1", "Bùi 1", "задача 1", "пример 1", "??", "\udcff"]


def test_names_in_any_script_get_legal_and_distinct_ids():
    ids = [to_legal_id(name) for name in NAMES]
    assert all(re.fullmatch(r"[A-Za-z]\w*", name, re.ASCII) for name in ids)
    assert len(set(ids)) == len(NAMES)
    assert to_legal_id("Bài 1").startswith("Bai_1_")
    assert to_legal_id("Bài 1") == to_legal_id("Ba\u0300i 1")  # as macOS spells it
    assert to_legal_id("1850-A") == "1850-A"


def test_tasks_of_one_name_are_numbered_unless_a_grader_imports_that_name(made_up):
    task, _ = made_up(equal_groups(1))
    assert make_ids_distinct([task] * 4, ["a", "A", "a_2", "a"]) == ["a", "A_3", "a_2", "a_4"]
    graded = replace(task, rules=SolutionRules({".py": GraderFiles("grader.py", {})}))
    with pytest.raises(GraderError, match="two tasks are called add"):
        make_ids_distinct([task, graded], ["add", "add"])


def test_the_zip_for_domjudge_is_named_with_a_legal_id(tmp_path):
    assert (
        f"{to_legal_id('求和')}.zip"
        in kattis.import_instructions(tmp_path / "求和", tmp_path / "t")[-1]
    )


@end_to_end
def test_the_zip_for_domjudge_never_replaces_the_download(tmp_path):
    shutil.make_archive(
        tmp_path / "add", "zip", packages.make(tmp_path / "t", packages.kattis_legacy())
    )
    done = dreaming("export", "add.zip", "--format", "kattis", "-o", "add", cwd=tmp_path)
    assert set(re.findall(r"[\w-]+\.zip", done.stdout)) == {"add-export.zip"}


@pytest.mark.parametrize("tests", ["", "tests/"])
def test_a_task_has_the_same_id_alone_and_in_a_contest(tests, tmp_path):
    for name in NAMES[2:4]:
        packages.make(tmp_path / "周" / name, packages.cases(tests + "{}.in", tests + "{}.out"))
    done = dreaming("export", "周", "--format", "cms", "-o", "all", cwd=tmp_path)
    assert f"is called {to_legal_id('求和')} in CMS" in done.stderr
    contest = yaml.safe_load((tmp_path / "all/contest.yaml").read_bytes())
    assert contest["name"] == to_legal_id("周")
    assert sorted(contest["tasks"]) == sorted(map(to_legal_id, NAMES[2:4]))
    dreaming("export", "周/求和", "--format", "cms", "-o", "one", cwd=tmp_path)
    task = yaml.safe_load((tmp_path / "one/task.yaml").read_bytes())
    assert (task["name"], task["title"]) == (to_legal_id("求和"), "求和")


def test_cms_warns_of_each_language_that_has_no_grader(made_up, tmp_path):
    task, materials = made_up(equal_groups(1))
    assert list(cms.import_warnings(task, materials, tmp_path)) == []
    graded = replace(materials, files={"sol/grader.cpp": b"", "sol/grader.py": b""})
    [warning] = cms.import_warnings(task, graded, tmp_path)
    assert "no grader for C, Pascal, Java, Rust or any other language" in warning


def test_each_case_of_a_summed_group_gets_only_its_share_in_cms(made_up):
    groups = [ScoredGroup("1", 40, (0, 1)), ScoredGroup("2", 60, (1, 2, 3), ScoreRule.SUM)]
    settings = yaml.safe_load(dict(cms.package_files(*made_up(groups)))["task.yaml"])
    assert settings["score_type"] == "GroupMin"
    assert settings["score_type_parameters"] == [
        [40, "^(000|001)$"],
        [20, "^(001)$"],
        [20, "^(002)$"],
        [20, "^(003)$"],
    ]


@pytest.mark.parametrize(
    ("rule", "expected"),
    [(ScoreRule.SUM, ("Sum", 30)), (ScoreRule.PRODUCT, ("GroupMul", [[60, "^(000|001)$"]]))],
)
def test_one_group_gets_the_cms_score_type_of_its_rule(rule, expected, made_up):
    files = dict(cms.package_files(*made_up([ScoredGroup("1", 60, (0, 1), rule)])))
    settings = yaml.safe_load(files["task.yaml"])
    assert (settings["score_type"], settings["score_type_parameters"]) == expected


@pytest.mark.parametrize(("score_mode", "count"), [("max_subtask", 1), ("max", 0)])
def test_splitting_a_subtask_gets_a_warning_if_cms_keeps_the_best_of_each(
    score_mode, count, made_up, tmp_path
):
    task, materials = made_up(
        [ScoredGroup("1", 40, (0,)), ScoredGroup("2", 60, (1, 2), ScoreRule.SUM)]
    )
    task = replace(task, scoring=Scoring(score_mode=score_mode))
    assert len(list(cms.import_warnings(task, materials, tmp_path))) == count


def test_a_memory_limit_is_rounded_up_to_whole_mib(made_up):
    task, materials = made_up(equal_groups(1))
    task = replace(task, limits=Limits(1.5, 64 * MIB + 1))
    in_cms = yaml.safe_load(dict(cms.package_files(task, materials))["task.yaml"])
    in_kattis = dict(kattis.package_files(task, materials))
    assert (in_cms["time_limit"], in_cms["memory_limit"]) == (1.5, 65)
    assert yaml.safe_load(in_kattis["problem.yaml"])["limits"] == {"memory": 65, "output": 16}
    assert in_kattis[".timelimit"] == b"1.5\n"


@pytest.mark.parametrize("checker_scores", [False, True])
def test_the_groups_and_cases_of_a_kattis_package(checker_scores, made_up):
    groups = [
        ScoredGroup("0", 0, (0,)),
        ScoredGroup("1", 40, (0, 1)),
        ScoredGroup("2", 60, (1, 2), ScoreRule.SUM),
    ]
    task, materials = made_up(groups)
    files = dict(
        kattis.package_files(task, replace(materials, samples=(0,), checker_scores=checker_scores))
    )

    def settings(folder):
        values = yaml.safe_load(files[f"data/{folder}testdata.yaml"])
        keys = ("on_reject", "range", "accept_score", "grader_flags")
        return [values.get(key) for key in keys], values.get("output_validator_flags")

    assert settings("")[0] == ["continue", "0 100", None, "ignore_sample"]
    assert settings("secret/")[0] == [
        "continue",
        "0 100",
        None,
        "first_error accept_if_any_accepted",
    ]
    assert settings("secret/subtask1/") == (
        ["break", "0 40", 40, "min"],
        "40" if checker_scores else None,
    )
    assert settings("secret/subtask2/")[0] == ["continue", "0 60", 30, "sum accept_if_any_accepted"]
    sample, second = "data/sample/sample.in", "data/secret/subtask1/2-1.in"
    assert {name: content for name, content in files.items() if name.endswith(".in")} == {
        sample: b"1\n",
        "data/secret/subtask1/1-0.in": b"1\n" if checker_scores else Link(sample),
        second: b"1\n",
        "data/secret/subtask2/2-1.in": b"1\n" if checker_scores else Link(second),
        "data/secret/subtask2/3-2.in": b"1\n",
    }


@pytest.mark.parametrize(("mib", "is_too_small"), [(128, True), (129, False)])
def test_a_memory_limit_that_breaks_java_in_domjudge_gets_a_warning(
    mib, is_too_small, made_up, tmp_path
):
    task, materials = made_up(equal_groups(1))
    warnings = kattis.import_warnings(
        replace(task, limits=Limits(1, mib * MIB)), materials, tmp_path
    )
    assert any("disables Java" in warning for warning in warnings) == is_too_small


def test_a_time_limit_for_pypy_gets_a_warning_in_cms(made_up, tmp_path):
    task, materials = made_up(equal_groups(1))
    task = replace(task, rules=SolutionRules(pythons=("pypy3", "python3")))
    [warning] = cms.import_warnings(task, materials, tmp_path)
    assert "PyPy" in warning
