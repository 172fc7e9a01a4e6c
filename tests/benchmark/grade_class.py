"""`grade --class` on generated classes, against a shell loop over g++ and oj test."""

import os
import re
import subprocess
import time
from itertools import cycle
from pathlib import Path

from dreaming_cli.task.definition import read_resource
from tests.benchmark.grade import keep_oj_offline
from tests.benchmark.timing import DREAMING, SCRIPTS, against, seconds
from tests.support import LOGIC_MISTAKES, SOLUTIONS, TESTDATA, write

RIGHT = """int travelTime(int N, int M, int L, int A[], int B[], int T[]) {
    return answer(survey(N, M, A, B, T), L);
}
"""
ENDLESS = RIGHT.replace("return", "for (volatile int i = 0; i < N;) {}\n    return")
CRASH = RIGHT.replace("return", "vector<int>(1000).at(M);\n    return")
# Of every 30: 10 right, 12 wrong, 3 slow, 2 that crash, 2 that do not compile, 1 endless.
MIX = "rwwrswrcwrbwrwswrewrwcrwbrwswr"
LOOP = """for source in "$1"/*/*.cpp; do
    g++ -std=gnu++20 -O2 -static -o "$2" "$source" && "$3" test -j 2 --tle 1 -c "$2" -d "$4"
done; true"""
BUILDS = """cd "$1" && ls */*.cpp | xargs -P 2 -I @ g++ -std=gnu++20 -O2 -static -o @.out @; true"""


def write_class(folder, size):
    """Write whole programs that differ, so that oj can run them and no build is shared."""
    mistakes = cycle(path.read_text() for path in LOGIC_MISTAKES)
    slow = (SOLUTIONS / "partial" / "subtask5.cpp").read_text()
    kinds = {"r": RIGHT, "s": slow, "c": CRASH, "b": RIGHT.replace(";", ""), "e": ENDLESS}
    for number, kind in zip(range(1, size + 1), cycle(MIX)):
        function = kinds.get(kind) or next(mistakes)
        parts = ((SOLUTIONS / "forest.h").read_text(), function, read_resource("grader.c").decode())
        code = re.sub(r"#include .*\n|// .*", "", "".join(parts))
        text = f"// {number} of {size}\n#include <bits/stdc++.h>\n{code}"
        write(folder / f"student-{number:03}" / "dreaming.cpp", text)
    return folder


def seconds_and_own_mib(command):
    """Measure a command's time and its own peak memory. GNU time's peak would be a compiler's."""
    started, peak = time.perf_counter(), 0
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
        while process.poll() is None:
            status = Path(f"/proc/{process.pid}/status").read_text()
            peak = max([peak, *map(int, re.findall(r"VmHWM:\s+(\d+)", status))])
            time.sleep(0.02)
    assert process.returncode == 1
    return time.perf_counter() - started, peak / 1024


def run(scratch):
    keep_oj_offline(Path(os.environ["XDG_CACHE_HOME"]))
    print("\ngrade --class with two jobs (targets: repeat 0.05, 150 MiB, loop 0.33, growth 10)")
    print("students    first   repeat  ratio        own MiB")
    firsts = []
    for size in (30, 300):
        folder = write_class(scratch / f"class-{size}", size)
        options = ("-j", "2", "--sandbox", "on", "--json", "--csv", scratch / "scores.csv")
        command = [DREAMING, "grade", TESTDATA, "--class", folder, *options]
        (first, memory), (repeat, again) = (seconds_and_own_mib(command) for _ in range(2))
        figures = against(repeat / first, 0.05), against(max(memory, again), 150)
        print(f"{size:8} {first:6.1f} s {repeat:6.1f} s", *figures, flush=True)
        firsts.append(first)
    print(f"300 against 30: {against(firsts[1] / firsts[0], 10)}")
    places = (scratch / "class-30", scratch / "program", SCRIPTS / "oj", TESTDATA)
    loop = seconds(["sh", "-c", LOOP, "sh", *places])
    print(f"the loop over 30: {loop:.0f} s; ours against it: {against(firsts[0] / loop, 1 / 3)}")
    floor = seconds(["sh", "-c", BUILDS, "sh", scratch / "class-30"])
    print(f"g++ alone on 30, two at once: {floor:.0f} s; ours against it: {firsts[0] / floor:.2f}")
