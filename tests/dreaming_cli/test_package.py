"""The installed product, away from the checkout."""

import json
import os
import subprocess
import sys
import zipfile

import pytest

from tests.support import DREAMING, ROOT, end_to_end, slow, write


@end_to_end
def test_the_wheel_does_the_main_job_outside_the_checkout(sample, tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    site = tmp_path / "site"
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(site)
    assert "dreaming = " in next(site.glob("*.dist-info/entry_points.txt")).read_text()

    def run(*command):
        env = os.environ | {"PYTHONPATH": str(site)}
        return subprocess.check_output(command, cwd=sample, env=env, text=True)

    assert run(sys.executable, "-c", "import grader; print(grader.__file__)").startswith(str(site))
    assert json.loads(run(*DREAMING, "grade", ".", "--json"))["solutions"][0]["verdict"] == "AC"
    run(*DREAMING, "grade", ".", "--report", "../pages")
    assert (tmp_path / "pages" / "students" / "built-in.html").exists()
    assert "Wrote statement.md" in run(*DREAMING, "init", "../practice", "--lang", "python")
    assert "Wrote 1 case" in run(*DREAMING, "export", ".", "--format", "kattis", "-o", "../out")


@end_to_end
@pytest.mark.parametrize("solution", [["random.py"], pytest.param([], marks=slow)])
def test_a_contestants_files_shadow_nothing(solution, sample):
    for name in ("grader", "random", "json", "click", "signal", "select"):
        write(sample / f"{name}.py", "raise SystemExit('shadowed')")
    write(sample / "random.py", "import random, json; print(random.choice([18]))")
    done = subprocess.run([*DREAMING, "grade", ".", *solution], cwd=sample, capture_output=True)
    assert done.returncode == 0, done
