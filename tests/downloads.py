"""Bare tests of our own, and what is inferred of them."""

from tests.library import load_package
from tests.packages import make


def pairs(names, given="{}.in", wanted="{}.out"):
    """Make a test for each name. Its input and its answer both hold that name."""
    return {pattern.format(name): name for name in names.split() for pattern in (given, wanted)}


def load(tmp_path, files, inside=""):
    return load_package(make(tmp_path / "task", files) / inside, tmp_path)


def members(task):
    """Write each subtask as number:points=cases, where a case is told by what its input holds."""
    return " ".join(
        f"{each.id}:{each.points:.3g}="
        + ",".join(
            case.input.read_text()[:9].strip() for case in task.cases if each.id in case.subtasks
        )
        for each in task.subtasks
    )


def guesses(task):
    return {each.key: each.value for each in task.provenance.assumptions}


def said(task):
    """Return all that a report on the task would say of how it was read."""
    source = task.provenance
    return " ".join([*(each.text for each in source.assumptions), *source.warnings])
