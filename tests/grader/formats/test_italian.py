"""The Italian format of CMS."""

import pytest

from grader.common.errors import GraderError
from grader.task.score_rules import ScoreRule
from grader.tasktypes.communication import Communication
from tests.grader.formats.loaded_tasks import (
    expected_verdicts,
    labels,
    recipe_parts,
    score_with,
    without_folders,
)
from tests.library import load_files
from tests.packages import (
    italian,
    make,
    members,
)
from tests.support import dreaming, refusal


@pytest.mark.parametrize(
    "groups",
    [
        [[35, 2], [65, 1]],
        [[35, "00[01]"], [65, "002"]],
        [[35, ["000", "001"]], [65, ["002"]]],
        [{"max_score": 35, "testcases": 2}, {"max_score": 65, "testcases": 1}],
        [{"max_score": 35, "testcases": ["000", "001"]}, {"max_score": 65, "testcases": ".*2"}],
    ],
)
@pytest.mark.parametrize(
    ("kind", "rule"), [("GroupMul", ScoreRule.PRODUCT), ("sum", ScoreRule.SUM)]
)
def test_each_shape_of_italian_subtasks(groups, kind, rule, tmp_path):
    task = load_files(tmp_path, italian(n_input=3, score_type=kind, score_type_parameters=groups))
    assert members(task) == {1: (35, rule, ["000", "001"]), 2: (65, rule, ["002"])}


def test_an_italian_case_that_is_not_there_is_refused(tmp_path):
    files = italian(n_input=3, score_type="GroupMin", score_type_parameters=[[100, ["000", 8]]])
    with pytest.raises(GraderError, match="the name of a case in quotes"):
        load_files(tmp_path, files)


def test_a_score_type_that_cms_would_ignore_gets_a_warning(tmp_path):
    [warning] = load_files(tmp_path, italian(score_type="GroupMul")).provenance.warnings
    assert "score_type is ignored, as in CMS" in warning


@pytest.mark.parametrize("validator", [{}, {"gen/valida.py": ""}])
def test_a_case_in_no_subtask_has_no_validator(validator, tmp_path):
    files = italian(n_input=3, score_type="GroupMin", score_type_parameters=[[100, "00[12]"]])
    assert dreaming("inspect", make(tmp_path / "package", files | validator)).returncode == 0
    assert score_with(load_files(tmp_path, {}), [0, 1, 1]) == 100


@pytest.mark.parametrize(
    ("gen", "expected"),
    [
        ("#ST: 30 # easy\n#STNAME: a # tiny\n1\n#ST: 70\n#STDEP: a # and b\n2\n3", ["0", "012"]),
        ("#ST: 30\n# COPY\n# ST\n1 # ST: 5\n#COPY: x # y\n#ST: 70\n## ST: 1\n3", ["01", "2"]),
        (
            "#ST: 1\n#STDEP: b\n1\n#ST: 2\n#STNAME: b\n#STDEP: c\n2\n#ST: 3\n#STNAME: c\n3",
            ["012", "12", "2"],
        ),
    ],
)
def test_gen_is_read_with_its_comments_and_dependencies(gen, expected, tmp_path):
    task = load_files(tmp_path, italian() | {"gen/GEN": gen})
    assert ["".join(name[-1] for name in names) for *_, names in members(task).values()] == expected


def test_a_dependence_on_no_subtask_is_refused(tmp_path):
    with pytest.raises(GraderError, match="line 2 needs smal, but no subtask has that name"):
        load_files(tmp_path, italian() | {"gen/GEN": "#ST: 100\n#STDEP: smal\n1\n2\n3"})


@pytest.mark.parametrize(
    ("files", "points"),
    [(italian(n_input=4), [35, 65]), (italian(n_input=3) | {"gen/GEN": "1\n2\n"}, [100])],
)
def test_the_inputs_decide_between_gen_and_n_input(files, points, tmp_path):
    task = load_files(tmp_path, files)
    assert (len(task.cases), [subtask.points for subtask in task.subtasks]) == (3, points)
    [assumption] = task.provenance.assumptions
    assert assumption.text.startswith("We use the 3 cases in input/. gen/GEN lists")


