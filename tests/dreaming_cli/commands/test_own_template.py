"""`init --template` and DREAMING_TEMPLATE."""

import os

import pytest

from dreaming_cli.commands.init import LANGUAGES_BY_KEY, TEMPLATE_VARIABLE, choose_template
from grader.starters.template import Template
from tests.packages import make, tps
from tests.support import dreaming, end_to_end, refusal, write

MINE = "# fast input\nprint(18)\n"


@end_to_end
def test_dreaming_starts_from_the_template_in_the_variable(tmp_path):
    variables = {TEMPLATE_VARIABLE: write(tmp_path / "mine.py", MINE)}
    assert dreaming("init", "start", env=variables, cwd=tmp_path).returncode == 0
    assert sorted(os.listdir(tmp_path / "start")) == ["dreaming.in", "dreaming.py", "statement.md"]
    assert (tmp_path / "start/dreaming.py").read_text() == MINE


@pytest.mark.parametrize("has_grader", [False, True])
def test_a_package_starts_from_the_template_unless_it_needs_a_function(has_grader, tmp_path):
    grader = {"grader/py/grader.py": ""} if has_grader else {}
    make(tmp_path / "task", tps(has_grader=has_grader) | grader)
    write(tmp_path / "mine.py", MINE)
    done = dreaming("init", "start", "--from", "task", "--template", "mine.py", cwd=tmp_path)
    assert (tmp_path / "start/add.py").read_text() == ("" if has_grader else MINE)
    assert ("your template was not used" in done.stderr) == has_grader


def test_each_option_overrules_the_variable(tmp_path, monkeypatch):
    monkeypatch.setenv(TEMPLATE_VARIABLE, str(write(tmp_path / "mine.py", MINE)))
    assert choose_template("python", None).text == MINE.encode()
    assert choose_template("c", None) == Template(LANGUAGES_BY_KEY["c"])
    empty = write(tmp_path / "empty.cc", "")
    assert choose_template(None, empty) == Template(LANGUAGES_BY_KEY["cpp"], b"")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--template mine.py --lang cpp", "mine.py is not in C++; leave out --lang"),
        ("--template absent.py", "--template is absent.py, but there is no such file"),
        ("--template mine.txt --lang cpp", "its language is unknown"),
        ("--listen", "DREAMING_TEMPLATE is gone.cpp, but there is no such file"),
    ],
)
def test_an_unusable_template_is_refused_before_anything_is_written(
    options, message, tmp_path, monkeypatch
):
    make(tmp_path, {"mine.py": MINE, "mine.txt": MINE})
    monkeypatch.setenv(TEMPLATE_VARIABLE, "gone.cpp")
    assert message in refusal("init", "start", *options.split(), cwd=tmp_path)
    assert not (tmp_path / "start").exists()


@pytest.mark.parametrize(
    ("text", "name"),
    [
        (b"// public class Old\nclass Io { public class In {} }\npublic class Main {}", "Main"),
        (b"class Solution {}", "add"),
        (b"public class ..\\x {}", "add"),
    ],
)
def test_a_java_template_is_saved_under_the_name_of_its_public_class(text, name):
    assert Template(LANGUAGES_BY_KEY["java"], text).choose_file_name("add") == f"{name}.java"
