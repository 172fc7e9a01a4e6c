"""`dreaming solve` against a process that only imports click and parses the file."""

import sys

from dreaming_cli.task.generation.rng import PortableRandom
from dreaming_cli.task.generation.shapes import assemble_forest, generate_random_tree
from tests.benchmark.timing import DREAMING, against, median_seconds, peak_mib
from tests.support import write

BASELINE = "import click, sys; list(map(int, open(sys.argv[1], 'rb').read().split()))"
# Each tree's shape, and the number of trees for a given N.
FORESTS = {
    "bushy forest": ("bushy", lambda n: 20),
    "two paths": ("path", lambda n: 2),
    "star": ("star", lambda n: 1),
    "one path": ("path", lambda n: 1),
    "tiny trees": ("path", lambda n: n // 2),
}


def write_forest(path, shape, count, n):
    rng = PortableRandom("benchmark")
    trees = [generate_random_tree(rng, shape, n // count(n), "any") for _ in range(count(n))]
    return write(path, assemble_forest(rng, trees, 77, "shuffled").to_input_bytes())


def run(scratch):
    print("\nsolve at N = 100,000 (targets: ratio 1.5, 40 MiB), and growth to N = 1,000,000")
    print("forest        baseline    solve  ratio          MiB        time x  memory x")
    for name, forest in FORESTS.items():
        path = write_forest(scratch / "full.in", *forest, 100_000)
        full = [DREAMING, "solve", path]
        tenfold = [DREAMING, "solve", write_forest(scratch / "tenfold.in", *forest, 1_000_000)]
        baseline, solve = median_seconds([[sys.executable, "-c", BASELINE, path], full], 21)
        before, after = median_seconds([full, tenfold], 5)
        memory = peak_mib(full)
        print(
            f"{name:12} {baseline:7.3f} s {solve:6.3f} s {against(solve / baseline, 1.5)}",
            f"{against(memory, 40)} {after / before:7.1f} {peak_mib(tenfold) / memory:9.1f}",
        )
