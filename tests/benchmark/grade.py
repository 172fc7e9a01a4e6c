"""`dreaming grade` in its sandbox against `oj test`: the same binary and cases, one job each."""

import json
import os
import subprocess
import sys
import time
from importlib.metadata import version
from pathlib import Path

from dreaming_cli.forest import Forest
from dreaming_cli.solver import solve_to_answer_bytes
from dreaming_cli.task.generation.random_forests import random_problem
from dreaming_cli.task.generation.rng import PortableRandom
from tests.benchmark.timing import DREAMING, SCRIPTS, against, bare_loop, median_seconds, peak_mib
from tests.support import REFERENCE, TESTDATA, write


def small_cases(folder, count):
    rng = PortableRandom("benchmark")
    for index in range(count):
        problem = random_problem(rng, "forest", rng.integer_between(5, 30))
        write(folder / f"{index}.in", problem.to_input_bytes())
        write(folder / f"{index}.out", solve_to_answer_bytes(Forest(problem)))
    return folder


def keep_oj_offline(cache):
    """Write the file that keeps oj from asking the network for updates."""
    packages = ("online-judge-tools", "online-judge-api-client")
    fresh = {name: {"time": int(time.time()), "version": version(name)} for name in packages}
    write(cache / "online-judge-tools" / "pypi.json", json.dumps(fresh))


def run(scratch):
    if not (SCRIPTS / "oj").exists():
        sys.exit('This part needs oj: pip install -e ".[test,benchmark]"')
    cache, binary = Path(os.environ["XDG_CACHE_HOME"]), scratch / "reference"
    keep_oj_offline(cache)
    subprocess.run(["g++", "-O2", "-static", "-o", binary, REFERENCE], check=True)

    def ours(folder, jobs=1):
        return [DREAMING, "grade", folder, binary, "--sandbox", "on", "-j", str(jobs)]

    print("\ngrade beside oj test (targets: ratio 0.5 on 100 small cases, 1 on testdata/)")
    print("cases          floor       oj     ours  to floor  to oj        -j 2 gain  grader MiB")
    for name, folder, target in (
        ("100 small", small_cases(scratch / "100", 100), 0.5),
        ("1,000 small", small_cases(scratch / "1000", 1000), None),
        ("testdata/", TESTDATA, 1),
    ):
        peer = [SCRIPTS / "oj", "test", "-c", binary, "-d", folder]
        commands = [bare_loop(binary, folder, 1), peer, ours(folder), ours(folder, 2)]
        floor, oj, one_job, two_jobs = median_seconds(commands, 5)
        ratio = against(one_job / oj, target)
        print(
            f"{name:11} {floor:6.2f} s {oj:6.2f} s {one_job:6.2f} s {one_job / floor:9.2f} {ratio}",
            f"{one_job / two_jobs:10.2f} {peak_mib(ours(folder)):11.1f}",
        )
