"""The units that a limit may be given in, on the command line and in a task file."""

import re
from collections.abc import Mapping

from grader.common.frozen import frozen


@frozen
class Units:
    """The units of one quantity."""

    sizes: Mapping[str, float]  # what each multiplies by, by its name in lower case
    example: str
    name: str  # of the unit that a plain number is in
    smaller_name: str  # of the unit that a large number was probably meant in
    doubtful_from: float  # the least number that is so large

    @property
    def remedy(self) -> str:
        return f"give its unit, as in {self.example.rpartition(' ')[2]}"

    def doubt(self, text: str) -> str:
        """Return the end of a warning if a valid limit is large and has no unit, or else ""."""
        if self.convert(text) != text or float(text) < self.doubtful_from:
            return ""
        return f"is {text} {self.name}, but looks like {self.smaller_name}; {self.remedy}"

    def convert(self, text: str) -> str:
        """Return a number without its unit. Raise `ValueError` if the unit is unknown."""
        parts = re.fullmatch(r"\s*(\d+\.?\d*|\.\d+)\s*([a-z]+)\s*", text.lower())
        if not parts:
            return text
        if parts[2] not in self.sizes:
            raise ValueError(f"write it as {self.example}")
        return str(round(float(parts[1]) * self.sizes[parts[2]], 9))


SECONDS = Units(
    {"ms": 0.001, "min": 60, **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1)},
    "2, 2s or 500ms",
    name="seconds",
    smaller_name="ms",
    doubtful_from=100,
)
# Judges say MB and mean MiB.
MEBIBYTES = Units(
    {
        name: size
        for prefix, size in (("kilo", 1 / 1024), ("mega", 1), ("giga", 1024))
        for name in (prefix[0], f"{prefix[0]}b", f"{prefix[0]}ib", f"{prefix}bytes")
    },
    "256, 256M or 1G",
    name="MiB",
    smaller_name="KiB",
    doubtful_from=16_000,
)


def tolerance_doubt(tolerance: float) -> str:
    """Return the end of a warning if a tolerance is too large to be meant, or else ""."""
    return "is an error, and no count of digits; try 1e-6" if tolerance >= 1 else ""
