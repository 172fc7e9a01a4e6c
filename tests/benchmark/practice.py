"""The waits of practice, against their floor and against `oj test`. Two jobs on each side."""

import os
import re
import shutil
import statistics
import time
from itertools import count
from pathlib import Path

from dreaming_cli.task.definition import read_resource
from tests.benchmark.grade import keep_oj_offline
from tests.benchmark.timing import DREAMING, SCRIPTS, against, bare_loop, median_seconds, seconds
from tests.support import SOLUTIONS, TESTDATA, copy_cases, processes_naming, write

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
    oj = [SCRIPTS / "oj", "test", "-j", "2", "-c", binary, "-d"]
    loop, sample = bare_loop(binary, TESTDATA, 2), copy_cases(scratch / "sample", "sample.*")

    def grade(*solution, command=DREAMING):
        return [command, "grade", TESTDATA, *solution, "-j", "2", "--sandbox", "on"]

    def edit(ending):
        parts = (
            (SOLUTIONS / "forest.h").read_bytes(),
            FUNCTION % ending,
            read_resource("grader.c"),
        )
        whole = re.sub(rb"#include .*", b"", b"".join(parts))
        write(source, b"#include <bits/stdc++.h>\n%s// edit %d\n" % (whole, next(edits)))

    # Each of these returns the seconds of the floor, of g++ and oj, and of our command.
    def edit_and_score():
        edit(b";")
        build = seconds(compiler)
        return build + seconds(loop), build + seconds([*oj, TESTDATA]), seconds(grade(source))

    def compile_error():
        edit(b"")
        build = seconds(compiler, exit_code=1)
        return build, build, seconds(grade(source), exit_code=1)

    def first_run():
        edit(b";")
        build = seconds(compiler)
        theirs = build + seconds([*oj, sample])
        shutil.rmtree(cache / "dreaming", ignore_errors=True)
        ours = seconds([DREAMING, "run", source, "--sandbox", "on"])
        while processes_naming("grader.system.idle"):  # which would slow the next round
            time.sleep(0.1)
        return build, theirs, ours

    def first_grade():
        shutil.rmtree(cache / "dreaming" / "inputs")
        return seconds(loop), seconds([*oj, TESTDATA]), seconds(grade(binary))

    print(f"\n{'practice, two jobs each':24}   floor  with oj     ours  to floor  to oj")
    for name, measure, floor_target, oj_target in (
        ("first run", first_run, 1.5, None),
        ("edit and score", edit_and_score, None, 0.45),
        ("first grade of a folder", first_grade, None, 0.9),
        ("compile error", compile_error, 0.6, None),
    ):
        times = [measure() for _ in range(ROUNDS + 1)][1:]  # after a warm-up
        floor, theirs, ours = map(statistics.median, zip(*times, strict=True))
        ratios = against(ours / floor, floor_target), against(ours / theirs, oj_target)
        print(f"{name:24} {floor:5.2f} s {theirs:6.2f} s {ours:6.2f} s", *ratios)
    if earlier := os.environ.get("EARLIER_DREAMING"):
        for name, solution in (("built-in solver", ()), ("a binary", (binary,))):
            theirs, ours = median_seconds([grade(*solution, command=earlier), grade(*solution)], 5)
            print(f"{name}, against the earlier copy: {ours / theirs:.2f}")
