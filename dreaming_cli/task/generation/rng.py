"""A random number generator that gives the same results on every version of Python."""

import random
from collections.abc import Sequence
from typing import TypeVar

Item = TypeVar("Item")


class PortableRandom:
    """Seeded random choices built only on `random()`, whose sequence Python never changes."""

    def __init__(self, seed: str) -> None:
        self._fraction = random.Random(seed).random

    def integer_between(self, lowest: int, highest: int) -> int:
        return lowest + int(self._fraction() * (highest - lowest + 1))

    def has_chance_one_in(self, count: int) -> bool:
        return self._fraction() * count < 1

    def pick_item(self, items: Sequence[Item]) -> Item:
        return items[self.integer_between(0, len(items) - 1)]

    def shuffled_copy(self, items: Sequence[Item]) -> list[Item]:
        return sorted(items, key=lambda _: self._fraction())
