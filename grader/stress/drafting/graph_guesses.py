"""Recognises graphs, trees and lists of parent vertices in a task's sample inputs.

If all the sample graphs have a property, such as being connected, generated graphs get it too.
Statements often promise such properties, and a wrong guess hides few bugs.
"""

from collections.abc import Sequence
from graphlib import CycleError, TopologicalSorter

from grader.common.frozen import frozen
from grader.stress.drafting.value_guesses import SampleValues, is_always_distinct, plus
from grader.stress.shrinking.learnt_rules import spanning_forest_size

Edges = list[tuple[int, int]]
# The first vertex and the root's special value, by the length of a list of parents minus N.
PARENT_NUMBERINGS: dict[int, list[tuple[int, int | None]]] = {
    -1: [(1, None), (0, None)],
    0: [(1, 0), (1, -1), (0, -1)],
}


@frozen
class SampleGraphs:
    """One list of edges in the input format, with the graph that it gives in each sample input."""

    vertices: str  # the variable that holds the number of vertices
    sizes: Sequence[int]
    edge_lists: Sequence[Edges]
    first_vertex: int

    @classmethod
    def find(
        cls, starts: SampleValues, ends: SampleValues, names: Sequence[str]
    ) -> "SampleGraphs | None":
        """Interpret two columns of numbers as edges, or return None if they cannot be edges.

        One of the variables in `names` must be large enough to be the number of vertices.
        """
        if not (starts.is_integer and ends.is_integer):
            return None
        first_vertex = min(1, *starts.values, *ends.values)
        for name in names if first_vertex >= 0 else ():
            if max(*starts.differences(name), *ends.differences(name)) < first_vertex:
                columns = zip(starts.lists, ends.lists, strict=True)
                edge_lists = [list(zip(*pair, strict=True)) for pair in columns]
                return cls(
                    name, [known[name] for known in starts.contexts], edge_lists, first_vertex
                )
        return None

    @property
    def is_connected(self) -> bool:
        return all(map(_is_connected, self.sizes, self.edge_lists))

    @property
    def has_loops(self) -> bool:
        return any(start == end for edges in self.edge_lists for start, end in edges)

    @property
    def has_repeated_edges(self) -> bool:
        return not is_always_distinct(self.edge_lists)

    @property
    def is_ascending(self) -> bool:
        return all(start <= end for edges in self.edge_lists for start, end in edges)

    def tree_settings(self) -> dict[str, str]:
        """Return constants such as FIRST_VERTEX, for the generated script's `tree` function."""
        children = [[self.first_vertex, *(end for _, end in edges)] for edges in self.edge_lists]
        order = "parent first" if is_always_distinct(children) else "any"
        return {
            "FIRST_VERTEX": str(self.first_vertex),
            "EDGE_ORDER": _format_edge_order(
                "u <= v" if self.is_ascending else order, "parent first"
            ),
        }

    def graph_settings(self) -> dict[str, str]:
        """Return constants such as CONNECTED, for the `graph` function of the generated script."""
        if self.is_ascending:
            order = "u <= v"
        elif not is_always_distinct([[*map(frozenset, set(edges))] for edges in self.edge_lists]):
            order = "directed"  # some sample has both "u v" and "v u"
        else:
            order = "acyclic" if all(map(_is_acyclic, self.edge_lists)) else "any"
        return {
            "FIRST_VERTEX": str(self.first_vertex),
            "CONNECTED": str(self.is_connected),
            "SELF_LOOPS": str(self.has_loops),
            "REPEATED_EDGES": str(self.has_repeated_edges),
            "EDGE_ORDER": _format_edge_order(order, "acyclic", "directed"),
        }


def _format_edge_order(chosen: str, *others: str) -> str:
    """Return the code for a value of EDGE_ORDER, with a comment that lists the other values."""
    alternatives = (f'"{order}"' for order in ("any", "u <= v", *others) if order != chosen)
    return f'"{chosen}"  # or {", ".join(alternatives)}'


def _is_connected(size: int, edges: Edges) -> bool:
    starts, ends = [start for start, _ in edges], [end for _, end in edges]
    return spanning_forest_size(starts, ends) >= size - 1


def _is_acyclic(edges: Edges) -> bool:
    sorter: TopologicalSorter[int] = TopologicalSorter()
    for start, end in edges:
        sorter.add(end, start)
    try:
        sorter.prepare()
    except CycleError:
        return False
    return True


def write_parent_list_code(observed: SampleValues, vertices: str, offset: int) -> str | None:
    """Return code for a random list of parent vertices, or None if the samples are not trees.

    `vertices` names the number of vertices, N. If `offset` is -1, a list has N - 1 values, and the
    first vertex is the root. If `offset` is 0, a list has N values, and the root's is special, such
    as -1.
    """
    for first, root in PARENT_NUMBERINGS.get(offset, []):
        if len(observed.values) > 1 and all(
            _is_tree(values, first, root) for values in observed.lists
        ):
            children = f"range({first + 1}, {plus(vertices, first)})"
            parents = f"[number({first}, child - 1) for child in {children}]"
            if root is None:
                return parents
            if not is_always_distinct(observed.lists):  # or else it may be a permutation
                return f"[{root}] + {parents}"
    return None


def _is_tree(parents: Sequence[int], first: int, root: int | None) -> bool:
    size = len(parents) + (root is None)
    children = enumerate(parents, first + (root is None))
    edges = [(parent, child) for child, parent in children if parent != root]
    are_vertices = all(first <= parent < first + size for parent, _ in edges)
    return are_vertices and len(edges) == size - 1 and _is_connected(size, edges)
