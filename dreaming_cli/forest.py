"""A checked forest: adjacency lists in flat arrays, with every tree rooted."""

from __future__ import annotations

from array import array
from collections.abc import Iterator

from dreaming_cli.problem import MAX_DAYS, Problem, check_header, first_trail_fault


class Forest:
    """The trails of `problem`; raises `NumberError` unless they form a forest.

    Each trail is two arcs, numbered from 1 so that 0 can end a list. The arcs that leave
    billabong v are first_arc[v], next_arc[first_arc[v]], and so on.
    `roots` has one billabong of each tree; height[v] is the longest trip down from v.
    """

    def __init__(self, problem: Problem) -> None:
        check_header(problem.n, problem.m, problem.new_days)
        self.problem = problem
        try:
            degree = self._link_arcs()
        except (IndexError, OverflowError):  # a negative or too large number
            raise first_trail_fault(problem) from None
        days_valid = all(problem.t) and max(problem.t, default=0) <= MAX_DAYS
        if not (days_valid and self._peel_leaves(degree)):
            raise first_trail_fault(problem)

    def neighbours(self, billabong: int) -> Iterator[tuple[int, int]]:
        """Yield each billabong one trail away, with that trail's days."""
        arc = self.first_arc[billabong]
        while arc:
            yield self.arc_target[arc], self.arc_days[arc]
            arc = self.next_arc[arc]

    def _link_arcs(self) -> list[int]:
        """Build the adjacency lists, and return each billabong's number of trails."""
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

    def _peel_leaves(self, degree: list[int]) -> bool:
        """Remove leaves until each tree is down to its root. False if a cycle stays behind."""
        first_arc, next_arc = self.first_arc, self.next_arc
        arc_target, arc_days = self.arc_target, self.arc_days
        self.roots = roots = array("I")
        self.height = height = array("Q", [0]) * len(degree)
        # First in, first out: a root then lies mid-tree, a short walk from the centre.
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
