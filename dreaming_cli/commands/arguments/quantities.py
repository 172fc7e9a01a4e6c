"""Defines click parameter types for positive numbers, with or without a unit."""

from collections.abc import Callable
from typing import Any

import click
from click.types import FloatParamType, IntParamType

from grader.common.units import MEBIBYTES, SECONDS, Units, large_tolerance_warning


class PositiveNumber(FloatParamType):
    """A click type for a positive number that may have a unit, such as "500ms".

    `warning_for` takes the text that the user typed, and returns a warning if it looks mistaken.
    """

    def __init__(
        self,
        maximum: int,
        units: Units | None = None,
        warning_for: Callable[[str], str] | None = None,
    ) -> None:
        self._warning_for = warning_for
        self._maximum = maximum
        self._units = units

    def convert(
        self, value: Any, param: click.Parameter | None, ctx: click.Context | None
    ) -> float:
        text = str(value)
        try:
            value = self._units.to_default_unit(text) if self._units else value
        except ValueError as remedy:
            self.fail(f"{value!r} has an unknown unit; {remedy}.", param, ctx)
        number: float = click.FLOAT.convert(value, param, ctx)
        if not 0 < number <= self._maximum:
            self.fail(f"{value} should be above 0 and at most {self._maximum:,}.", param, ctx)
        if param and self._warning_for and (warning := self._warning_for(text)):
            from grader.reports.console import print_warning  # imported late, because it loads rich

            print_warning(f"{param.opts[-1]} {warning}")
        return number


class PositiveInteger(IntParamType):
    """A click type for an integer from 1 up. Unlike `click.IntRange`, its --help shows no range."""

    def __init__(self, maximum: int) -> None:
        self._range = click.IntRange(1, maximum)

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> int:
        number: int = self._range.convert(value, param, ctx)
        return number


def seconds_type(maximum: int) -> PositiveNumber:
    return PositiveNumber(maximum, SECONDS)


# These options also exist as keys of the task file, and give the same warnings as those keys.
TIME_LIMIT = PositiveNumber(3600, SECONDS, SECONDS.missing_unit_warning)
MEMORY_LIMIT = PositiveNumber(1 << 20, MEBIBYTES, MEBIBYTES.missing_unit_warning)
TOLERANCE = PositiveNumber(10**9, warning_for=lambda text: large_tolerance_warning(float(text)))
