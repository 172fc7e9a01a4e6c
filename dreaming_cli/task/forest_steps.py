"""The shrinking steps for Dreaming. Each yields simpler forests that are still valid inputs."""

from collections.abc import Callable, Collection, Iterator, Sequence
from functools import partial
from itertools import combinations
from typing import TypeVar

from dreaming_cli.forest import Forest
from dreaming_cli.problem import Problem, find_leader
from dreaming_cli.task.bounds import CONTEST_DAYS
from dreaming_cli.task.parsed_input import to_input, to_problem
from dreaming_cli.task.traits import list_trees, notable_traits
from grader.task.toolkit import LARGE_SIZE, Shrinker

Item = TypeVar("Item")
Step = Callable[[Problem], Iterator[Problem]]

COARSE_PARTS = 16
MAX_FUSED_TRAILS = 500
FEW_TRAILS = 24  # up to this M, there is time for steps that are quadratic in M


def _chunks(items: Sequence[Item], coarse: bool) -> Iterator[Sequence[Item]]:
    """Yield all of `items`, then its halves, its quarters and so on, down to single items.

    If `coarse`, stop before the chunks are smaller than 1/COARSE_PARTS of the items.
    """
    size = len(items)
    while size and not (coarse and size * COARSE_PARTS < len(items)):
        for start in range(0, len(items), size):
            yield items[start : start + size]
        size = (size + 1) // 2 if size > 1 else 0


def _without_billabongs(problem: Problem, removed: Collection[int]) -> Problem:
    """Remove some billabongs and their trails, and renumber the others in the same order."""
    kept = (billabong for billabong in range(problem.n) if billabong not in removed)
    label = {billabong: index for index, billabong in enumerate(kept)}
    trails = [(label[a], label[b], t) for a, b, t in problem.trails() if a in label and b in label]
    return Problem.from_trails(len(label), problem.new_days, trails)


def _with_trails_contracted(problem: Problem, indexes: Collection[int]) -> Problem:
    """Contract the trails at `indexes`, merging both ends of each into the lower-numbered one."""
    merged_into = list(range(problem.n))
    find = partial(find_leader, merged_into)
    removed = set()
    for index in indexes:
        low, high = sorted((find(problem.a[index]), find(problem.b[index])))
        merged_into[high] = low
        removed.add(high)
    trails = [(find(a), find(b), days) for a, b, days in problem.trails() if find(a) != find(b)]
    return _without_billabongs(Problem.from_trails(problem.n, problem.new_days, trails), removed)


def _with_days(problem: Problem, days: Sequence[int]) -> Problem:
    """Return the problem with new durations: days[0] is L, and the rest are the T values."""
    return Problem(problem.n, days[0], problem.a, problem.b, tuple(days[1:]))


