"""`--ignore-case`, alone and with the other options that say how an output is checked."""

import pytest

from dreaming_cli.commands.arguments.task_options import TaskOptions
from tests.packages import make
from tests.support import dreaming, end_to_end, grade, refusal, slow

FILES = {"a_1.in": "1\n", "a_1.ans": "Yes 0.5\n", "a.py": "print('YES 0.5')"}


@end_to_end
def test_letter_case_is_ignored_together_with_a_tolerance(tmp_path):
    make(tmp_path, FILES | {"a.py": "print('YES 0.5001')"})
    assert grade("a.py", "--ignore-case", "--tolerance", "1e-3", cwd=tmp_path)["verdict"] == "AC"


@slow
@pytest.mark.parametrize("tests", [(), ("a_1.in",)])
def test_letter_case_counts_only_without_the_option(tests, tmp_path):
    make(tmp_path, FILES)
    assert grade("a.py", cwd=tmp_path)["verdict"] == "WA"
    assert grade(*tests, "a.py", "--ignore-case", cwd=tmp_path)["verdict"] == "AC"


def test_a_near_miss_suggests_the_option(tmp_path):
    assert "--ignore-case" in dreaming("grade", "a.py", cwd=make(tmp_path, FILES)).stdout


def test_a_checker_decides_about_letter_case_by_itself(tmp_path):
    make(tmp_path, FILES | {"c.py": ""})
    message = refusal("grade", "a.py", "--ignore-case", "--checker", "c.py", cwd=tmp_path)
    assert "either --checker or --ignore-case" in message


def test_a_repeated_command_has_the_flag_with_no_value():
    options = TaskOptions(tolerance=0.0, ignore_case=True)
    assert options.arguments() == ["--tolerance", "0", "--ignore-case"]
    assert TaskOptions().arguments() == []


@pytest.mark.parametrize("option", [["--ignore-case"], ["--interactor", "class/ann/add.py"]])
def test_an_option_for_one_task_is_refused_for_a_contest(option, tmp_path):
    tests = {f"day/{task}/1.{ending}": "1\n" for task in ("add", "mul") for ending in ("in", "out")}
    make(tmp_path, tests | {"class/ann/add.py": ""})
    message = refusal("grade", "day", "--class", "class", *option, cwd=tmp_path)
    assert f"{option[0]} is for one task" in message
