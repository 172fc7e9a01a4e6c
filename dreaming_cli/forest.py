"""A validated forest, stored as adjacency lists in flat arrays, with a root for each tree."""

from __future__ import annotations

from array import array
from collections.abc import Iterator

from dreaming_cli.problem import MAX_DAYS, Problem, check_header, first_trail_error


class Forest:
    """The graph of an input: billabongs are the vertices, and trails are the weighted edges.

    The constructor raises `NumberError` if the trails do not form a forest.

    Each trail is stored as two directed arcs, numbered from 1 so that 0 can end a linked list. The
    arcs that leave vertex v are first_arc[v], next_arc[first_arc[v]], and so on. `roots` has one
    vertex of each tree, and height[v] is the longest distance from v down into its subtree.
    """

    def __init__(self, problem: Problem) -> None:
        check_header(problem.n, problem.m, problem.new_days)
        self.problem = problem
        try:
            degree = self._build_adjacency_lists()
        except (IndexError, OverflowError):  # a negative or too large number
            raise first_trail_error(problem) from None
        days_valid = all(problem.t) and max(problem.t, default=0) <= MAX_DAYS
        if not (days_valid and self._find_roots_and_heights(degree)):
            raise first_trail_error(problem)

    def neighbours(self, billabong: int) -> Iterator[tuple[int, int]]:
        """Yield (neighbour, length in days) for each trail (edge) at a billabong (vertex)."""
        arc = self.first_arc[billabong]
        while arc:
            yield self.arc_target[arc], self.arc_days[arc]
            arc = self.next_arc[arc]

    def _build_adjacency_lists(self) -> list[int]:
        """Build the adjacency lists, and return the degree of each vertex."""
        problem = self.problem
        a, b, t = (array("I", column) for column in (problem.a, problem.b, problem.t))
        zero = array("I", [0])
        self.arc_target = zero + b + a
        self.arc_days = zero + t + t
        self.first_arc = first_arc = zero * problem.n
        self.next_arc = next_arc = zero * len(self.arc_target)
        degree = [0] * problem.n
        for arc, source in enumerate(a + b, 1):
            next_arc[arc] = first_arc[source]
            first_arc[source] = arc
            degree[source] += 1
        return degree

    def _find_roots_and_heights(self, degree: list[int]) -> bool:
        """Find a root for each tree and the height of each vertex, by repeatedly removing leaves.

        Store them in `roots` and `height`. Return False if the graph has a cycle.
        """
        first_arc, next_arc = self.first_arc, self.next_arc
        arc_target, arc_days = self.arc_target, self.arc_days
        self.roots = roots = array("I")
        self.height = height = array("Q", [0]) * len(degree)
        # With a FIFO queue, each root ends up in the middle of its tree, close to the centre.
        queue = array("I", [billabong for billabong, trails in enumerate(degree) if trails < 2])
        for leaf in queue:
            if not degree[leaf]:
                roots.append(leaf)
                continue
            degree[leaf] = 0
            arc = first_arc[leaf]
            parent = arc_target[arc]
            while not degree[parent]:
                arc = next_arc[arc]
                parent = arc_target[arc]
            degree[parent] = trails_left = degree[parent] - 1
            if trails_left == 1:
                queue.append(parent)
            reach = height[leaf] + arc_days[arc]
            if reach > height[parent]:
                height[parent] = reach
        return len(queue) == len(degree)
