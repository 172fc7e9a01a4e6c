"""Parsing the units of time and memory limits, on the command line and in a task file."""

import re
from collections.abc import Mapping

from grader.common.frozen import frozen


@frozen
class Units:
    """The units in which one quantity, such as time or memory, may be written."""

    sizes: Mapping[str, float]  # each unit's multiplier, by its lower-case name
    example: str
    name: str  # the default unit, for a number without one
    smaller_name: str  # the unit that a very large number was probably meant to have
    warning_threshold: float  # a number without a unit gets a warning from this value on

    @property
    def missing_unit_advice(self) -> str:
        return f"give its unit, as in {self.example.rpartition(' ')[2]}"

    def missing_unit_warning(self, text: str) -> str:
        """Return a warning if a limit is so large that its unit was probably forgotten, or else "".

        For the time limit "2000", it starts "is 2000 seconds, but looks like ms". The caller puts
        the setting's name, such as --time-limit, in front of it.
        """
        if self.to_default_unit(text) != text or float(text) < self.warning_threshold:
            return ""
        return (
            f"is {text} {self.name}, but looks like {self.smaller_name}; {self.missing_unit_advice}"
        )

    def to_default_unit(self, text: str) -> str:
        """Convert a limit to seconds or MiB: "500ms" becomes "0.5", and "1G" becomes "1024".

        Text without a unit is returned unchanged. Raise `ValueError` if the unit is unknown.
        """
        match = re.fullmatch(r"\s*(\d+\.?\d*|\.\d+)\s*([a-z]+)\s*", text.lower())
        if not match:
            return text
        if match[2] not in self.sizes:
            raise ValueError(f"write it as {self.example}")
        return str(round(float(match[1]) * self.sizes[match[2]], 9))


SECONDS = Units(
    {"ms": 0.001, "min": 60, **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1)},
    "2, 2s or 500ms",
    name="seconds",
    smaller_name="ms",
    warning_threshold=100,
)
# Online judges write MB when they mean MiB, so all the prefixes are binary.
MEBIBYTES = Units(
    {
        name: size
        for prefix, size in (("kilo", 1 / 1024), ("mega", 1), ("giga", 1024))
        for name in (prefix[0], f"{prefix[0]}b", f"{prefix[0]}ib", f"{prefix}bytes")
    },
    "256, 256M or 1G",
    name="MiB",
    smaller_name="KiB",
    warning_threshold=16_000,
)


def large_tolerance_warning(tolerance: float) -> str:
    """Return a warning if a floating-point tolerance is 1 or more, or else "".

    A user who writes 6 probably means 1e-6. The caller puts the setting's name, such as
    --tolerance, in front of the warning.
    """
    return "is the allowed error, not a number of digits; try 1e-6" if tolerance >= 1 else ""
