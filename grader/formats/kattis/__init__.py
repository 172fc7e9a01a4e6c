"""A Kattis problem package, in the legacy format or its newer revision."""

from grader.formats.kattis.problem import (
    HANDOUT,
    HARMLESS,
    MAKES_ANSWERS,
    MANIFESTS,
    load,
    recognises,
)

__all__ = ["HANDOUT", "HARMLESS", "MAKES_ANSWERS", "MANIFESTS", "load", "recognises"]
