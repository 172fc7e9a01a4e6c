"""A Kattis problem package, in the legacy format or its newer revision."""

from grader.formats.kattis.problem import HANDOUT, MANIFESTS, load, recognises

__all__ = ["HANDOUT", "MANIFESTS", "load", "recognises"]
