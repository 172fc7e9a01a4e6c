from dataclasses import field, replace

from grader.common.frozen import frozen


@frozen
class Point:
    x: int
    label: str = field(default="", compare=False)
    notes: dict = field(default_factory=dict, hash=False)


@frozen
class Other(Point):
    pass


def test_values_are_equal_and_hashed_by_the_fields_that_say_so():
    assert {Point(1, "a"), Point(1, "b")} == {Point(1)}
    assert Point(1) not in (replace(Point(1), x=2), Point(1, notes={1: 2}), Other(1), 1)
    assert hash(Point(1, notes={1: 2})) == hash(Point(1))
