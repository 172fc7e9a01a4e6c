"""Builds one command line for each possible reading of an `AmbiguousError`."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from grader.common.text import format_shell_command
from grader.resolve.ambiguity import AmbiguousError, Reading
from grader.resolve.task_file.writing import format_yaml_value
from grader.system.host import system

# These commands take their tests after --tests. The others take them as the first path.
COMMANDS_WITH_TESTS_OPTION = ("run", "stress")
# A longer setting gets no command, because it is easier to edit with `inspect --write`.
MAX_SETTING_LENGTH = 400


def commands_for_readings(error: AmbiguousError, arguments: Sequence[str]) -> Iterator[str]:
    """Yield a shell command for each reading of `error`, which the user can paste to choose it.

    `arguments` are the command-line arguments that the user typed.
    """
    for reading in error.readings:
        if not reading.setting:
            yield format_shell_command(
                "dreaming", *_arguments_for_reading(arguments, error.path, reading)
            )
        elif error.task_file and system.is_unix:
            key, value = reading.setting
            if len(setting := f"{key}: {format_yaml_value(value)}") <= MAX_SETTING_LENGTH:
                append_command = (
                    f"{format_shell_command('echo', setting)} >>"
                    f" {format_shell_command(str(error.task_file))}"
                )
                yield f"{append_command} && {format_shell_command('dreaming', *arguments)}"


def _arguments_for_reading(
    arguments: Sequence[str], old_tests: Path | None, reading: Reading
) -> list[str]:
    """Return `arguments`, changed to select `reading`. A new tests path replaces `old_tests`."""
    command_name, *rest = arguments
    if not reading.tests:
        return [
            command_name,
            *reading.options,
            *(argument for argument in rest if Path(argument) not in reading.dropped_arguments),
        ]
    tests = f"./{reading.tests}" if str(reading.tests).startswith("-") else str(reading.tests)
    for index, argument in enumerate(rest):
        option, equals, value = (
            argument.partition("=") if argument.startswith("--") else ("", "", argument)
        )
        if value and Path(value) == old_tests and rest[index - 1 : index] != ["--class"]:
            return [command_name, *rest[:index], option + equals + tests, *rest[index + 1 :]]
    return [
        command_name,
        *(["--tests"] if command_name in COMMANDS_WITH_TESTS_OPTION else []),
        tests,
        *rest,
    ]
