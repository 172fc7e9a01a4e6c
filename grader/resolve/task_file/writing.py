"""Lists a loaded task's settings, and formats them as the text of a dreaming.yaml."""

import textwrap
from collections.abc import Iterator, Mapping, Sequence

from grader.common.compare import WordRules
from grader.common.disk import converting_disk_full_errors
from grader.common.errors import GraderError
from grader.common.frozen import frozen
from grader.common.text import printable
from grader.files.entries import relative_name
from grader.resolve.bare_tests.inference import assumptions_as_settings
from grader.resolve.task_file.applying import SCORING_RULES
from grader.resolve.task_file.reading import VERSION
from grader.task.programs import CheckerProgram, Comparison, ProgramFiles
from grader.task.score_rules import Subtask
from grader.task.task import MIB, Assumption, Task
from grader.tasktypes.communication import Communication
from grader.tasktypes.interactive import Interactive, MissingInteractor

HEADING = f"""\
# How dreaming read this task. Each key changes only the setting that it names.
# A line that starts with "#" has no effect. It shows a current value.
version: {VERSION}
"""
BLANK_ADVICE = 'Delete the "#" before the lines that you need, and correct them.'
EXAMPLE_LINES = (
    *("time_limit: 1", "memory_limit: 256", 'inputs: "tests/*.in"', 'answers: "tests/*.out"'),
    *("checker: checker.cpp", "interactor: interactor.cpp", "model: solution.cpp", "subtasks:"),
    *('- {points: 40, cases: ["1-*"]}', '- {points: 60, cases: ["2-*"]}'),
)
ASSUMED_ADVICE = (
    "Check each setting in this list, and then remove it from the list."
    " Scores are called estimates until the list is empty."
)


SettingValue = str | float | list[str]


@frozen
class TaskSetting:
    """One setting of a task, with its value and where the value came from."""

    key: str  # the setting's key in a task file
    value: SettingValue
    origin: str  # "stated" by the download or the user, its format's "default", or "assumed"


def list_task_settings(task: Task) -> list[TaskSetting]:
    """Return a task's settings: its limits, checker, interactor, I/O file names and so on."""
    assumed, defaults = task.assumed_keys, task.provenance.defaulted_keys

    def origin(key: str, value: object) -> str:
        if key == "validator":  # in bare tests, a validator is only guessed from its source code
            return "default" if value == "none" else "assumed" if key in defaults else "stated"
        return "assumed" if key in assumed else "default" if key in defaults else "stated"

    return [
        TaskSetting(key, value, origin(key, value)) for key, value in _list_setting_values(task)
    ]


def _list_setting_values(task: Task) -> Iterator[tuple[str, SettingValue]]:
    if task.provenance.url:
        yield "url", task.provenance.url
    if not task.time_rule:
        yield "time_limit", task.limits.cpu_seconds
    yield "memory_limit", task.limits.memory_bytes / MIB
    if isinstance(task.checker, CheckerProgram):
        yield "checker", _program_path(task.checker.code)
        yield "checker_protocol", task.checker.protocol.value.lower()
    elif not task.type.is_interactive:
        yield from _list_comparison_settings(task, task.checker)
    yield "validator", _describe_validators(task)
    if task.rules.stubs:
        yield "grader", sorted({name for stub in task.rules.stubs.values() for name in stub.files})
    yield from _list_interaction_settings(task)
    if not task.streams.stdin:
        yield "input_file", task.streams.input_names[0]
    if not task.streams.stdout:
        yield "output_file", task.streams.output_name


def _list_comparison_settings(
    task: Task, comparison: Comparison
) -> Iterator[tuple[str, SettingValue]]:
    case_flags = not comparison.by_lines and task.cases and task.cases[0].checker_arguments
    rules = WordRules.from_flags(case_flags or comparison.flags)
    tolerances = [value for value in (rules.absolute, rules.relative) if value is not None]
    yield ("tolerance", tolerances[0]) if tolerances else ("checker", "none")
    if not rules.case_sensitive:
        yield "ignore_case", True
    if not comparison.by_lines:
        yield "ignore_line_breaks", True


def _list_interaction_settings(task: Task) -> Iterator[tuple[str, SettingValue]]:
    if isinstance(task.type, Communication):
        yield "manager", _program_path(task.type.manager)
        yield "processes", task.type.processes
        yield "user_io", "fifo_io" if task.type.by_name else "std_io"
    if isinstance(task.type, MissingInteractor):
        yield "interactive", True
    if isinstance(task.type, Interactive):
        yield "interactor", _program_path(task.type.interactor.code)
        yield "interactor_protocol", task.type.interactor.protocol.value.lower()


