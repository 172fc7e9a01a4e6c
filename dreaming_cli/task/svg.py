"""Draws a small forest as SVG for a student's report page, without hinting at the solution."""

from collections.abc import Iterator

from dreaming_cli.forest import Forest
from dreaming_cli.task.parsed_input import input_bytes_to_forest
from dreaming_cli.task.traits import list_vertices_by_tree

MAX_DRAWN_BILLABONGS = 24
COLUMN_WIDTH, LEVEL_HEIGHT, CIRCLE_RADIUS = 72, 68, 16  # in SVG units
COLUMNS_PER_ROW = 6  # a tree that does not fit starts a new row


def draw_forest_as_svg(text: bytes) -> str:
    """Return an SVG image of the forest in an input, or "" if it has too many vertices to draw.

    The root of each tree is its lowest-numbered vertex.
    """
    forest = input_bytes_to_forest(text)
    problem = forest.problem
    if problem.n > MAX_DRAWN_BILLABONGS:
        return ""
    positions: dict[int, tuple[float, float]] = {}
    left = top = bottom = 0.0
    for tree in list_vertices_by_tree(problem):
        cells = dict(_lay_out_subtree(forest, tree[0], -1, 0, 0))
        width = 1 + max(x for x, _ in cells.values())
        if left and left + width > COLUMNS_PER_ROW:
            left, top = 0, bottom
        positions |= {
            billabong: ((left + x + 0.5) * COLUMN_WIDTH, (top + y + 0.5) * LEVEL_HEIGHT)
            for billabong, (x, y) in cells.items()
        }
        left, bottom = left + width, max(bottom, top + 1 + max(y for _, y in cells.values()))
    shapes = []
    for a, b, days in problem.trails():
        (x1, y1), (x2, y2) = positions[a], positions[b]
        shapes.append(f'<line x1="{x1:g}" y1="{y1:g}" x2="{x2:g}" y2="{y2:g}"/>')
        shapes.append(
            f'<text class="days" x="{(x1 + x2) / 2:g}" y="{(y1 + y2) / 2:g}">{days}</text>'
        )
    for billabong, (x, y) in positions.items():
        shapes.append(f'<circle cx="{x:g}" cy="{y:g}" r="{CIRCLE_RADIUS}"/>')
        shapes.append(f'<text x="{x:g}" y="{y:g}">{billabong}</text>')
    width, height = max(x for x, _ in positions.values()) + COLUMN_WIDTH / 2, bottom * LEVEL_HEIGHT
    return (
        f'<svg role="img" aria-label="The billabongs, and the days of each trail" width="{width:g}"'
        f' viewBox="0 0 {width:g} {height:g}">{"".join(shapes)}</svg>'
    )


def _lay_out_subtree(
    forest: Forest, here: int, parent: int, left: float, depth: int
) -> Iterator[tuple[int, tuple[float, int]]]:
    """Lay out the subtree of the vertex `here`: yield (vertex, (column, depth)) for each vertex.

    Each leaf gets its own column, starting at `left`, and a parent is centred over its children.
    """
    columns = []
    for child, _ in sorted(forest.neighbours(here)):
        if child != parent:
            subtree = dict(_lay_out_subtree(forest, child, here, left, depth + 1))
            yield from subtree.items()
            columns.append(subtree[child][0])
            left = 1 + max(x for x, _ in subtree.values())
    yield here, ((columns[0] + columns[-1]) / 2 if columns else left, depth)
