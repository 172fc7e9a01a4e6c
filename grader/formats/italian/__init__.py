"""CMS's Italian format, with the subtask names and labels that task-maker adds."""

from grader.formats.italian.task import (
    HANDOUT,
    HARMLESS,
    MAKES_ANSWERS,
    MANIFESTS,
    load,
    recognises,
)

__all__ = ["HANDOUT", "HARMLESS", "MAKES_ANSWERS", "MANIFESTS", "load", "recognises"]
