"""A Kattis export keeps the task's own input validators."""

import shutil
import subprocess
import sys
from importlib.util import find_spec

import pytest

from tests import packages
from tests.grader.export.test_any_task import export
from tests.packages import RIGHT, make
from tests.support import dreaming, needs, slow

pytestmark = needs("g++")
LEGAL, ILLEGAL = 42, 43
READ = "import os, sys\na, b = map(int, sys.stdin.read().split())\n"
IN_CPP = """#include <cstdio>
#include "lib/most.h"
int main() { int a, b; return !(scanf("%d %d", &a, &b) == 2 && a <= MOST); }"""


def tps():
    files = packages.tps() | {
        "validator/all.cpp": IN_CPP,
        "validator/lib/most.h": "#define MOST 1000",
        "validator/small.py": READ + 'assert sys.argv[1] == "it\'s $small" and a <= 100',
    }
    files["subtasks.json"]["global_validators"] = ["all.cpp"]
    files["subtasks.json"]["subtasks"]["small"]["validators"] = ['small.py "it\'s $small"']
    return files


# In each task, the first number is at most 100 in subtask 1, and at most 1000 in subtask 2.
TASKS = {
    "TPS": tps(),
    "Italian": packages.italian()
    | {
        "gen/validator.py": "import os, sys\na, b = map(int, open(sys.argv[1]).read().split())\n"
        "assert a <= {'small': 100, 'large': 1000}[os.environ['TM_SUBTASK_NAME']]"
    },
    "Kattis": packages.kattis_legacy(lambda points: {"input_validator_flags": str(points)})
    | {
        "input_validators/v.py": READ
        + "sys.exit(42 if a <= (100 if sys.argv[1:] == ['35'] else 1000) else 43)",
        "input_validators/scripted/run": "#!/bin/sh\ngrep -q ' ' && exit 42",
    },
}


def built_validator(package, tmp_path):
    folder = shutil.copytree(package / "input_validators/validator", tmp_path / "a copy")
    subprocess.run(["./build"], cwd=folder, check=True)
    return lambda text, *flags: subprocess.run([folder / "run", *flags], input=text).returncode


@pytest.mark.parametrize(
    "name", [name if name == "Kattis" else pytest.param(name, marks=slow) for name in TASKS]
)
def test_each_group_is_validated_as_its_subtask_was(name, tmp_path):
    package = export(make(tmp_path / "add", TASKS[name]), "kattis")
    assert [path.name for path in (package / "input_validators").iterdir()] == ["validator"]
    validate = built_validator(package, tmp_path)
    inputs = [b"5 5\n", b"500 5\n", b"5000 5\n", b"junk\n"]
    assert [validate(text, "1") for text in inputs] == [LEGAL, ILLEGAL, ILLEGAL, ILLEGAL]
    assert [validate(text, "2") for text in inputs] == [LEGAL, LEGAL, ILLEGAL, ILLEGAL]
    assert [validate(text) for text in (inputs[0], inputs[-1])] == [LEGAL, ILLEGAL]


@slow
def test_we_can_validate_and_export_the_export(tmp_path):
    package = export(make(tmp_path / "add", TASKS["Italian"]), "kattis")
    assert dreaming("validate", package).returncode == 0
    assert built_validator(export(package, "kattis"), tmp_path)(b"500 5\n", "1") == ILLEGAL


@pytest.mark.skipif(not find_spec("checktestdata"), reason="checktestdata is not installed")
def test_a_checktestdata_grammar_is_copied(tmp_path):
    grammar = "INT(0, 1000) SPACE INT(0, 1000) NEWLINE EOF"
    files = packages.kattis_legacy() | {"input_validators/v.ctd": grammar}
    package = export(make(tmp_path / "add", files), "kattis")
    assert [path.read_text() for path in (package / "input_validators").iterdir()] == [grammar]


def test_a_validator_that_does_not_build_is_left_out_with_a_warning(tmp_path):
    source = make(tmp_path / "add", packages.kattis_legacy() | {"input_validators/v.c": "oops"})
    done = dreaming("export", source, "--format", "kattis", "-o", tmp_path / "out")
    assert done.returncode == 0
    assert "input validator is left out" in done.stderr
    assert "accepts anything" in done.stderr


@slow
@needs("pypy3", "lualatex", "tidy")
@pytest.mark.skipif(not find_spec("problemtools"), reason="problemtools is not installed")
def test_verifyproblem_runs_the_validator(tmp_path):
    files = TASKS["Kattis"] | {"submissions/accepted/right.py": RIGHT}
    package = export(make(tmp_path / "add", files), "kattis")
    command = [sys.executable, "-m", "problemtools.verifyproblem", package, "-p", "data"]
    assert subprocess.run(command).returncode == 0
    next(package.glob("data/secret/subtask1/*.in")).write_text("500 5\n")
    done = subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    assert "did not accept input" in done.stdout, done.stdout
