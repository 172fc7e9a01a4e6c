"""Option values that are positive numbers, with or without a unit."""

from typing import Any

import click
from click.types import FloatParamType, IntParamType

from grader.units import MEBIBYTES, SECONDS, Units


class Positive(FloatParamType):
    """A positive number, perhaps with a unit."""

    def __init__(self, most: int, units: Units | None = None):
        self._most = most
        self._units = units

    def convert(
        self, value: Any, param: click.Parameter | None, ctx: click.Context | None
    ) -> float:
        try:
            value = self._units.convert(str(value)) if self._units else value
        except ValueError as remedy:
            self.fail(f"{value!r} has an unknown unit; {remedy}.", param, ctx)
        number: float = click.FLOAT.convert(value, param, ctx)
        if not 0 < number <= self._most:
            self.fail(f"{value} should be above 0 and at most {self._most:,}.", param, ctx)
        return number


class Count(IntParamType):
    """A whole number from 1 on. Unlike click's own, it shows no range in the help."""

    def __init__(self, most: int) -> None:
        self._range = click.IntRange(1, most)

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> int:
        number: int = self._range.convert(value, param, ctx)
        return number


def seconds(most: int) -> Positive:
    return Positive(most, SECONDS)


def mebibytes(most: int) -> Positive:
    return Positive(most, MEBIBYTES)
