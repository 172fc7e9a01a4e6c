"""Drawing a forest in the terminal and as SVG."""

from xml.etree import ElementTree

from dreaming_cli.forest import Forest
from dreaming_cli.new_trails import plan_new_trails
from dreaming_cli.problem import Problem
from dreaming_cli.reader import read_forest
from dreaming_cli.reports.drawing import draw_input_forest, draw_joined_forest
from dreaming_cli.task.svg import draw_forest_as_svg
from tests.library import printed


def lines_of(drawing):
    return [line.rstrip() for line in printed(lambda console: console.print(drawing)).splitlines()]


def test_only_the_plan_shows_the_centre_and_the_new_trails():
    forest = read_forest(b"4 2 9  0 1 1  1 2 2")
    assert lines_of(draw_joined_forest(forest, plan_new_trails(forest), " end")) == [
        "1",
        "├── 0  (1 day)",
        "├── 2  (2 days) end",
        "└── 3  (NEW, 9 days) end",
    ]
    assert [line.split() for line in lines_of(draw_input_forest(forest))] == [
        ["0", "3"],
        ["└──", "1", "(1", "day)"],
        ["└──", "2", "(2", "days)"],
    ]


def test_a_forest_that_is_too_large_or_too_deep_is_not_drawn():
    def is_drawn(n, depth):
        path = Problem(n, 1, range(depth), range(1, depth + 1), [1] * depth)
        return draw_input_forest(Forest(path)) is not None

    assert [is_drawn(40, 12), is_drawn(41, 12), is_drawn(40, 13)] == [True, False, False]
    assert (bool(draw_forest_as_svg(b"24 0 1")), bool(draw_forest_as_svg(b"25 0 1"))) == (
        True,
        False,
    )


def test_the_svg_centres_a_parent_over_its_children_and_wraps_rows():
    svg = ElementTree.fromstring(draw_forest_as_svg(b"8 2 1  0 1 70  0 2 80"))
    labels = {text.text: (text.get("x"), text.get("y")) for text in svg.iter("text")}
    assert [labels[name] for name in ("0", "1", "2", "70", "6", "7")] == [
        ("72", "34"),
        ("36", "102"),
        ("108", "102"),
        ("54", "68"),
        ("396", "34"),
        ("36", "170"),
    ]