def keep_a_prefix(problem: Problem) -> Iterator[Problem]:
    """Yield the first 1/64, 1/8 and 1/2 of a large forest, tree by tree in breadth-first order."""
    if problem.n > LARGE_SIZE:
        order = [billabong for tree in list_trees(problem) for billabong in tree]
        for parts in (64, 8, 2):
            yield _without_billabongs(problem, set(order[problem.n // parts :]))


def drop_trees(problem: Problem, coarse: bool) -> Iterator[Problem]:
    for chunk in _chunks(list_trees(problem), coarse):
        removed = {billabong for tree in chunk for billabong in tree}
        if len(removed) < problem.n:
            yield _without_billabongs(problem, removed)


def drop_leaves(problem: Problem, coarse: bool) -> Iterator[Problem]:
    forest = Forest(problem)
    leaves = [
        billabong
        for billabong in range(problem.n)
        if sum(1 for _ in forest.neighbours(billabong)) == 1
    ]
    for chunk in _chunks(leaves, coarse):
        if len(chunk) < problem.n:
            yield _without_billabongs(problem, set(chunk))


def contract_trails(problem: Problem, coarse: bool) -> Iterator[Problem]:
    for chunk in _chunks(range(problem.m), coarse):
        yield _with_trails_contracted(problem, chunk)


def shorten_every_tree(problem: Problem) -> Iterator[Problem]:
    """Contract the same fraction of every tree, because a failure often needs balanced trees."""
    positions = {
        billabong: (index, len(tree))
        for tree in list_trees(problem)
        for index, billabong in enumerate(tree)
    }
    outer_ends = [max(positions[a], positions[b]) for a, b, _ in problem.trails()]
    for parts in (2, 3, 4, 8):
        for part in range(parts):
            chunk = [
                index
                for index, (rank, size) in enumerate(outer_ends)
                if rank * parts // size == part
            ]
            if chunk:
                yield _with_trails_contracted(problem, chunk)


def fuse_trails(problem: Problem) -> Iterator[Problem]:
    """Merge two adjacent trails into one with their total days, so long trips keep their length."""
    if problem.m > MAX_FUSED_TRAILS:
        return
    trails_at: list[list[int]] = [[] for _ in range(problem.n)]
    for index, (a, b, _) in enumerate(problem.trails()):
        trails_at[a].append(index)
        trails_at[b].append(index)
    for adjacent in trails_at:
        if len(adjacent) == 2 or problem.m <= FEW_TRAILS:
            for first, second in combinations(adjacent, 2):
                days = [problem.new_days, *problem.t]
                days[first + 1] = days[second + 1] = problem.t[first] + problem.t[second]
                divisor = -(-max(days) // CONTEST_DAYS)
                fused = _with_days(problem, [max(1, value // divisor) for value in days])
                yield _with_trails_contracted(fused, [first])
                yield _with_trails_contracted(fused, [second])


def contract_two_trails(problem: Problem) -> Iterator[Problem]:
    if problem.m <= FEW_TRAILS:
        for pair in combinations(range(problem.m), 2):
            yield _with_trails_contracted(problem, pair)


def cut_trails(problem: Problem) -> Iterator[Problem]:
    """Yield the problem with each single trail removed, which splits a tree in two."""
    if problem.m <= FEW_TRAILS:
        trails = list(problem.trails())
        for cut in range(problem.m):
            yield Problem.from_trails(problem.n, problem.new_days, trails[:cut] + trails[cut + 1 :])


def scale_days(problem: Problem) -> Iterator[Problem]:
    """Lower L and every T together, mostly in ways that keep their ratios or their order."""
    days = [problem.new_days, *problem.t]
    rank = {value: index for index, value in enumerate(sorted(set(days)), 1)}
    options = [[1] * len(days), [rank[value] for value in days]]
    options += [[-(-value // divisor) for value in days] for divisor in (1000, 100, 10, 3, 2)]
    options += [[max(1, value * 3 // 4) for value in days]]
    for lowered in options:
        if lowered != days:
            yield _with_days(problem, lowered)


def lower_days(problem: Problem, coarse: bool) -> Iterator[Problem]:
    """Lower L or a group of T values: first to 1, and unless `coarse`, by ever smaller amounts."""
    days = [problem.new_days, *problem.t]
    groups = [[0], *_chunks(range(1, len(days)), coarse)]
    if not coarse and problem.m <= FEW_TRAILS // 2:
        groups += combinations(range(len(days)), 2)
    for group in groups:
        amount = max(days[index] for index in group) - 1
        while amount:
            lowered = days.copy()
            for index in group:
                lowered[index] = max(1, days[index] - amount)
            yield _with_days(problem, lowered)
            amount = 0 if coarse else amount // 2


def renumber(problem: Problem) -> Iterator[Problem]:
    """Number the billabongs tree by tree, and sort the trails with the lower end first."""
    order = [billabong for tree in list_trees(problem) for billabong in tree]
    trails = list(problem.trails())
    for label in ({old: new for new, old in enumerate(order)}, range(problem.n)):
        relabelled = [(label[a], label[b], days) for a, b, days in trails]
        oriented = [(min(a, b), max(a, b), days) for a, b, days in relabelled]
        for reordered in (sorted(oriented), oriented, sorted(relabelled)):
            if reordered < trails:
                yield Problem.from_trails(problem.n, problem.new_days, reordered)


# Cheap steps that remove a lot come first, because the thorough ones are slow on a large input.
STEPS: tuple[Step, ...] = (
    keep_a_prefix,
    partial(drop_trees, coarse=True),
    shorten_every_tree,
    partial(contract_trails, coarse=True),
    partial(drop_leaves, coarse=True),
    scale_days,
    fuse_trails,
    partial(lower_days, coarse=True),
    partial(drop_trees, coarse=False),
    partial(drop_leaves, coarse=False),
    partial(contract_trails, coarse=False),
    contract_two_trails,
    cut_trails,
    partial(lower_days, coarse=False),
    renumber,
)


def _apply_to_text(step: Step, text: bytes) -> Iterator[bytes]:
    return map(to_input, step(to_problem(text)))


SHRINKER = Shrinker(
    steps=[partial(_apply_to_text, step) for step in STEPS],
    size=lambda text: to_problem(text).n,
    traits=lambda text: (
        (trait, to_input(variant)) for trait, variant in notable_traits(to_problem(text))
    ),
)
