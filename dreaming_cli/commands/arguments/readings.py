"""Writing the command that states each reading of an `AmbiguousError`."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from grader.common.text import shell_line
from grader.resolve.ambiguity import AmbiguousError, Reading
from grader.resolve.task_file.writing import yaml_value
from grader.system.host import system

# These commands take their tests after --tests. The others take them as the first path.
WITH_TESTS_OPTION = ("run", "stress")
# A longer setting is easier to edit in the file that inspect --write makes.
MAX_SETTING_LENGTH = 400


def commands_for(error: AmbiguousError, words: Sequence[str]) -> Iterator[str]:
    """Yield a line to paste for each reading. `words` are the arguments that the user typed."""
    for reading in error.readings:
        if not reading.setting:
            yield shell_line("dreaming", *_with_reading(words, error.path, reading))
        elif error.task_file and system.is_unix:
            key, value = reading.setting
            if len(setting := f"{key}: {yaml_value(value)}") <= MAX_SETTING_LENGTH:
                write = f"{shell_line('echo', setting)} >> {shell_line(str(error.task_file))}"
                yield f"{write} && {shell_line('dreaming', *words)}"


def _with_reading(words: Sequence[str], old: Path | None, reading: Reading) -> list[str]:
    name, *rest = words
    if not reading.tests:
        return [
            name,
            *reading.options,
            *(word for word in rest if Path(word) not in reading.without),
        ]
    tests = f"./{reading.tests}" if str(reading.tests).startswith("-") else str(reading.tests)
    for place, word in enumerate(rest):
        option, equals, value = word.partition("=") if word.startswith("--") else ("", "", word)
        if value and Path(value) == old and rest[place - 1 : place] != ["--class"]:
            return [name, *rest[:place], option + equals + tests, *rest[place + 1 :]]
    return [name, *(["--tests"] if name in WITH_TESTS_OPTION else []), tests, *rest]
