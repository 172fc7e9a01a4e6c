"""What we understood of a task, as data and as a task file that says the same."""

import textwrap
from collections.abc import Iterator, Sequence

from grader.common.compare import WordRules
from grader.common.disk import naming_no_room
from grader.common.errors import GraderError
from grader.common.frozen import frozen
from grader.common.text import printable
from grader.files.entries import relative_name
from grader.resolve.bare_tests.inference import as_task_file
from grader.resolve.task_file.applying import SCORINGS
from grader.resolve.task_file.reading import VERSION
from grader.task.programs import CheckerProgram, Code
from grader.task.score_rules import Subtask
from grader.task.task import MIB, Assumption, Task
from grader.tasktypes.communication import Communication
from grader.tasktypes.interactive import Interactive

HEADING = f"""\
# What dreaming understood of this task. Each key overrides only what it names.
# A line that starts with "#" has no effect; the download says so itself.
version: {VERSION}
"""
BLANK_ADVICE = 'Delete the "#" before the lines that you need, and correct them.'
BLANK_KEYS = (
    *("time_limit: 1", "memory_limit: 256", 'inputs: "tests/*.in"', 'answers: "tests/*.out"'),
    *("checker: checker.cpp", "interactor: interactor.cpp", "model: solution.cpp", "subtasks:"),
    *('- {points: 40, cases: ["1-*"]}', '- {points: 60, cases: ["2-*"]}'),
)
FOOTING = "Delete a word here once you have checked it. While any is left, a score is an estimate."


@frozen
class Fact:
    """One setting of a task."""

    key: str  # in a task file
    value: str | float | list[str]
    origin: str  # "stated" by the download or the user, its format's "default", or "assumed"


def facts_of(task: Task) -> list[Fact]:
    """List the limits, the programs and the streams."""
    assumed, defaults = task.assumed_keys, task.provenance.defaults

    def origin(key: str, value: object) -> str:
        if key == "validator":  # which is only found by its text, among bare tests
            return "default" if value == "none" else "assumed" if key in defaults else "stated"
        return "assumed" if key in assumed else "default" if key in defaults else "stated"

    return [Fact(key, value, origin(key, value)) for key, value in _settings(task)]


def _settings(task: Task) -> Iterator[tuple[str, str | float | list[str]]]:
    if not task.time_rule:
        yield "time_limit", task.limits.cpu_seconds
    yield "memory_limit", task.limits.memory_bytes / MIB
    if isinstance(task.checker, CheckerProgram):
        yield "checker", _name(task.checker.code)
        yield "checker_protocol", task.checker.protocol.value.lower()
    elif not task.type.is_interactive:
        own = not task.checker.by_lines and task.cases and task.cases[0].checker_arguments
        rules = WordRules.from_flags(own or task.checker.flags)
        tolerances = [each for each in (rules.absolute, rules.relative) if each is not None]
        yield ("tolerance", tolerances[0]) if tolerances else ("checker", "none")
        if not rules.case_sensitive:
            yield "ignore_case", True
        if not task.checker.by_lines:
            yield "ignore_line_breaks", True
    yield "validator", _validators(task)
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


def _validators(task: Task) -> str:
    """Name the programs that tell whether an input is legal."""
    toolkit, names = task.toolkit, dict[str, None]()
    for case in (
        {case.subtasks: case for case in task.cases}.values() if toolkit.input_validators else ()
    ):
        try:
            assert toolkit.input_validators
            with naming_no_room():
                calls = toolkit.input_validators(case, task.own_subtask(case))
        except (GraderError, OSError) as error:
            return f"unusable: {error}"
        names |= dict.fromkeys(call.code.main.name for call in calls)
    return ", ".join(names) or ("built in" if toolkit.validator else "none")


def _name(code: Code) -> str:
    return relative_name(code.main, code.root) if code.root else code.main.name


def scoring_of(task: Task, subtask: Subtask) -> str:
    return (
        "groups" if task.scoring.tree else next(k for k, v in SCORINGS.items() if v is subtask.rule)
    )


def task_file_text(task: Task, answered: Sequence[Assumption] = ()) -> str:
    """Write a task file in which only the guesses are set, so that it changes no score.

    `answered` are the first readings of the questions that loading the task had to ask.
    """
    assumptions = [*answered, *task.provenance.assumptions]
    guesses = as_task_file(assumptions)
    lines = [HEADING]
    for fact in facts_of(task):
        if fact.key not in guesses:
            lines.append(f"# {fact.key}: {yaml_value(fact.value)}")
    if "subtasks" not in guesses:
        lines.append(f"# points: {yaml_value([each.points for each in task.subtasks])}")
    for each in assumptions:
        lines += ["", *_comment(f"Assumed: {each.text}")]
        if each.key in ("subtasks", "points") and isinstance(each.value, list):
            lines += ["subtasks:", *_subtask_lines(each.value)]
        elif each.value is not None:
            lines.append(f"{each.key}: {yaml_value(each.value)}")
    if keys := [each.key for each in assumptions if each.value is not None]:
        lines += ["", *_comment(FOOTING), f"assumed: [{', '.join(keys)}]"]
    return "\n".join(lines) + "\n"


def blank_task_file_text(error: GraderError) -> str:
    """Write a task file that sets nothing yet, for a download that cannot be read without one."""
    lines = [*_comment(f"{error}."), f"version: {VERSION}", "", *_comment(BLANK_ADVICE)]
    return "\n".join([*lines, *(f"# {line}" for line in BLANK_KEYS)]) + "\n"


def _subtask_lines(subtasks: Sequence[dict[str, object]]) -> Iterator[str]:
    for subtask in subtasks:
        for place, (key, value) in enumerate(subtask.items()):
            yield f"{' ' if place else '-'} {key}: {yaml_value(value)}"


def _comment(text: str) -> list[str]:
    return [f"# {line}" for line in textwrap.wrap(printable(text), 78)]


def yaml_value(value: object) -> str:
    """Write a value on one line. Text is quoted, and what is not printable in it is escaped."""
    if isinstance(value, list):
        return f"[{', '.join(map(yaml_value, value))}]"
    if isinstance(value, dict):
        return f"{{{', '.join(f'{yaml_value(k)}: {yaml_value(v)}' for k, v in value.items())}}}"
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, str):
        escaped = (
            each if each.isprintable() and each not in '"\\' else f"\\U{ord(each):08x}"
            for each in value
        )
        return f'"{"".join(escaped)}"'
    return repr(int(value) if isinstance(value, float) and value.is_integer() else value)
