"""--verbose and --keep."""

import json
import os
import subprocess
import sys

import pytest

from tests.packages import RIGHT, cases, make
from tests.support import dreaming, refusal, slow, write, write_script

FILES = cases("{}.in", "{}.out") | {"sol.py": RIGHT, "notes.txt": "", "x\x1bc.in": "", ".hid": ""}
FAULTY = """import os, sys
a, b = map(int, input().split())
open("log.txt", "w").write("mine"); os.symlink("/etc/passwd", "link")
print("thinking", file=sys.stderr)
print((a + b) % 100)"""


def test_verbose_logs_to_standard_error_alone(tmp_path):
    folder = make(tmp_path / "t", FILES | dict.fromkeys(cases("{}.in", "{}.out", "23")))
    quiet, done = (dreaming("grade", folder, "--json", *more) for more in ((), ["--verbose"]))
    assert json.loads(done.stdout)["solutions"][0]["score"] == 100
    for words in ("notes.txt", ".hid", r"x\x1bc.in", "assumed for time_limit", "running in"):
        assert words in done.stderr
    assert ("\x1b" in done.stderr, "running in" in quiet.stderr) == (False, False)


@pytest.mark.parametrize(
    "line",
    [
        pytest.param("run t/sol.py --tests t", marks=slow),
        pytest.param("stress t/sol.py --tests t", marks=slow),
        pytest.param("verify t", marks=slow),
        "inspect t",
        "init mine --from t",
        "validate t",
        "export t --format cms -o out",
    ],
)
def test_every_command_that_loads_takes_verbose(line, tmp_path):
    make(tmp_path / "t", FILES)
    assert ".hid" in dreaming(*line.split(), "--verbose", cwd=tmp_path).stderr


@pytest.mark.parametrize(
    ("line", "repeated"),
    [
        ("grade t", "grade --cmd true t --time-limit 2 --case=1"),
        ("run 2 --tests t", "run --cmd true 2 --tests t --time-limit 2"),
    ],
)
def test_keep_saves_one_case_for_each_cause(line, repeated, tmp_path):
    make(tmp_path / "t", cases("{}.in", "{}.out"))
    dreaming(*line.split(), "--cmd", "true", "--keep", "kept", "--time-limit", 2, cwd=tmp_path)
    [folder] = (tmp_path / "kept").iterdir()
    assert f"dreaming {repeated}" in (folder / "repeat.sh").read_text()


@slow
@pytest.mark.parametrize("line", ["grade t a.py", "run a.py 3 --tests t", "run a.py --tests t"])
def test_keep_saves_a_failed_case_with_a_command_that_repeats_it(line, tmp_path):
    make(tmp_path / "t", FILES)
    write(tmp_path / "a.py", FAULTY)
    for _ in range(2):
        dreaming(
            *line.split(), "--keep", "kept", "--time-limit", 2, cwd=tmp_path, stdin=b"500 600\n"
        )
    first, _ = sorted((tmp_path / "kept").iterdir())
    texts = [(first / name).read_text() for name in ("input", "answer", "stdout", "stderr")]
    assert texts == ["500 600\n", "1100\n", "0\n", "thinking\n"]
    assert ((first / "folder/log.txt").read_text(), (first / "folder/link").exists()) == (
        "mine",
        False,
    )
    write_script(
        tmp_path / "bin/dreaming", f'#!/bin/sh\nexec {sys.executable} -m dreaming_cli "$@"'
    )
    path = f"{tmp_path / 'bin'}{os.pathsep}{os.environ['PATH']}"
    again = subprocess.run(
        [first / "repeat.sh"], capture_output=True, text=True, env=os.environ | {"PATH": path}
    )
    assert (again.returncode, "expected 1100, got 0" in again.stdout, "2 s" in again.stdout) == (
        1,
        True,
        True,
    )


@slow
def test_keep_saves_nothing_of_a_right_solution_and_is_not_for_a_class(tmp_path):
    folder = make(tmp_path / "t", FILES)
    assert dreaming("grade", folder, "--keep", tmp_path / "kept").returncode == 0
    assert not (tmp_path / "kept").exists()
    assert "--keep" in refusal("grade", folder, "--class", folder, "--keep", tmp_path / "kept")
