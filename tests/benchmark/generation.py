"""Making a task's tests, against Library Checker's own generate.py."""

import os
import re
import shutil
import subprocess
import sys
import time
from pathlib import Path

from tests.benchmark.timing import DREAMING, against, seconds

TASKS = ("sample/aplusb", "data_structure/unionfind", "data_structure/staticrmq")


def run(scratch):
    if "LIBRARY_CHECKER" not in os.environ:
        print(
            "\ngeneration is left out: set LIBRARY_CHECKER to a clone of library-checker-problems"
        )
        return
    clone, copy = Path(os.environ["LIBRARY_CHECKER"]), scratch / "library-checker"
    for folder in ("common", *TASKS):
        shutil.copytree(clone / folder, copy / folder)
    script = shutil.copy(clone / "generate.py", copy)
    print("\ngeneration beside generate.py, with an empty cache (targets: ratio 0.7, 100 MiB)")
    print("task                      generate.py  jobs      ours  ratio           MiB")
    for task in TASKS:
        theirs = seconds([sys.executable, script, copy / task / "info.toml"])
        for jobs in ("1", "2"):  # generate.py has only one
            command = [DREAMING, "grade", clone / task, "-j", jobs]
            ours = seconds(without_cache(command))
            print(f"{task:25} {theirs:9.1f} s {jobs:>5} {ours:7.1f} s", end=" ")
            print(against(ours / theirs, 0.7), end=" ")
            print(against(own_peak_mib(without_cache(command)), 100) if jobs == "2" else "")


def without_cache(command):
    shutil.rmtree(Path(os.environ["XDG_CACHE_HOME"]) / "dreaming", ignore_errors=True)
    return command


def own_peak_mib(command):
    """Watch the process alone, since GNU time would count its compilers too."""
    peak = 0
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
        while process.poll() is None:
            status = Path(f"/proc/{process.pid}/status").read_text()
            peak = max([peak, *map(int, re.findall(r"VmHWM:\s*(\d+)", status))])
            time.sleep(0.02)
    return peak / 1024
