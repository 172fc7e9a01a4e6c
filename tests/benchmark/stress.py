"""How fast `dreaming stress` finds and shrinks each logic mistake, over several seeds."""

import re
import subprocess
import time

from tests.benchmark.timing import DREAMING, against
from tests.support import LOGIC_MISTAKES

SEEDS = range(1, 6)


def run(scratch):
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
