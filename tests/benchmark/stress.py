"""How fast `dreaming stress` finds and shrinks each logic mistake, over several seeds."""

import os
import re
import statistics
import subprocess
import time

from tests.benchmark.timing import DREAMING, against
from tests.support import LOGIC_MISTAKES, REFERENCE

SEEDS = range(1, 6)


def inputs_a_second(command):
    done = subprocess.run([command, "stress", REFERENCE], capture_output=True, text=True)
    tried, seconds = re.search(r"in ([\d,]+) inputs .* ([\d.]+) s", done.stdout).groups()
    return int(tried.replace(",", "")) / float(seconds)


def run(scratch):
    commands = [DREAMING, *filter(None, [os.environ.get("EARLIER_DREAMING")])]
    rates = [[inputs_a_second(each) for each in commands] for _ in range(5)]
    ours, *theirs = map(statistics.median, zip(*rates, strict=True))
    print(f"\ninputs a second: {ours:.0f}", *(f"against the earlier {n:.0f}" for n in theirs))
    searches, totals, sizes = [], [], []
    for path in LOGIC_MISTAKES:
        for seed in SEEDS:
            started = time.perf_counter()
            command = [DREAMING, "stress", path, "--seed", str(seed), "--seconds", "60"]
            text = subprocess.run(command, capture_output=True, text=True).stdout
            totals.append(time.perf_counter() - started)
            search, size = re.search(r"after ([\d.]+) s\. Shrunk .*?to (\d+) ", text).groups()
            searches.append(float(search))
            sizes.append(int(size))
    print(f"\nstress on {len(LOGIC_MISTAKES)} logic mistakes, {len(SEEDS)} seeds each; the worst:")
    print(f"seconds to find (target 4)      {against(max(searches), 4)}")
    print(f"billabongs left (target 8)      {against(max(sizes), 8)}")
    print(f"seconds with build and shrink   {max(totals):5.2f}")
