"""tests/portable under Wine, with the Windows builds of Python and g++ and our own wheel."""

import shutil
import subprocess
import sys

import pytest

from tests.support import ROOT, needs, slow

WINE = ROOT / ".wine"


def as_windows(path):
    return "Z:" + str(path).replace("/", "\\")


@slow
@needs("wine")
@pytest.mark.skipif(not (WINE / "wheels").is_dir(), reason=".ci/wine has not been run")
def test_the_portable_tests_pass_on_windows_builds(tmp_path):
    def wine(*command):
        path = [tmp_path / "venv/Scripts", WINE / "gcc/Library/mingw-w64/bin"]
        env = {"WINEPREFIX": str(WINE / "prefix"), "WINEPATH": ";".join(map(as_windows, path))}
        env |= {"WINEDEBUG": "-all", "LC_ALL": "C.UTF-8"}
        env["WINEDLLOVERRIDES"] = "mscoree,mshtml,wbemprox="  # the last crashes pip and pytest
        # Under Wine, Python does not start on some other kinds of stream.
        streams = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE}
        done = subprocess.run(
            ["wine", *command], cwd=tmp_path, env=env, stderr=subprocess.STDOUT, **streams
        )
        assert done.returncode == 0, done.stdout.decode(errors="replace")
        return done.stdout

    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    for folder in ("tests", "testdata", "dreaming_cli/task/resources"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, tmp_path)
    wine(WINE / "python/python.exe", "-m", "venv", "venv")
    python, [wheel] = "venv/Scripts/python.exe", tmp_path.glob("*.whl")
    wheels = ("--no-index", "--find-links", as_windows(WINE / "wheels"))
    wine(python, "-m", "pip", "install", *wheels, wheel.name, "pytest", "hypothesis")
    shown = wine(python, "-m", "pytest", "tests/portable", "-o", "addopts=", "--no-skips")
    assert b"platform win32" in shown
