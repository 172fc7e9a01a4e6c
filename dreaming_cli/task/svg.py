"""Drawing a small forest for a student's page, with nothing given away."""

from collections.abc import Iterator

from dreaming_cli.forest import Forest
from dreaming_cli.task.parsed_input import to_forest
from dreaming_cli.task.traits import list_trees

MAX_DRAWN = 24
# In the drawing's own units: between neighbours, between levels, a row's width, and a circle.
ACROSS, DOWN, ROW, CIRCLE = 72, 68, 6, 16


def draw_svg(text: bytes) -> str:
    """Draw each tree from its lowest-numbered billabong, or return "" if there are too many."""
    forest = to_forest(text)
    problem = forest.problem
    if problem.n > MAX_DRAWN:
        return ""
    places: dict[int, tuple[float, float]] = {}
    left = top = bottom = 0.0
    for tree in list_trees(problem):
        own = dict(_places(forest, tree[0], -1, 0, 0))
        width = 1 + max(x for x, _ in own.values())
        if left and left + width > ROW:
            left, top = 0, bottom
        places |= {
            v: ((left + x + 0.5) * ACROSS, (top + y + 0.5) * DOWN) for v, (x, y) in own.items()
        }
        left, bottom = left + width, max(bottom, top + 1 + max(y for _, y in own.values()))
    shapes = []
    for a, b, days in problem.trails():
        (x1, y1), (x2, y2) = places[a], places[b]
        shapes.append(f'<line x1="{x1:g}" y1="{y1:g}" x2="{x2:g}" y2="{y2:g}"/>')
        shapes.append(
            f'<text class="days" x="{(x1 + x2) / 2:g}" y="{(y1 + y2) / 2:g}">{days}</text>'
        )
    for billabong, (x, y) in places.items():
        shapes.append(f'<circle cx="{x:g}" cy="{y:g}" r="{CIRCLE}"/>')
        shapes.append(f'<text x="{x:g}" y="{y:g}">{billabong}</text>')
    width, height = max(x for x, _ in places.values()) + ACROSS / 2, bottom * DOWN
    return (
        f'<svg role="img" aria-label="The billabongs, and the days of each trail" width="{width:g}"'
        f' viewBox="0 0 {width:g} {height:g}">{"".join(shapes)}</svg>'
    )


def _places(
    forest: Forest, here: int, parent: int, left: float, depth: int
) -> Iterator[tuple[int, tuple[float, int]]]:
    """Place a subtree: leaves take a column each from `left` on, with their parent above."""
    columns = []
    for child, _ in sorted(forest.neighbours(here)):
        if child != parent:
            below = dict(_places(forest, child, here, left, depth + 1))
            yield from below.items()
            columns.append(below[child][0])
            left = 1 + max(x for x, _ in below.values())
    yield here, ((columns[0] + columns[-1]) / 2 if columns else left, depth)
