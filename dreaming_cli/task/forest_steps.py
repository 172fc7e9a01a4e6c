"""The steps that shrink a Dreaming input on which a solution fails, to make it easy to debug.

Each step yields simpler forests that are still valid inputs.
"""

from collections.abc import Callable, Collection, Iterator, Sequence
from functools import partial
from itertools import combinations
from typing import TypeVar

from dreaming_cli.forest import Forest
from dreaming_cli.problem import Problem, find_set_representative
from dreaming_cli.task.bounds import CONTEST_DAYS
from dreaming_cli.task.parsed_input import input_bytes_to_problem, problem_to_input_bytes
from dreaming_cli.task.traits import find_notable_traits, list_vertices_by_tree
from grader.task.toolkit import LARGE_SIZE, Shrinker

Item = TypeVar("Item")
Step = Callable[[Problem], Iterator[Problem]]

COARSE_PARTS = 16
MAX_FUSED_TRAILS = 500
FEW_TRAILS = 24  # up to this M, there is time for steps that are quadratic in M


def _split_into_ever_smaller_chunks(
    items: Sequence[Item], coarse: bool
) -> Iterator[Sequence[Item]]:
    """Yield all of `items`, then its halves, its quarters and so on, down to single items.

    With `coarse`, stop early: no chunk size below 1/16 of the items is used.
    """
    size = len(items)
    while size and not (coarse and size * COARSE_PARTS < len(items)):
        for start in range(0, len(items), size):
            yield items[start : start + size]
        size = (size + 1) // 2 if size > 1 else 0


def _remove_vertices(problem: Problem, removed: Collection[int]) -> Problem:
    """Remove some vertices and their edges, and renumber the other vertices in the same order."""
    kept = (billabong for billabong in range(problem.n) if billabong not in removed)
    label = {billabong: index for index, billabong in enumerate(kept)}
    trails = [(label[a], label[b], t) for a, b, t in problem.trails() if a in label and b in label]
    return Problem.from_trails(len(label), problem.new_days, trails)


def _contract_edges(problem: Problem, indexes: Collection[int]) -> Problem:
    """Contract the edges at `indexes`: remove each edge, and merge its two ends into one vertex."""
    merged_into = list(range(problem.n))
    find = partial(find_set_representative, merged_into)
    removed = set()
    for index in indexes:
        low, high = sorted((find(problem.a[index]), find(problem.b[index])))
        merged_into[high] = low
        removed.add(high)
    trails = [(find(a), find(b), days) for a, b, days in problem.trails() if find(a) != find(b)]
    return _remove_vertices(Problem.from_trails(problem.n, problem.new_days, trails), removed)


def _replace_edge_lengths(problem: Problem, days: Sequence[int]) -> Problem:
    """Return the same graph with new edge lengths.

    days[0] is L, the length of each edge that a solution adds. days[1:] are the existing edges.
    """
    return Problem(problem.n, days[0], problem.a, problem.b, tuple(days[1:]))


