"""Helpers that create bare tests and describe the task that is inferred from them."""

from tests.library import load_package
from tests.packages import make


def pairs(names, given="{}.in", wanted="{}.out"):
    """Make a test for each name. Its input and its answer both hold that name."""
    return {pattern.format(name): name for name in names.split() for pattern in (given, wanted)}


def load(tmp_path, files, inside=""):
    return load_package(make(tmp_path / "task", files) / inside, tmp_path)


def describe_subtasks(task):
    """Write each subtask as number:points=cases, showing each case by its input's text."""
    return " ".join(
        f"{subtask.id}:{subtask.points:.3g}="
        + ",".join(
            case.input.read_text()[:9].strip() for case in task.cases if subtask.id in case.subtasks
        )
        for subtask in task.subtasks
    )


def assumed_values(task):
    return {guess.key: guess.value for guess in task.provenance.assumptions}


def report_text(task):
    """Return the task's assumptions and warnings as one string."""
    source = task.provenance
    return " ".join([*(guess.text for guess in source.assumptions), *source.warnings])
