"""The waits of practice, against what a contestant would otherwise type. Two jobs on each side."""

import os
import re
import shutil
import statistics
import time
from itertools import count
from pathlib import Path

from dreaming_cli.task.definition import resource
from tests.benchmark.grade import keep_oj_offline
from tests.benchmark.timing import DREAMING, SCRIPTS, against, seconds
from tests.support import SOLUTIONS, TESTDATA, processes_naming, write

ROUNDS = 5
FUNCTION = b"""int travelTime(int N, int M, int L, int A[], int B[], int T[]) {
    return answer(survey(N, M, A, B, T), L)%s
}
"""


def run(scratch):
    cache = Path(os.environ["XDG_CACHE_HOME"])
    keep_oj_offline(cache)
    source, binary, edits = scratch / "mine.cpp", scratch / "mine", count()
    compiler = ["g++", "-std=gnu++20", "-O2", "-static", "-o", binary, source]
    oj = [SCRIPTS / "oj", "test", "-j", "2", "-c", binary, "-d", TESTDATA]

    def grade(*solution, command=DREAMING):
        return [command, "grade", TESTDATA, *solution, "-j", "2", "--sandbox", "on"]

    def edit(ending):
        parts = ((SOLUTIONS / "forest.h").read_bytes(), FUNCTION % ending, resource("grader.c"))
        whole = re.sub(rb"#include .*", b"", b"".join(parts))
        write(source, b"#include <bits/stdc++.h>\n%s// edit %d\n" % (whole, next(edits)))

    def edit_and_score():
        edit(b";")
        return seconds(compiler) + seconds(oj), seconds(grade(source))

    def compile_error():
        edit(b"")
        return seconds(compiler, exit_code=1), seconds(grade(source), exit_code=1)

    def first_run():
        edit(b";")
        theirs = seconds(compiler)
        shutil.rmtree(cache / "dreaming", ignore_errors=True)
        ours = seconds([DREAMING, "run", source, "--sandbox", "on"])
        while processes_naming("grader.system.idle"):  # which would slow the next round
            time.sleep(0.1)
        return theirs, ours

    def first_grade():
        shutil.rmtree(cache / "dreaming" / "inputs")
        return seconds(oj), seconds(grade(binary))

    def built_in():
        return seconds(grade(command=os.environ["EARLIER_DREAMING"])), seconds(grade())

    rows = [
        ("first run, against g++", first_run, 1.5),
        ("edit and score, against g++ and oj test", edit_and_score, 0.35),
        ("first grade of a folder, against oj test", first_grade, 0.9),
        ("compile error, against g++", compile_error, 0.6),
    ]
    if "EARLIER_DREAMING" in os.environ:
        rows.append(("built-in solver, against the earlier copy", built_in, 0.6))
    print(f"\n{'practice, two jobs each':42}  theirs     ours  ratio        target")
    for name, measure, target in rows:
        times = [measure() for _ in range(ROUNDS + 1)][1:]  # after a warm-up
        theirs, ours = map(statistics.median, zip(*times, strict=True))
        print(f"{name:42} {theirs:5.2f} s {ours:6.2f} s", against(ours / theirs, target), target)