def test_gen_and_n_input_must_agree_if_the_inputs_cannot_decide(tmp_path):
    files = {name: text for name, text in italian(n_input=4).items() if "put/" not in name}
    with pytest.raises(GraderError, match="is 4; if gen/GEN is right, set n_input to 3"):
        load_files(tmp_path / "absent", files)
    with pytest.raises(GraderError, match="cannot tell which subtask"):
        load_files(tmp_path / "unplaced", italian(n_input=3) | {"gen/GEN": "#ST: 100\n1\n2\n"})


@pytest.mark.parametrize(
    ("manifest", "tool"), [('[task]\ncodename = "add"', "ocimatic"), ('name = "add"', "task-maker")]
)
def test_a_task_toml_is_refused_in_the_name_of_its_own_tool(manifest, tool, tmp_path):
    samples = {"statement/sample-1.in": "1 2", "statement/sample-1.sol": "3"}
    with pytest.raises(GraderError, match=f"{tool}.*make the tests|make the tests.*{tool}"):
        load_files(tmp_path, samples | {"task.toml": manifest})


@pytest.mark.parametrize("path", ["final", "final/add"])
def test_the_folders_of_an_ocimatic_task_are_not_a_contest(path, tmp_path):
    files = {"statement/sample-1.in": "1 2", "statement/sample-1.sol": "3"}
    files |= {"testplan/manual-1.in": "3 4", "testplan/manual-1.sol": "7"}
    files |= {"task.toml": '[task]\ncodename = "add"'}
    make(tmp_path / "final/add", files)
    assert "ocimatic's manifest" in refusal("inspect", tmp_path / path)


def test_the_sum_score_type_gives_the_points_of_each_case(tmp_path):
    task = load_files(tmp_path, italian(n_input=3, score_type="Sum", score_type_parameters=5))
    assert (task.scoring.max_score, score_with(task, [1, 0, 1])) == (15, 10)


def test_gen_gives_the_recipes_of_missing_inputs(tmp_path):
    files = without_folders(italian(), "input/input0", "input/input1")
    task = load_files(tmp_path, files | {"gen/generator.py": "", "x.txt": ""})
    assert [recipe_parts(case) for case in task.cases] == [["x.txt"], ["generator.py 3 4"], None]


def test_some_cases_may_take_output_files(tmp_path):
    task = load_files(tmp_path, italian(output_only_testcases="2", output_optional_testcases="1"))
    accepted = [(bool(case.output_names), case.output_only) for case in task.cases]
    assert accepted == [(False, False), (True, False), (True, True)]
    assert task.cases[0].checker_arguments == ("batch",)


@pytest.mark.parametrize(("stub", "processes"), [("", 1), (None, 2)])
def test_a_manager_uses_named_pipes_only_with_a_stub(stub, processes, tmp_path):
    files = italian(num_processes=processes) | {"check/manager.py": "", "sol/stub.cpp": stub}
    task_type = load_files(tmp_path, files).type
    manager = task_type.programs()["manager"]
    assert task_type == Communication(manager, processes, stub is not None, processes > 1)


def test_check_comments_set_the_expected_verdicts(tmp_path):
    files = italian() | {
        "sol/all.py": "# @check-accepted: *",
        "sol/half.py": "# @check-accepted: small\n# @check-time-limit-exceeded: l*",
        "sol/solution.py": "",
        "sol/template.py": "",
    }
    task = load_files(tmp_path, files)
    assert labels(task) == {
        "all.py": ("@check", False, True),
        "half.py": ("@check", False, False),
        "solution.py": ("model", True, False),
    }
    assert [expected_verdicts(author) for author in task.authors[1:]] == [
        [((1,), "AC", "any"), ((2,), "MLE OLE RE TLE WA", "any")],
        [((1, 2), "AC", "any")],
    ]
