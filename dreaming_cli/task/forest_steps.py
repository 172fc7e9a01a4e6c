"""Steps that make a forest simpler while it stays valid and within the contest's bounds."""

from collections.abc import Callable, Collection, Iterator, Sequence
from functools import partial
from itertools import combinations
from typing import TypeVar

from dreaming_cli.forest import Forest
from dreaming_cli.problem import Problem, find_leader
from dreaming_cli.task.bounds import CONTEST_DAYS
from dreaming_cli.task.parsed_input import to_input, to_problem
from dreaming_cli.task.traits import list_trees, traits
from grader.task.toolkit import LARGE_SIZE, Shrinker

Item = TypeVar("Item")
Step = Callable[[Problem], Iterator[Problem]]

COARSE_PARTS = 16
MAX_FUSED_TRAILS = 500
FEW_TRAILS = 24  # up to here, steps that are quadratic in M are affordable


def _chunks(items: Sequence[Item], coarse: bool) -> Iterator[Sequence[Item]]:
    """Yield all of `items`, then halves, quarters and so on: to single items, unless `coarse`."""
    size = len(items)
    while size and not (coarse and size * COARSE_PARTS < len(items)):
        for start in range(0, len(items), size):
            yield items[start : start + size]
        size = (size + 1) // 2 if size > 1 else 0


def _without(problem: Problem, gone: Collection[int]) -> Problem:
    """Remove billabongs and their trails. The others keep their order."""
    kept = (billabong for billabong in range(problem.n) if billabong not in gone)
    label = {billabong: index for index, billabong in enumerate(kept)}
    trails = [(label[a], label[b], t) for a, b, t in problem.trails() if a in label and b in label]
    return Problem.from_trails(len(label), problem.new_days, trails)


def _contracted(problem: Problem, indexes: Collection[int]) -> Problem:
    """Merge the two ends of each of these trails into the lower-numbered one."""
    merged_into = list(range(problem.n))
    find = partial(find_leader, merged_into)
    gone = set()
    for index in indexes:
        low, high = sorted((find(problem.a[index]), find(problem.b[index])))
        merged_into[high] = low
        gone.add(high)
    trails = [(find(a), find(b), days) for a, b, days in problem.trails() if find(a) != find(b)]
    return _without(Problem.from_trails(problem.n, problem.new_days, trails), gone)


def _with_days(problem: Problem, days: Sequence[int]) -> Problem:
    """Give a problem other days: first L, then each T."""
    return Problem(problem.n, days[0], problem.a, problem.b, tuple(days[1:]))


def keep_a_part(problem: Problem) -> Iterator[Problem]:
    """Keep the first trees of a large forest and the top of the next, which is quick to try."""
    if problem.n > LARGE_SIZE:
        order = [billabong for tree in list_trees(problem) for billabong in tree]
        for parts in (64, 8, 2):
            yield _without(problem, set(order[problem.n // parts :]))


def drop_trees(problem: Problem, coarse: bool) -> Iterator[Problem]:
    for chunk in _chunks(list_trees(problem), coarse):
        gone = {billabong for tree in chunk for billabong in tree}
        if len(gone) < problem.n:
            yield _without(problem, gone)


def drop_leaves(problem: Problem, coarse: bool) -> Iterator[Problem]:
    forest = Forest(problem)
    leaves = [v for v in range(problem.n) if sum(1 for _ in forest.neighbours(v)) == 1]
    for chunk in _chunks(leaves, coarse):
        if len(chunk) < problem.n:
            yield _without(problem, set(chunk))


def contract_trails(problem: Problem, coarse: bool) -> Iterator[Problem]:
    for chunk in _chunks(range(problem.m), coarse):
        yield _contracted(problem, chunk)


def shorten_every_tree(problem: Problem) -> Iterator[Problem]:
    """Contract the same share of each tree, since a failure often needs them to stay balanced."""
    place = {
        billabong: (index, len(tree))
        for tree in list_trees(problem)
        for index, billabong in enumerate(tree)
    }
    outer_ends = [max(place[a], place[b]) for a, b, _ in problem.trails()]
    for parts in (2, 3, 4, 8):
        for part in range(parts):
            chunk = [i for i, (at, size) in enumerate(outer_ends) if at * parts // size == part]
            if chunk:
                yield _contracted(problem, chunk)


def fuse_trails(problem: Problem) -> Iterator[Problem]:
    """Contract a trail but add its days to a neighbouring one, which keeps the trips' lengths."""
    if problem.m > MAX_FUSED_TRAILS:
        return
    trails_at: list[list[int]] = [[] for _ in range(problem.n)]
    for index, (a, b, _) in enumerate(problem.trails()):
        trails_at[a].append(index)
        trails_at[b].append(index)
    for meeting in trails_at:
        if len(meeting) == 2 or problem.m <= FEW_TRAILS:
            for first, second in combinations(meeting, 2):
                days = [problem.new_days, *problem.t]
                days[first + 1] = days[second + 1] = problem.t[first] + problem.t[second]
                excess = -(-max(days) // CONTEST_DAYS)
                fused = _with_days(problem, [max(1, value // excess) for value in days])
                yield _contracted(fused, [first])
                yield _contracted(fused, [second])


def contract_two_trails(problem: Problem) -> Iterator[Problem]:
    if problem.m <= FEW_TRAILS:
        for pair in combinations(range(problem.m), 2):
            yield _contracted(problem, pair)


def cut_trails(problem: Problem) -> Iterator[Problem]:
    if problem.m <= FEW_TRAILS:
        trails = list(problem.trails())
        for cut in range(problem.m):
            yield Problem.from_trails(problem.n, problem.new_days, trails[:cut] + trails[cut + 1 :])


def scale_days(problem: Problem) -> Iterator[Problem]:
    """Lower L and every T together, which keeps their proportions or their order."""
    days = [problem.new_days, *problem.t]
    rank = {value: index for index, value in enumerate(sorted(set(days)), 1)}
    options = [[1] * len(days), [rank[value] for value in days]]
    options += [[-(-value // divisor) for value in days] for divisor in (1000, 100, 10, 3, 2)]
    options += [[max(1, value * 3 // 4) for value in days]]
    for lowered in options:
        if lowered != days:
            yield _with_days(problem, lowered)


def lower_days(problem: Problem, coarse: bool) -> Iterator[Problem]:
    """Lower L or some T: down to 1, then by half as much each time, finally by 1."""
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
    """Number the billabongs tree by tree, and list the trails in order, lower end first."""
    order = [billabong for tree in list_trees(problem) for billabong in tree]
    trails = list(problem.trails())
    for label in ({old: new for new, old in enumerate(order)}, range(problem.n)):
        relabelled = [(label[a], label[b], days) for a, b, days in trails]
        turned = [(min(a, b), max(a, b), days) for a, b, days in relabelled]
        for tidied in (sorted(turned), turned, sorted(relabelled)):
            if tidied < trails:
                yield Problem.from_trails(problem.n, problem.new_days, tidied)


# Cheap and bold steps first: on a large input, the exhaustive ones could take all the time.
STEPS: tuple[Step, ...] = (
    keep_a_part,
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


def _on_text(step: Step, text: bytes) -> Iterator[bytes]:
    return map(to_input, step(to_problem(text)))


SHRINKER = Shrinker(
    steps=[partial(_on_text, step) for step in STEPS],
    size=lambda text: to_problem(text).n,
    traits=lambda text: ((words, to_input(twin)) for words, twin in traits(to_problem(text))),
)
