import ast
import inspect
import subprocess
import sys

import pytest

from dreaming_cli.single_file import build_validator_script
from dreaming_cli.solver import measure_tree
from tests.support import SAMPLE, TESTDATA, dreaming, end_to_end, grade, needs, pythons, slow, write

QUICK_PYTHON = min(pythons(8), key=lambda python: "/3.8." not in python)  # the oldest, if installed


@pytest.fixture(scope="module")
def bundle(tmp_path_factory):
    path = tmp_path_factory.mktemp("bundle") / "submit.py"
    assert dreaming("bundle", "-o", path).returncode == 0
    return path


@end_to_end
def test_it_is_the_solvers_own_source_in_python_3_8_syntax(bundle):
    assert ast.parse(bundle.read_text(), feature_version=(3, 8))
    assert inspect.getsource(measure_tree) in bundle.read_text()
    assert dreaming("bundle").stdout == bundle.read_text()


@pytest.mark.parametrize(
    "python",
    [
        QUICK_PYTHON,
        *(pytest.param(python, marks=slow) for python in pythons(8) if python != QUICK_PYTHON),
        pytest.param("pypy3", marks=[slow, needs("pypy3")]),
    ],
)
def test_it_runs_alone(python, bundle, tmp_path):
    def run(stdin):
        command = [python, "-I", "-S", bundle]
        return subprocess.run(command, input=stdin, capture_output=True, cwd=tmp_path)

    large = TESTDATA / "size-100000-trees-brooms.in"
    write(tmp_path / "dreaming.in", large.read_bytes())
    assert run(SAMPLE).stdout == b"18\n"
    assert run(b"").stdout == large.with_suffix(".out").read_bytes()
    refused = run(b"2 1 1\n1 1 1\n")
    assert (refused.returncode, b"line 2" in refused.stderr) == (2, True)


@slow
def test_it_scores_100(bundle):
    assert grade(TESTDATA, bundle)["score"] == 100


def test_a_small_input_needs_none_of_the_slow_imports(bundle):
    command = [sys.executable, "-I", "-S", "-X", "importtime", bundle]
    done = subprocess.run(command, input=SAMPLE, capture_output=True)
    loaded = {line.split()[-1] for line in done.stderr.decode().splitlines()}
    assert (done.stdout, "array" in loaded) == (b"18\n", True)
    assert not loaded & {"json", "re", "typing"}


@pytest.mark.parametrize(
    ("data", "subtasks", "exit_code"),
    [(SAMPLE, ["5", "6"], 42), (SAMPLE, ["5", "4"], 43), (SAMPLE.rstrip(), [], 43)],
    ids=["legal", "another subtask", "no last newline"],
)
def test_the_validator_runs_alone(data, subtasks, exit_code, tmp_path):
    command = [
        sys.executable,
        "-I",
        "-S",
        write(tmp_path / "v.py", build_validator_script()),
        *subtasks,
    ]
    assert subprocess.run(command, input=data, capture_output=True).returncode == exit_code
