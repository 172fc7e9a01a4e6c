"""`grade CONTEST --class`, against its three classes in turn and against a larger class."""

import statistics

from tests.benchmark.timing import DREAMING, against, seconds
from tests.support import write

TASKS, CASES, ROUNDS = {"add": "+", "sub": "-", "mul": "*"}, 20, 3
SOURCE = """#include <stdio.h> // {0}
int main() {{ long a, b; scanf("%ld %ld", &a, &b); printf("%ld", a {1} b + (a == {0} % 30)); }}"""


def write_contest(top):
    for task, sign in TASKS.items():
        for a in range(1, CASES + 1):
            write(top / task / f"{a}.in", f"{a} 7")
            write(top / task / f"{a}.out", str({"+": a + 7, "-": a - 7, "*": a * 7}[sign]))
    return top


def write_class(top, size, first):
    """Write sources that no earlier round had, so that nothing is reused."""
    for number in range(first, first + size):
        for task, sign in TASKS.items():
            write(top / f"student-{number}" / f"{task}.c", SOURCE.format(number, sign))
    return top


def run(scratch):
    contest, classes = write_contest(scratch / "contest"), iter(range(0, 10**6, 300))

    def timed(paths, size):
        folder = write_class(scratch / f"class-{(first := next(classes))}", size, first)
        options = ("--class", folder, "-j", "2", "--sandbox", "on", "--json")
        return sum(seconds([DREAMING, "grade", path, *options], 1) for path in paths)

    timed([contest], 10)
    plans = (([contest], 10), ([contest / task for task in TASKS], 10), ([contest], 100))
    rounds = [[timed(*plan) for plan in plans] for _ in range(ROUNDS)]
    whole, in_turn, large = map(statistics.median, zip(*rounds, strict=True))
    print(f"\na contest of 3 tasks and 10 students: {whole:.1f} s")
    print(f"against its three classes in turn: {against(whole / in_turn, 1)}")
    print(f"100 students against 10: {against(large / whole, 10)}")
