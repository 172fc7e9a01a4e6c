"""What an export says of points, names and languages, on made-up tasks."""

import math
from dataclasses import replace

import pytest
import yaml

from grader.export import cms, kattis
from grader.export.package import Materials, ScoredGroup
from grader.task.cases import Case
from grader.task.scoring import Rule, Scoring
from grader.task.task import MIB, Limits, Task
from grader.tasktypes.base import Batch
from tests.support import write


@pytest.fixture
def made_up(tmp_path):
    """Return a function that makes a task and its materials from the groups."""
    file = write(tmp_path / "case", "1\n")

    def make(groups, decimals=2):
        count = 1 + max(index for group in groups for index in group.cases)
        cases = tuple(Case(str(index), "", file, file, (1,)) for index in range(count))
        scoring = Scoring(decimals=decimals)
        task = Task("add", Limits(1, 256 * MIB), Batch(), cases=cases, scoring=scoring)
        return task, Materials("Add", "", b"", None, b"", {}, (), tuple(groups))

    return make


def equal_groups(count):
    return [ScoredGroup(str(index), round(100 / count, 9), (index,)) for index in range(count)]


def cms_subtask_scores(task, materials):
    """Return what a full solution gets for each subtask, as ScoreTypeGroup rounds that."""
    settings = yaml.safe_load(dict(cms.entries(task, materials))["task.yaml"])
    digits = settings["score_precision"]
    return [round(points, digits) for points, _ in settings["score_type_parameters"]]


@pytest.mark.parametrize("decimals", [0, 2])
@pytest.mark.parametrize("count", [1, 3, 6, 7, 8, 11, 300])
def test_a_full_solution_gets_the_full_score_in_cms(count, decimals, made_up):
    scores = cms_subtask_scores(*made_up(equal_groups(count), decimals))
    assert math.fsum(scores) == pytest.approx(100, abs=1e-9)
    assert sum(abs(score - 100 / count) for score in scores) < 10**-decimals


def test_cases_that_score_alone_share_the_points_of_their_group(made_up):
    groups = [ScoredGroup("1", 30, (0,)), ScoredGroup("2", 70, (1, 2, 3), Rule.SUM)]
    assert cms_subtask_scores(*made_up(groups)) == [30, 23.333, 23.334, 23.333]


def test_exact_points_keep_the_precision_of_the_task(made_up):
    task, materials = made_up(equal_groups(4), decimals=0)
    assert b"score_precision: 0\n" in dict(cms.entries(task, materials))["task.yaml"]


def test_a_contest_has_the_precision_of_its_finest_task(made_up):
    (task, materials), fine = made_up(equal_groups(4)), made_up(equal_groups(3))
    files = dict(cms.contest_entries("week", [(replace(task, name="a"), materials), fine]))
    assert yaml.safe_load(files["contest.yaml"])["score_precision"] == 3


@pytest.mark.parametrize("count", [3, 6, 7])
def test_a_full_solution_gets_the_full_score_in_kattis(count, made_up):
    files = dict(kattis.entries(*made_up(equal_groups(count))))
    groups = [yaml.safe_load(files[f"data/secret/subtask{n}/testdata.yaml"]) for n in range(count)]
    scores = [float(f"{group['accept_score']:f}") for group in groups]  # as its grader prints them
    assert math.fsum(scores) == pytest.approx(100, abs=1e-9)
    assert scores == [float(group["range"].split()[1]) for group in groups]
