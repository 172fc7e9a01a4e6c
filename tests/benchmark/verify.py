"""`dreaming verify` against problemtools, on a Kattis package with labelled solutions."""

import os
import re
import shutil
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

from dreaming_cli.task.definition import read_resource
from tests.benchmark.timing import DREAMING, against, seconds
from tests.support import LOGIC_MISTAKES, SOLUTIONS, TESTDATA, write

MISTAKES = 8


def own_package(folder):
    """Write the export of testdata/, with solutions that each lose some subtasks."""
    limits = ("--memory-limit", "256")
    export = [DREAMING, "export", TESTDATA, "--format", "kattis", "-o", folder, *limits]
    subprocess.run(export, check=True, capture_output=True)
    (folder / ".timelimit").unlink()  # so that both derive it
    scoring = [path for path in LOGIC_MISTAKES if "subtasks: none" not in path.read_text()]
    for path in scoring[:MISTAKES]:
        parts = (
            read_resource("dreaming.h"),
            (SOLUTIONS / "forest.h").read_bytes(),
            path.read_bytes(),
        )
        whole = re.sub(rb'#include ".*"', b"", b"".join([*parts, read_resource("grader.c")]))
        write(folder / "submissions" / "partially_accepted" / path.name, whole)
    return folder


def run(scratch):
    if not find_spec("problemtools"):
        sys.exit('This part needs problemtools: pip install -e ".[test,kattis]"')
    package = os.environ.get("KATTIS_PACKAGE") or own_package(scratch / "dreaming")
    peer = [sys.executable, "-m", "problemtools.verifyproblem", package, "-p", "submissions"]
    print("\nverify beside verifyproblem -p submissions, with an empty cache (target: ratio 0.5)")
    print("jobs             verifyproblem      ours  ratio")
    for name, jobs in (("their defaults", []), ("two each", ["-j", "2"])):
        shutil.rmtree(Path(os.environ["XDG_CACHE_HOME"]) / "dreaming", ignore_errors=True)
        theirs, ours = seconds([*peer, *jobs]), seconds([DREAMING, "verify", package, *jobs])
        print(f"{name:16} {theirs:11.1f} s {ours:7.1f} s {against(ours / theirs, 0.5)}")
