"""Draws a small forest in the terminal, with or without the edges that the solver adds."""

from collections.abc import Mapping, Sequence

from rich.columns import Columns
from rich.text import Text
from rich.tree import Tree as Drawing

from dreaming_cli.forest import Forest
from dreaming_cli.new_trails import NewTrailsPlan
from dreaming_cli.task.traits import list_vertices_by_tree
from grader.common.text import pluralize

MAX_DRAWN_BILLABONGS = 40
MAX_DRAWN_DEPTH = 12  # what fits in 80 columns


def draw_joined_forest(forest: Forest, plan: NewTrailsPlan, end_mark: str) -> Drawing | None:
    """Draw the single tree that results from adding the planned new trails (edges) to the forest.

    `end_mark` is shown at both ends of the longest path. Return None if the tree is too large.
    """
    if forest.problem.n > MAX_DRAWN_BILLABONGS:
        return None
    hub, *joined = (tree.centre for tree in plan.trees)
    return _draw_tree(forest, hub, joined, dict.fromkeys(plan.longest_trip, end_mark))


def draw_input_forest(forest: Forest) -> Columns | None:
    """Draw the input's trees side by side, or return None if they are too large.

    Each tree is drawn from its lowest-numbered vertex. Drawing it from its centre would give away
    the idea of the solution.
    """
    if forest.problem.n > MAX_DRAWN_BILLABONGS:
        return None
    drawings = [
        _draw_tree(forest, tree[0], (), {}) for tree in list_vertices_by_tree(forest.problem)
    ]
    return Columns(filter(None, drawings), padding=(0, 4)) if all(drawings) else None


def _draw_tree(
    forest: Forest, root: int, joined_centres: Sequence[int], marks: Mapping[int, str]
) -> Drawing | None:
    """Draw the tree that contains `root`, or return None if it is too deep for the terminal.

    Each vertex in `joined_centres` is attached to `root` by a new trail, along with its own tree.
    `marks` maps a vertex to a note to show beside it.
    """

    def label(billabong: int, trail: str, style: str) -> Text:
        mark = marks.get(billabong, "")
        return Text.assemble((str(billabong), "bold"), (trail, style), (mark, "yellow"))

    drawing = Drawing(label(root, "", ""))
    pending = [(drawing, root, root, 0)]
    for branch, here, parent, depth in pending:
        if depth > MAX_DRAWN_DEPTH:
            return None
        children = [
            (child, f"  ({pluralize(days, 'day')})", "dim")
            for child, days in sorted(forest.neighbours(here))
            if child != parent
        ]
        if here == root:
            new_trail = f"  (NEW, {pluralize(forest.problem.new_days, 'day')})"
            children += [(centre, new_trail, "bold green") for centre in joined_centres]
        for child, trail, style in children:
            pending.append((branch.add(label(child, trail, style)), child, here, depth + 1))
    return drawing
