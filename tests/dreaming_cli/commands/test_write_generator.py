"""`stress --write-gen`."""

import json
from dataclasses import replace

import pytest

from grader.formats.package import EMPTY_TASK
from grader.stress.drafting.generator_draft import choose_example_inputs
from grader.task.cases import Case, GeneratorCall, InputRecipe
from tests.packages import make
from tests.support import dreaming, end_to_end, refusal, slow

READ = "input(); a = list(map(int, input().split()))\n"
FILES = {"a.py": READ + "print(max(a[:-1] or a))", "right.py": READ + "print(max(a))"}
SAMPLES = {"a_1.in": "4\n3 9 2 5", "a_1.ans": "9", "a_2.in": "3\r\n7 1 7\r\n", "a_2.ans": "7"}


@slow
@end_to_end
def test_a_drafted_generator_finds_a_failing_input(tmp_path):
    make(tmp_path, FILES | SAMPLES)
    shown = dreaming("stress", "a.py", "--write-gen", "g.py", cwd=tmp_path).stdout
    assert "Run: dreaming stress a.py --gen g.py\n" in shown
    options = ("--gen", "g.py", "--reference", "right.py", "--seconds", 300, "--json")
    options += ("--shrink-seconds", 0.01)
    found = json.loads(dreaming("stress", "a.py", *options, cwd=tmp_path).stdout)
    assert found["failure"]["verdict"] == "WA"


@pytest.mark.parametrize(
    ("files", "name", "ending"),
    [
        ({"brute.py": "pass"}, "gen.py", "Run: dreaming stress a.py\n"),
        ({}, "gen.py", "a.py\n   It needs a correct solution, which may be slow, in brute.py.\n"),
        pytest.param(
            {"brute.py": "pass"}, "g.py", "Run: dreaming stress a.py --gen g.py\n", marks=slow
        ),
        pytest.param({"b.py": "pass"}, "a_gen.py", "in a_brute.py.\n", marks=slow),
        pytest.param({"gen2.py": "pass"}, "gen.py", "a.py --gen gen.py\n", marks=slow),
        pytest.param(
            {"brute.py": "1", "naive.py": "2"},
            "gen.py",
            "--gen gen.py --reference BRUTE\n",
            marks=slow,
        ),
    ],
)
def test_the_message_shows_the_format_and_the_shortest_command(tmp_path, files, name, ending):
    make(tmp_path, {"a.py": FILES["a.py"]} | SAMPLES | files)
    shown = dreaming("stress", "a.py", "--write-gen", name, cwd=tmp_path).stdout
    assert "It prints:\n  n\n  (n values)\n" in shown
    assert ending in shown


def test_samples_come_first_and_large_or_generated_cases_are_left_out(tmp_path):
    make(tmp_path, {"small": "1\n", "sample": "100\n", "large": "1 " * 20_000, "part": "22\n"})
    recipes = {
        "joined": InputRecipe((tmp_path / "part",)),
        "made": InputRecipe((GeneratorCall(None),)),
    }
    cases = [
        Case(name, name, tmp_path / name, tmp_path / "answer", (), recipe=recipes.get(name))
        for name in ("large", "made", "joined", "small", "sample")
    ]
    examples = choose_example_inputs(replace(EMPTY_TASK, cases=tuple(cases)))
    assert [*examples.items()] == [("sample", b"100\n"), ("small", b"1\n"), ("joined", b"22\n")]


@pytest.mark.parametrize(
    ("samples", "arguments", "message"),
    [
        (SAMPLES, ["right.py"], "will not overwrite"),
        (SAMPLES, ["g.cpp"], "a name like gen.py"),
        (SAMPLES, ["random.py"], "would hide a Python module"),
        (SAMPLES, ["no/g.py"], "its folder does not exist"),
        (SAMPLES, ["g.py", "-o", "x.in"], "leave out --output"),
        ({}, ["g.py"], "no samples"),
        (
            SAMPLES | {"a_1.in": "7 7\n" + "5 6\n" * 30},
            ["g.py"],
            "cannot work out the input format",
        ),
    ],
)
def test_a_refusal_changes_no_file(tmp_path, samples, arguments, message):
    make(tmp_path, FILES | samples)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    assert message in refusal("stress", "a.py", "--write-gen", *arguments, cwd=tmp_path)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before
