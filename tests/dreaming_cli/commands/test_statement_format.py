"""`run` and `stress` take and show inputs as the statement writes them, without secret lines."""

import json

import pytest

from tests.grader.judge.test_statement_format import ANSWER_SECRET, SECRET, package
from tests.packages import RIGHT, make
from tests.support import dreaming, slow, write

MODEL = "def add(a, b):\n    return a + b"
FILES = {
    "wrong.py": "def add(a, b):\n    return (a + b) % 100",
    "model.py": MODEL,
    "gen.py": "import sys\nprint(70 + int(sys.argv[1]), 80)",
    "legal.py": "import sys\na, b = map(int, sys.stdin.read().split())\nassert min(a, b) > 0",
}


@pytest.fixture
def folder(tmp_path):
    make(tmp_path / "add", package() | {"solutions/model_solution/add.py": MODEL})
    return make(tmp_path, FILES)


def has_secrets(text):
    return SECRET in text or ANSWER_SECRET in text


@pytest.mark.parametrize("text", ["60 70\n", pytest.param(f"{SECRET}\n1\n60 70\n", marks=slow)])
def test_run_takes_either_format(text, folder):
    done = dreaming("run", "wrong.py", "--tests", "add", stdin=text.encode(), cwd=folder)
    assert (done.returncode, has_secrets(done.stdout)) == (1, False)
    assert "Output\n30\nExpected\n130\n" in done.stdout
    assert "line 3" not in done.stdout


@pytest.mark.parametrize("has_model", [False, True])
@slow
def test_the_kits_example_runs_with_its_answer(has_model, folder):
    if not has_model:
        (folder / "add/solutions/model_solution/add.py").unlink()
    done = dreaming(
        "run", "model.py", "add/attachments/examples/01.in", "--tests", "add", cwd=folder
    )
    assert (done.returncode, done.stderr) == (0, "")
    assert "Output\n3\nExpected\n3\n" in done.stdout


@pytest.mark.parametrize("options", [[], ["--gen", "gen.py", "--validator", "legal.py"]])
@slow
def test_stress_shows_and_saves_the_statements_format(options, folder):
    arguments = ["stress", "wrong.py", "--tests", "add", "--shrink-seconds", 1, *options]
    done = dreaming(*arguments, "-o", "small.in", "--json", cwd=folder)
    assert (done.returncode, has_secrets(done.stdout)) == (1, False)
    a, b = map(int, (folder / "small.in").read_text().split())
    assert (folder / "small.ans").read_text() == f"{a + b}\n"
    assert json.loads(done.stdout)["failure"]["output"] == f"{(a + b) % 100}\n"
    assert dreaming("run", "model.py", "small.in", "--tests", "add", cwd=folder).returncode == 0


@slow
def test_a_packages_validator_reads_the_header(folder):
    write(folder / "add/v.py", f"assert input() == '{SECRET}' and input()\n{FILES['legal.py']}")
    write(folder / "add/dreaming.yaml", "validator: v.py")
    arguments = ["--tests", "add", "--gen", "gen.py", "--shrink-seconds", 1, "--json"]
    failure = json.loads(dreaming("stress", "wrong.py", *arguments, cwd=folder).stdout)["failure"]
    assert (failure["unvalidated"], failure["not_shrunk_because"]) == (False, "")


@slow
def test_a_reference_with_no_grader_reads_the_statements_format(folder):
    write(folder / "brute", f"#!/usr/bin/env python3\n{RIGHT}").chmod(0o755)
    arguments = ["--tests", "add", "--gen", "gen.py", "--reference", "brute", "--seconds", 0.5]
    done = dreaming("stress", "model.py", *arguments, cwd=folder)
    assert (done.returncode, "No failure" in done.stdout) == (0, True), done.stderr
