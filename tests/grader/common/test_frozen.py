from dataclasses import FrozenInstanceError, field, replace

import pytest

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


@pytest.mark.parametrize("name", ["x", "unknown"])
def test_an_attribute_cannot_be_set_or_deleted(name):
    point = Other(1)
    with pytest.raises(FrozenInstanceError):
        setattr(point, name, 2)
    with pytest.raises(FrozenInstanceError):
        delattr(point, name)
    assert point.x == 1


def test_each_instance_gets_its_own_value_from_a_default_factory():
    assert Point(1).notes is not Point(1).notes


def test_a_field_with_no_default_is_required():
    with pytest.raises(TypeError, match="'x'"):
        Point()
