"""The files that a contestant starts from, for a downloaded task or a problem from the browser."""

from dataclasses import replace

import pytest
import yaml

from grader.common.errors import GraderError
from grader.formats.manifests import Field
from grader.languages import languages_for
from grader.starters.companion import MAX_SAMPLES, convert_sent_problem, title_to_folder_name
from grader.starters.from_package import find_sample_indexes, make_package_starter
from grader.starters.template import Template
from tests.library import loader_for
from tests.packages import CMS_CHECKER, make, tps

SAMPLE = {"input": "1 2", "output": "3"}


@pytest.fixture
def python(tmp_path):
    return Template(languages_for(tmp_path / "a.py")[0])


def receive(template, **fields):
    return convert_sent_problem(
        Field({"name": "../A. Sum", "tests": [SAMPLE]} | fields, ""), template
    )


def settings_in(files):
    return yaml.safe_load(files["dreaming.yaml"])


def test_a_sent_problem_has_a_safe_name_its_limits_and_its_samples(python):
    tests = [SAMPLE, {"input": "4 4", "output": ""}]
    problem = receive(python, timeLimit=1500, memoryLimit=256, tests=tests)
    assert (problem.name, problem.source, problem.warnings) == ("A-Sum", "main.py", [])
    assert settings_in(problem.files) == {
        "title": "../A. Sum",
        "time_limit": 1.5,
        "memory_limit": 256,
    }
    samples = {name: text for name, text in problem.files.items() if name.startswith("sample")}
    assert samples == {"sample-1.in": b"1 2\n", "sample-1.ans": b"3\n", "sample-2.in": b"4 4\n"}


@pytest.mark.parametrize(
    ("kind", "name", "files", "warnings"),
    [
        ("file", "a.in", {"input_file": "a.in", "output_file": "a.out"}, 0),
        ("file", "../a.in", {"output_file": "a.out"}, 1),
        ("regex", "", {}, 0),
    ],
)
def test_only_plain_input_and_output_file_names_are_kept(kind, name, files, warnings, python):
    output = {"type": "file", "fileName": "a.out"}
    problem = receive(python, input={"type": kind, "fileName": name}, output=output)
    assert settings_in(problem.files) == {"title": "../A. Sum"} | files
    assert len(problem.warnings) == warnings


def test_an_interactive_problem_is_marked_and_its_sample_is_kept_only_for_reading(python):
    files = receive(python, interactive=True, input={"type": "file", "fileName": "a.in"}).files
    assert set(files) == {"dreaming.yaml", "main.py", "sample.md"}
    assert settings_in(files) == {"title": "../A. Sum", "interactive": True}
    assert b"judge prints:\n\n    1 2\n\nYour program prints:\n\n    3\n" in files["sample.md"]


def test_too_many_samples_are_refused(python):
    assert len(receive(python, tests=[SAMPLE] * MAX_SAMPLES).files) == 2 * MAX_SAMPLES + 2
    with pytest.raises(GraderError, match="more than the limit"):
        receive(python, tests=[SAMPLE] * (MAX_SAMPLES + 1))


@pytest.mark.parametrize(
    ("title", "name"),
    [
        ("B. Два массива", "B-Два-массива"),
        ("P1001 两数之和", "P1001-两数之和"),
        ("हिन्दी: जोड़", "हिन्दी-जोड़"),
        ("To\u0302\u0309ng", "T\u1ed5ng"),
        ("a\u202e\u200db \u2764\ufe0f\uff0fc.", "ab-c"),
        ("x" * 39 + "กิ", "x" * 39),
        ("Con", "Con-problem"),
        ("\u0301..", "problem"),
    ],
)
def test_a_folder_keeps_the_letters_of_its_title_in_any_script(title, name):
    assert title_to_folder_name(title) == name


def test_a_sent_problem_starts_from_the_own_template(python):
    assert receive(replace(python, own_text=b"# mine")).files["main.py"] == b"# mine"


def starter_for(files, template, tmp_path):
    planned = loader_for(make(tmp_path / "task", files), tmp_path)
    task = planned.load()
    samples = tuple(task.cases[index] for index in find_sample_indexes(task, planned.located))
    return make_package_starter(planned.located, template, replace(task, cases=samples))


def test_a_handout_has_the_samples_and_limits_but_no_secret_test_or_checker(python, tmp_path):
    files = tps(has_checker=True) | {"checker/checker.py": CMS_CHECKER}
    starter = starter_for(files, python, tmp_path)
    assert set(starter.files) == {"add.py", "dreaming.yaml", "examples/1.in", "examples/1.out"}
    assert (starter.template, starter.why_not_gradable) == ("add.py", "")
    assert starter.files["examples/1.out"].read_text() == "3\n"
    settings = settings_in(starter.files)
    assert (settings["time_limit"], settings["memory_limit"]) == (1, 256)
    assert (settings["assumed"], "checker" in settings) == (["checker"], False)


def test_the_secret_grader_is_not_handed_out(python, tmp_path):
    starter = starter_for(tps(has_grader=True) | {"grader/py/grader.py": ""}, python, tmp_path)
    assert set(starter.files) == {"add.py", "dreaming.yaml"}
    assert "no grader for contestants" in starter.why_not_gradable


def test_a_task_without_samples_hands_out_no_test(python, tmp_path):
    subtasks = {"subtasks": {"all": {"index": 0, "score": 100}}}
    files = tps() | {"subtasks.json": subtasks, "tests/mapping": "all 1\nall 2\nall 3\n"}
    starter = starter_for(files, python, tmp_path)
    assert set(starter.files) == {"add.py", "dreaming.yaml"}
    assert starter.why_not_gradable == "it has no sample with an answer"
