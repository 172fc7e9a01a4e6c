"""The output of `dreaming solve --explain`, which shows how the answer follows from the forest."""

from collections.abc import Iterator

from rich.columns import Columns
from rich.console import Group, RenderableType
from rich.table import Column, Table
from rich.text import Text

from dreaming_cli.forest import Forest
from dreaming_cli.new_trails import NewTrailsPlan
from dreaming_cli.reports.drawing import draw_joined_forest
from grader.common.text import pluralize

MAX_LISTED = 10


def explain_plan(forest: Forest, plan: NewTrailsPlan) -> RenderableType:
    return Group(*_explanation_sections(forest, plan))


def explain_plan_briefly(forest: Forest, plan: NewTrailsPlan) -> RenderableType:
    """Return a short explanation of the correct answer, for the report of `dreaming stress`."""
    drawing = draw_joined_forest(forest, plan, " <- end")
    trees = Group(*_render_tree_table(plan))
    top = Columns([drawing, trees], padding=(0, 4)) if drawing else trees
    return Group(top, _render_lower_bounds_table(plan, forest.problem.new_days))


def _explanation_sections(forest: Forest, plan: NewTrailsPlan) -> Iterator[RenderableType]:
    problem = forest.problem
    sizes = [pluralize(problem.n, "billabong"), pluralize(problem.m, "trail")]
    yield Text(f"{', '.join(sizes)}, {pluralize(len(plan.trees), 'tree')}, L = {problem.new_days}")
    yield Text()
    yield from _render_tree_table(plan)
    yield Text()
    yield _describe_new_trails(plan)
    if drawing := draw_joined_forest(forest, plan, "  <- end of the longest trip"):
        yield drawing
    yield Text()
    yield _render_lower_bounds_table(plan, problem.new_days)
    yield Text()
    start, end = plan.longest_trip
    trip = f"from billabong {start} to billabong {end}"
    yield Text.assemble((f"Answer: {plan.answer}", "bold"), f", the longest trip, {trip}")


def _render_tree_table(plan: NewTrailsPlan) -> Iterator[RenderableType]:
    titles = ("Tree", "Centre", "Radius", "Diameter")
    table = Table(*(Column(title, justify="right") for title in titles), box=None, pad_edge=False)
    for rank, tree in enumerate(plan.trees[:MAX_LISTED], 1):
        table.add_row(*map(str, (rank, tree.centre, tree.radius, tree.diameter)))
    yield table
    if len(plan.trees) > MAX_LISTED:
        more = pluralize(len(plan.trees) - MAX_LISTED, "more tree")
        yield Text(f"... and {more}, none with a larger radius (--json lists all)", "dim")


def _describe_new_trails(plan: NewTrailsPlan) -> Text:
    trails = plan.new_trails
    if not trails:
        return Text("No new trail is needed.")
    listed = ", ".join(f"{a}-{b}" for a, b in trails[:MAX_LISTED])
    more = f" and {len(trails) - MAX_LISTED:,} more" if len(trails) > MAX_LISTED else ""
    return Text(f"New trails, from the centre of tree 1 to each other centre: {listed}{more}")


def _render_lower_bounds_table(plan: NewTrailsPlan, new_days: int) -> Table:
    radii = [tree.radius for tree in plan.trees[:3]]
    rows = [("the largest old diameter", "")]
    if len(radii) > 1:
        rows.append(("the two largest radii + L", f"{radii[0]} + {radii[1]} + {new_days} ="))
    if len(radii) > 2:
        rows.append(("the 2nd and 3rd radii + 2L", f"{radii[1]} + {radii[2]} + {2 * new_days} ="))
    numbers = (Column(justify="right"), Column(justify="right"))
    table = Table("No plan can beat", *numbers, "", box=None, pad_edge=False, padding=(0, 1, 0, 0))
    for index, (row, bound) in enumerate(zip(rows, plan.bounds, strict=True)):
        if index == plan.largest_bound_index:
            table.add_row(*row, str(bound), "<- decides", style="bold")
        else:
            table.add_row(*row, str(bound), "")
    return table
