"""The CPU time of several kinds of Java program, under our JVM flags and the alternatives."""

import os
import statistics
import subprocess
from pathlib import Path

from dreaming_cli.task.definition import make_task
from grader.languages.java import QUICK_JIT, Java
from tests.support import TESTDATA

ROUNDS = 9
# The class with its arguments, and its case.
KINDS = {
    "Scanner, lists, recursion": ("Recursive", "size-100000-paths-equal-max"),
    "streams, hash maps": ("Streams", "size-100000-forest-small-trees"),
    "flat arrays": ("Flat", "size-100000-paths-equal-max"),
    "quadratic sweeps": ("Flat quadratic", "size-3000-trees-bushy"),
    "modular arithmetic": ("Arithmetic", "sample"),
}
# Our flags that each column swaps, and for what.
SWAPS = {
    "ours": {},
    "both JITs": {QUICK_JIT: "-XX:TieredStopAtLevel=4"},
    "serial GC": {"-XX:+UseG1GC": "-XX:+UseSerialGC"},
}


def cpu_seconds(command, case):
    before = os.times()
    with open(TESTDATA / f"{case}.in") as stdin:
        subprocess.run(command, stdin=stdin, stdout=subprocess.DEVNULL, check=True)
    after = os.times()
    return sum(after[2:4]) - sum(before[2:4])


def run(scratch):
    classes, java = scratch / "classes", Java((".java",))
    sources = Path(__file__).with_name("java").glob("*.java")
    subprocess.run(["javac", "-d", classes, *sources], check=True, capture_output=True)
    *flags, _ = java.describe_built_program(
        java.find_toolchain(make_task()), classes, "", make_task()
    ).argv
    print(f"\nJava ({java.find_toolchain(make_task()).label}): CPU seconds, then ratios to that")
    print(f"{'':26}", *(f"{name:>10}" for name in SWAPS))
    for kind, (arguments, case) in KINDS.items():
        commands = [
            [*(swap.get(flag, flag) for flag in flags), *arguments.split()]
            for swap in SWAPS.values()
        ]
        times = [[cpu_seconds(command, case) for command in commands] for _ in range(ROUNDS)]
        ours, *others = (statistics.median(column) for column in zip(*times, strict=True))
        print(f"{kind:26} {ours:8.2f} s", *(f"{other / ours:10.2f}" for other in others))