def keep_first_vertices(problem: Problem) -> Iterator[Problem]:
    """Yield a large forest cut down to the first 1/64, 1/8 and 1/2 of its vertices.

    The vertices are counted tree by tree, in breadth-first order, so each kept tree is connected.
    """
    if problem.n > LARGE_SIZE:
        order = [billabong for tree in list_vertices_by_tree(problem) for billabong in tree]
        for parts in (64, 8, 2):
            yield _remove_vertices(problem, set(order[problem.n // parts :]))


def drop_trees(problem: Problem, coarse: bool) -> Iterator[Problem]:
    for chunk in _split_into_ever_smaller_chunks(list_vertices_by_tree(problem), coarse):
        removed = {billabong for tree in chunk for billabong in tree}
        if len(removed) < problem.n:
            yield _remove_vertices(problem, removed)


def drop_leaves(problem: Problem, coarse: bool) -> Iterator[Problem]:
    forest = Forest(problem)
    leaves = [
        billabong
        for billabong in range(problem.n)
        if sum(1 for _ in forest.neighbours(billabong)) == 1
    ]
    for chunk in _split_into_ever_smaller_chunks(leaves, coarse):
        if len(chunk) < problem.n:
            yield _remove_vertices(problem, set(chunk))


def contract_edge_groups(problem: Problem, coarse: bool) -> Iterator[Problem]:
    for chunk in _split_into_ever_smaller_chunks(range(problem.m), coarse):
        yield _contract_edges(problem, chunk)


def shorten_every_tree(problem: Problem) -> Iterator[Problem]:
    """Yield forests in which every tree has lost the same fraction of its edges, by contraction.

    The trees shrink together, because a bug often shows only when they have similar sizes.
    """
    positions = {
        billabong: (index, len(tree))
        for tree in list_vertices_by_tree(problem)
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
                yield _contract_edges(problem, chunk)


def merge_adjacent_edges(problem: Problem) -> Iterator[Problem]:
    """Yield forests in which two adjacent edges are merged into one, with their lengths added.

    A path through both edges keeps its length, so the bug is likely to remain.
    """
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
                fused = _replace_edge_lengths(problem, [max(1, value // divisor) for value in days])
                yield _contract_edges(fused, [first])
                yield _contract_edges(fused, [second])


def contract_edge_pairs(problem: Problem) -> Iterator[Problem]:
    if problem.m <= FEW_TRAILS:
        for pair in combinations(range(problem.m), 2):
            yield _contract_edges(problem, pair)


def remove_single_edges(problem: Problem) -> Iterator[Problem]:
    """For each edge of a small input, yield the input without that edge, which splits a tree."""
    if problem.m <= FEW_TRAILS:
        trails = list(problem.trails())
        for cut in range(problem.m):
            yield Problem.from_trails(problem.n, problem.new_days, trails[:cut] + trails[cut + 1 :])


def scale_down_edge_lengths(problem: Problem) -> Iterator[Problem]:
    """Yield inputs in which all edge lengths, including L for new edges, are lowered together.

    Most of these keep the ratios or the order of the lengths, so the bug is likely to remain.
    """
    days = [problem.new_days, *problem.t]
    rank = {value: index for index, value in enumerate(sorted(set(days)), 1)}
    options = [[1] * len(days), [rank[value] for value in days]]
    options += [[-(-value // divisor) for value in days] for divisor in (1000, 100, 10, 3, 2)]
    options += [[max(1, value * 3 // 4) for value in days]]
    for lowered in options:
        if lowered != days:
            yield _replace_edge_lengths(problem, lowered)


def lower_some_edge_lengths(problem: Problem, coarse: bool) -> Iterator[Problem]:
    """Yield inputs in which some edge lengths, or the length L of new edges, are lowered.

    The chosen lengths are first set to 1. Unless `coarse` is set, ever smaller reductions follow.
    """
    days = [problem.new_days, *problem.t]
    groups = [[0], *_split_into_ever_smaller_chunks(range(1, len(days)), coarse)]
    if not coarse and problem.m <= FEW_TRAILS // 2:
        groups += combinations(range(len(days)), 2)
    for group in groups:
        amount = max(days[index] for index in group) - 1
        while amount:
            lowered = days.copy()
            for index in group:
                lowered[index] = max(1, days[index] - amount)
            yield _replace_edge_lengths(problem, lowered)
            amount = 0 if coarse else amount // 2


def renumber_vertices(problem: Problem) -> Iterator[Problem]:
    """Yield tidier forms of the same forest: vertices numbered tree by tree, and edges sorted."""
    order = [billabong for tree in list_vertices_by_tree(problem) for billabong in tree]
    trails = list(problem.trails())
    for label in ({old: new for new, old in enumerate(order)}, range(problem.n)):
        relabelled = [(label[a], label[b], days) for a, b, days in trails]
        oriented = [(min(a, b), max(a, b), days) for a, b, days in relabelled]
        for reordered in (sorted(oriented), oriented, sorted(relabelled)):
            if reordered < trails:
                yield Problem.from_trails(problem.n, problem.new_days, reordered)


# Cheap steps that remove a lot come first, because the thorough ones are slow on a large input.
STEPS: tuple[Step, ...] = (
    keep_first_vertices,
    partial(drop_trees, coarse=True),
    shorten_every_tree,
    partial(contract_edge_groups, coarse=True),
    partial(drop_leaves, coarse=True),
    scale_down_edge_lengths,
    merge_adjacent_edges,
    partial(lower_some_edge_lengths, coarse=True),
    partial(drop_trees, coarse=False),
    partial(drop_leaves, coarse=False),
    partial(contract_edge_groups, coarse=False),
    contract_edge_pairs,
    remove_single_edges,
    partial(lower_some_edge_lengths, coarse=False),
    renumber_vertices,
)


def _apply_step_to_input_text(step: Step, text: bytes) -> Iterator[bytes]:
    return map(problem_to_input_bytes, step(input_bytes_to_problem(text)))


SHRINKER = Shrinker(
    steps=[partial(_apply_step_to_input_text, step) for step in STEPS],
    size=lambda text: input_bytes_to_problem(text).n,
    traits=lambda text: (
        (trait, problem_to_input_bytes(variant))
        for trait, variant in find_notable_traits(input_bytes_to_problem(text))
    ),
)
