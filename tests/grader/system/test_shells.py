"""Command lines for PowerShell and cmd. tests/portable types some of them into a real cmd."""

import os

import pytest

from grader.system.windows import shells
from tests.support import write


@pytest.mark.parametrize(
    ("word", "in_cmd", "in_powershell"),
    [
        (r"C:\tests\a.cpp", r"C:\tests\a.cpp", r"C:\tests\a.cpp"),
        ("it's & (so).py", '"it\'s & (so).py"', '"it\'s & (so).py"'),
        ("my tests\\", r'"my tests\\"', r'"my tests\\"'),
        ("-I..", '"-I.."', '"-I.."'),
        ("", '""', '""'),
        ("a%PATH%", '"a"^%"PATH"^%', "'a%PATH%'"),
        ("it's $(x)", '"it\'s $(x)"', "'it''s $(x)'"),
        ("\u2019$x", '"\u2019$x"', "'\u2019\u2019$x'"),
        ("a\nb", '"a?b"', '"a?b"'),
    ],
)
def test_a_word_stays_text_in_either_shell(word, in_cmd, in_powershell, monkeypatch):
    for is_cmd, quoted in ((True, in_cmd), (False, in_powershell)):
        monkeypatch.setattr(shells, "is_started_from_cmd", lambda is_cmd=is_cmd: is_cmd)
        assert shells.quote_argument(word) == quoted


def test_a_backslash_and_an_apostrophe_belong_to_a_path():
    line = r"""py "C:\my files\a.py" o'neil\b #1"""
    assert shells.split_command(line) == ["py", r"C:\my files\a.py", r"o'neil\b", "#1"]


def test_patterns_are_expanded_except_in_an_options_value(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("b.py", "a.py", "[1]/c.py"):
        write(tmp_path / name, "")
    words = ["*.py", "--case", "*.py", "[1]/*.py", "*.rs", 'my tests"']
    expanded = ["a.py", "b.py", "--case", "*.py", os.path.join("[1]", "c.py"), "*.rs", "my tests"]
    assert shells.expand_wildcards(words, ["--case"]) == expanded


def test_a_line_needs_no_operator_that_powershell_lacks():
    assert shells.rewrite_unix_line("g++ a.cpp && ./a < a.in") == ["g++ a.cpp", r"type a.in | .\a"]
