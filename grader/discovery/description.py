"""What we understood of a task, as data and as a task file that says the same."""

import os
import textwrap
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

from grader.discovery.task_file import SCORINGS, VERSION
from grader.task.programs import CheckerProgram, Code, WordComparison
from grader.task.scoring import Subtask
from grader.task.task import MIB, Task
from grader.tasktypes.communication import Communication
from grader.tasktypes.interactive import Interactive
from grader.text import printable

HEADING = f"""\
# What dreaming understood of this task. Each key overrides only what it names.
# A line that starts with "#" has no effect; the download says so itself.
version: {VERSION}
"""
FOOTING = "Delete a word here once you have checked it. While any is left, a score is an estimate."


@dataclass(frozen=True)
class Fact:
    """One setting, under its `key` in a task file, and whether it `is_assumed`."""

    key: str
    value: str | float | list[str]
    is_assumed: bool


def assumed_keys(task: Task) -> set[str]:
    keys = {each.key for each in task.provenance.assumptions}
    for each in task.provenance.assumptions:
        if each.key == "assumed" and isinstance(each.value, list):
            keys.update(each.value)
    return keys | ({"checker"} if "tolerance" in keys else set())


def facts_of(task: Task) -> list[Fact]:
    """List the limits, the programs and the streams."""
    assumed = assumed_keys(task)
    return [Fact(key, value, key in assumed) for key, value in _settings(task)]


def _settings(task: Task) -> Iterator[tuple[str, str | float | list[str]]]:
    if not task.time_rule:
        yield "time_limit", task.limits.cpu_seconds
    yield "memory_limit", task.limits.memory_bytes / MIB
    if isinstance(task.checker, CheckerProgram):
        yield "checker", _name(task.checker.code)
        yield "checker_protocol", task.checker.protocol.value.lower()
    elif not task.type.is_interactive:
        flags = task.cases[0].checker_arguments if task.cases else ()
        if isinstance(task.checker, WordComparison) and any("tolerance" in each for each in flags):
            yield (
                "tolerance",
                next(float(b) for a, b in pairwise(flags) if "tolerance" in a),
            )
        else:
            yield "checker", "none"
    if task.rules.stubs:
        yield "grader", sorted({name for stub in task.rules.stubs.values() for name in stub.files})
    if isinstance(task.type, Communication):
        yield "manager", _name(task.type.manager)
        yield "processes", task.type.processes
        yield "user_io", "fifo_io" if task.type.by_name else "std_io"
    if isinstance(task.type, Interactive):
        yield "interactor", _name(task.type.interactor.code)
        yield "interactor_protocol", task.type.interactor.protocol.value.lower()
    if not task.streams.stdin:
        yield "input_file", task.streams.input_names[0]
    if not task.streams.stdout:
        yield "output_file", task.streams.output_name


def _name(code: Code) -> str:
    return os.path.relpath(code.main, code.root) if code.root else code.main.name


def scoring_of(task: Task, subtask: Subtask) -> str:
    return (
        "groups" if task.scoring.tree else next(k for k, v in SCORINGS.items() if v is subtask.rule)
    )


def task_file_text(task: Task) -> str:
    """Write a task file in which only the guesses are set, so that it changes no score."""
    guesses = {each.key: each for each in task.provenance.assumptions if each.value is not None}
    lines = [HEADING]
    for fact in facts_of(task):
        if fact.key not in guesses:
            lines.append(f"# {fact.key}: {_yaml(fact.value)}")
    if "subtasks" not in guesses:
        lines.append(f"# points: {_yaml([each.points for each in task.subtasks])}")
    for each in task.provenance.assumptions:
        lines += ["", *_comment(f"Assumed: {each.text}")]
        if each.key == "subtasks" and isinstance(each.value, list):
            lines += ["subtasks:", *_subtask_lines(each.value)]
        elif each.value is not None:
            lines.append(f"{each.key}: {_yaml(each.value)}")
    if guesses:
        lines += ["", *_comment(FOOTING), f"assumed: [{', '.join(guesses)}]"]
    return "\n".join(lines) + "\n"


def _subtask_lines(subtasks: Sequence[dict[str, object]]) -> Iterator[str]:
    for subtask in subtasks:
        for place, (key, value) in enumerate(subtask.items()):
            yield f"{' ' if place else '-'} {key}: {_yaml(value)}"


def _comment(text: str) -> list[str]:
    return [f"# {line}" for line in textwrap.wrap(printable(text), 78)]


def _yaml(value: object) -> str:
    """Write a value on one line. Text is quoted, and what is not printable in it is escaped."""
    if isinstance(value, list):
        return f"[{', '.join(map(_yaml, value))}]"
    if isinstance(value, dict):
        return f"{{{', '.join(f'{_yaml(k)}: {_yaml(v)}' for k, v in value.items())}}}"
    if isinstance(value, str):
        escaped = (
            each if each.isprintable() and each not in '"\\' else f"\\U{ord(each):08x}"
            for each in value
        )
        return f'"{"".join(escaped)}"'
    return repr(int(value) if isinstance(value, float) and value.is_integer() else value)
