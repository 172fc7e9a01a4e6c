"""Option values that are positive numbers, with or without a unit."""

import re
from collections.abc import Mapping
from typing import Any

import click
from click.types import FloatParamType, IntParamType

SECONDS = {"ms": 0.001, "s": 1, "sec": 1, "min": 60}
# Judges say MB and mean MiB.
MEBIBYTES = {
    prefix + ending: size
    for prefix, size in (("k", 1 / 1024), ("m", 1), ("g", 1024))
    for ending in ("", "b", "ib")
}


class Positive(FloatParamType):
    """A positive number, perhaps with a unit.

    `units` are in lower case, each with what it multiplies by. `example` shows some.
    """

    def __init__(self, most: int, units: Mapping[str, float] | None = None, example: str = ""):
        self._most = most
        self._units = units or {}
        self._example = example

    def convert(
        self, value: Any, param: click.Parameter | None, ctx: click.Context | None
    ) -> float:
        parts = re.fullmatch(r"\s*(\d+\.?\d*|\.\d+)\s*([a-z]+)\s*", str(value).lower())
        if parts and self._units:
            if parts[2] not in self._units:
                self.fail(
                    f"{value!r} has an unknown unit; write it as {self._example}.", param, ctx
                )
            value = round(float(parts[1]) * self._units[parts[2]], 9)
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
    return Positive(most, SECONDS, "2, 2s or 500ms")


def mebibytes(most: int) -> Positive:
    return Positive(most, MEBIBYTES, "256, 256M or 1G")
