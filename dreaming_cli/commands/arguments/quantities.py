"""Option values that are positive numbers, with or without a unit."""

from collections.abc import Callable
from typing import Any

import click
from click.types import FloatParamType, IntParamType

from grader.common.units import MEBIBYTES, SECONDS, Units, tolerance_doubt


class Positive(FloatParamType):
    """A positive number, perhaps with a unit. `doubt` may return a warning about its text."""

    def __init__(
        self, most: int, units: Units | None = None, doubt: Callable[[str], str] | None = None
    ) -> None:
        self._doubt = doubt
        self._most = most
        self._units = units

    def convert(
        self, value: Any, param: click.Parameter | None, ctx: click.Context | None
    ) -> float:
        written = str(value)
        try:
            value = self._units.convert(written) if self._units else value
        except ValueError as remedy:
            self.fail(f"{value!r} has an unknown unit; {remedy}.", param, ctx)
        number: float = click.FLOAT.convert(value, param, ctx)
        if not 0 < number <= self._most:
            self.fail(f"{value} should be above 0 and at most {self._most:,}.", param, ctx)
        if param and self._doubt and (doubt := self._doubt(written)):
            from grader.reports.console import warn  # which loads rich

            warn(f"{param.opts[-1]} {doubt}")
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


# These options are keys of the task file too, and get the same warnings as the keys.
TIME_LIMIT = Positive(3600, SECONDS, SECONDS.doubt)
MEMORY_LIMIT = Positive(1 << 20, MEBIBYTES, MEBIBYTES.doubt)
TOLERANCE = Positive(10**9, doubt=lambda text: tolerance_doubt(float(text)))