def _describe_validators(task: Task) -> str:
    """Return the file names of the task's input validators, for display.

    If there are no such files, return "built in", "none" or "unusable: " with the error.
    """
    toolkit, names = task.toolkit, dict[str, None]()
    for case in (
        {case.subtasks: case for case in task.cases}.values() if toolkit.input_validators else ()
    ):
        try:
            assert toolkit.input_validators
            with converting_disk_full_errors():
                calls = toolkit.input_validators(case, task.primary_subtask_id(case))
        except (GraderError, OSError) as error:
            return f"unusable: {error}"
        names |= dict.fromkeys(call.code.main.name for call in calls)
    return ", ".join(names) or ("built in" if toolkit.validator else "none")


def _program_path(code: ProgramFiles) -> str:
    return relative_name(code.main, code.root) if code.root else code.main.name


def scoring_rule_name(task: Task, subtask: Subtask) -> str:
    """Return the name of a subtask's scoring rule, such as "min", or "groups" for nested groups."""
    return (
        "groups"
        if task.scoring.tree
        else next(name for name, rule in SCORING_RULES.items() if rule is subtask.rule)
    )


def format_task_file(
    task: Task, answered: Sequence[Assumption] = (), given: Mapping[str, str] | None = None
) -> str:
    """Return the text of a dreaming.yaml that would leave the task's scoring unchanged.

    It sets only the values that we guessed, the URL and the `given` keys. Other settings appear as
    comments. `answered` has the choices that we made where the task's files were ambiguous.
    """
    given = {"url": task.provenance.url, **(given or {})}
    assumptions = [*answered, *task.provenance.assumptions]
    guesses = assumptions_as_settings(assumptions)
    lines = [HEADING]
    for fact in list_task_settings(task):
        if fact.key not in guesses:
            line = f"{fact.key}: {format_yaml_value(given.get(fact.key, fact.value))}"
            lines.append(line if fact.key in given else f"# {line}")
    if "subtasks" not in guesses:
        lines.append(
            f"# points: {format_yaml_value([subtask.points for subtask in task.subtasks])}"
        )
    return "\n".join([*lines, *_format_assumption_lines(assumptions)]) + "\n"


def _format_assumption_lines(assumptions: Sequence[Assumption]) -> list[str]:
    lines = []
    for assumption in assumptions:
        lines += ["", *_wrap_as_yaml_comment(f"Assumed: {assumption.text}")]
        if assumption.key in ("subtasks", "points") and isinstance(assumption.value, list):
            lines += ["subtasks:", *_format_subtask_lines(assumption.value)]
        elif assumption.value is not None:
            lines.append(f"{assumption.key}: {format_yaml_value(assumption.value)}")
    if keys := [assumption.key for assumption in assumptions if assumption.value is not None]:
        lines += ["", *_wrap_as_yaml_comment(ASSUMED_ADVICE), f"assumed: [{', '.join(keys)}]"]
    return lines


def format_blank_task_file(error: GraderError) -> str:
    """Return a dreaming.yaml of commented-out examples, for a task that failed to load."""
    lines = [
        *_wrap_as_yaml_comment(f"{error}."),
        f"version: {VERSION}",
        "",
        *_wrap_as_yaml_comment(BLANK_ADVICE),
    ]
    return "\n".join([*lines, *(f"# {line}" for line in EXAMPLE_LINES)]) + "\n"


def _format_subtask_lines(subtasks: Sequence[dict[str, object]]) -> Iterator[str]:
    for subtask in subtasks:
        for index, (key, value) in enumerate(subtask.items()):
            yield f"{' ' if index else '-'} {key}: {format_yaml_value(value)}"


def _wrap_as_yaml_comment(text: str) -> list[str]:
    return [f"# {line}" for line in textwrap.wrap(printable(text), 78)]


def format_yaml_value(value: object) -> str:
    """Format a value as one line of YAML. Strings are quoted and escaped."""
    if isinstance(value, list):
        return f"[{', '.join(map(format_yaml_value, value))}]"
    if isinstance(value, dict):
        pairs = (
            f"{format_yaml_value(key)}: {format_yaml_value(item)}" for key, item in value.items()
        )
        return f"{{{', '.join(pairs)}}}"
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, str):
        escaped = (
            char if char.isprintable() and char not in '"\\' else f"\\U{ord(char):08x}"
            for char in value
        )
        return f'"{"".join(escaped)}"'
    return repr(int(value) if isinstance(value, float) and value.is_integer() else value)
