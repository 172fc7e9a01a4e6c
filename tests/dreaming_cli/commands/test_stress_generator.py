"""How `stress` runs a generator: its arguments, the number of inputs and skipped seeds."""

import math
import os
from pathlib import Path

import click
import pytest

from dreaming_cli.commands.stress.generator_option import split_generator_command
from dreaming_cli.commands.stress.stress_command import _search_options
from tests.packages import make
from tests.support import dreaming, end_to_end, refusal, slow, write

ECHO = "print(input())"
on_unix = pytest.mark.skipif(os.name == "nt", reason="Windows forbids this file name")


@pytest.mark.parametrize(
    ("command", "path", "arguments"),
    [
        ("gen.py", "gen.py", ()),
        ('gen.py 5  "a b" -n', "gen.py", ("5", "a b", "-n")),
        ("my round/Ann's gen.py", "my round/Ann's gen.py", ()),
        ("my round/Ann's gen.py 5", "my round/Ann's gen.py", ("5",)),
        ('"my gen.py" 5', "my gen.py", ("5",)),
        pytest.param(r"a\gen.py 5", r"a\gen.py", ("5",), marks=on_unix),
    ],
)
def test_the_path_is_split_from_the_arguments(command, path, arguments, tmp_path, monkeypatch):
    monkeypatch.chdir(make(tmp_path, {path: "", "my": ""}))
    assert split_generator_command(command) == (Path(path), arguments)


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("python gen.py", "'python' does not exist"),
        ("", "'' does not exist"),
        (". 5", "is a folder"),
        ('gen.py "5', "check its quotes"),
    ],
)
def test_a_bad_generator_command_is_refused(command, message, tmp_path, monkeypatch):
    monkeypatch.chdir(write(tmp_path / "gen.py", "").parent)
    with pytest.raises(click.BadParameter, match=message):
        split_generator_command(command)


def test_a_count_removes_only_the_default_time_limit():
    def seconds(**given):
        values = dict.fromkeys(("subtask", "seed", "seconds", "shrink_seconds", "start", "count"))
        return _search_options(None, values | given).seconds

    assert (seconds(), seconds(count=5), seconds(count=5, seconds=3)) == (10, math.inf, 3)
    with pytest.raises(click.UsageError, match="either --from or --count"):
        seconds(count=5, start=Path("1.in"))


@end_to_end
def test_a_generator_gets_arguments_and_may_skip_seeds(tmp_path):
    generator = """import sys
seed, base = map(int, sys.argv[1:])
assert int(input()) == seed
sys.exit(75) if seed == 2 else print(base + seed)"""
    make(tmp_path, {"g.py": generator, "a.py": "print(min(int(input()), 53))", "r.py": ECHO})
    arguments = ("stress", "a.py", "--gen", "g.py 50", "--reference", "r.py", "--count")
    shown = dreaming(*arguments, 2, cwd=tmp_path).stdout
    assert "No failure in 2 inputs" in shown
    assert "The generator skipped 1 seed." in shown


def test_the_input_that_crashes_the_reference_is_shown_with_its_seed(tmp_path):
    make(tmp_path, {"g.py": "print(4242)", "a.py": ECHO, "r.py": "assert False"})
    shown = refusal("stress", "a.py", "--gen", "g.py", "--reference", "r.py", cwd=tmp_path)
    assert "Input\n4242\nError: the reference r.py fails on" in shown
    assert "g.py for seed " in shown


@slow
def test_the_repeated_command_keeps_the_arguments_and_the_count(tmp_path):
    make(tmp_path, {"g.py": "print(5)", "a.py": "print(0)", "r.py": ECHO})
    arguments = ("stress", "a.py", "--gen", "g.py 50", "--reference", "r.py", "--count", 2)
    assert dreaming(*arguments, cwd=tmp_path).stdout.endswith(
        "dreaming stress a.py --gen 'g.py 50' --reference r.py --seed 1 --count 2\n"
    )
