"""What `grade` adds to the runs themselves, and how finding a task grows with the download."""

import subprocess
import sys
import zipfile

from tests.benchmark.timing import DREAMING, against, bare_loop, median_seconds
from tests.support import REFERENCE, TESTDATA, copy_cases, write

# Of the commands that are meant to be refused.
EXIT_CODES = {"list 100 tasks": [2, 2], "refuse 60,000 files": [0, 2]}


def contest(folder, tasks):
    for task in range(tasks):
        for name in (f"{case}.{end}" for case in range(40) for end in ("in", "out")):
            write(folder / f"problem{task}" / name, "1\n")
    return folder


def practice_folder(folder, sources):
    """Write a folder with two tests for each source, and return one of the sources."""
    for number in range(sources):
        for name in (f"p{number}x_{case}.{end}" for case in (1, 2) for end in ("in", "ans")):
            write(folder / name, "1\n")
        source = write(folder / f"p{number}x.py", "print(1)")
    return source


def run(scratch):
    binary, archive = scratch / "reference", scratch / "many.zip"
    subprocess.run(["g++", "-O2", "-static", "-o", binary, REFERENCE], check=True)
    two = copy_cases(scratch / "two", "sample.*", "edge-four-lone.*")
    with zipfile.ZipFile(archive, "w") as file:
        for number in range(60_000):
            file.writestr(f"tests/{number}.in", "")
    python, grade = [sys.executable, "-c"], [DREAMING, "grade", "--sandbox", "on"]
    rows = {
        "two tiny cases": (
            [*python, "import click, rich.console, rich.table"],
            [*grade, two, binary],
            2.5,
        ),
        "testdata/, two jobs": (
            bare_loop(binary, TESTDATA, 2),
            [*grade, TESTDATA, binary, "-j", "2"],
            1.5,
        ),
        "list 100 tasks": (
            [*grade, contest(scratch / "10", 10), binary],
            [*grade, contest(scratch / "100", 100), binary],
            10,
        ),
        "2,000 sources": (
            [*grade, practice_folder(scratch / "200", 200)],
            [*grade, practice_folder(scratch / "2000", 2000)],
            10,
        ),
        "refuse 60,000 files": (
            [*python, "import sys, zipfile; zipfile.ZipFile(sys.argv[1])", archive],
            [*grade, archive, binary],
            2,
        ),
    }
    print("\nstart and finding        against     ours  ratio        target")
    for name, (other, ours, target) in rows.items():
        codes = EXIT_CODES.get(name)
        base, own = median_seconds([other, ours], 15, codes)
        print(f"{name:22} {base:7.3f} s {own:6.3f} s {against(own / base, target)} {target:6}")
