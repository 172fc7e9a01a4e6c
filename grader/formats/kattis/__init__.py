"""A Kattis problem package, in the legacy format or its newer revision."""

from grader.formats.kattis.problem import HANDOUT, HARMLESS, MANIFESTS, load, recognises

__all__ = ["HANDOUT", "HARMLESS", "MANIFESTS", "load", "recognises"]
