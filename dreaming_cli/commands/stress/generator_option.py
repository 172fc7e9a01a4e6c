"""Parses the value of `stress --gen`, which is a generator's path and then its arguments."""

import os
import re
from pathlib import Path

import click

from grader.system.host import system


def split_generator_command(command: str) -> tuple[Path, tuple[str, ...]]:
    """Split the value of --gen, such as "gen.py 5 99", into a path and arguments.

    A path with spaces needs no quotes: the longest prefix that names an existing file is the path.
    The arguments are split as the shell would split them.
    """
    try:
        path, *arguments = (
            _split_after_existing_path(command) or system.split_command(command) or [command]
        )
    except ValueError as error:
        raise _make_gen_option_error(
            f"cannot split {command!r} into words ({error}); check its quotes"
        ) from None
    path = path if os.path.lexists(path) else os.path.expanduser(path)
    if os.path.isdir(path):
        raise _make_gen_option_error(f"{path!r} is a folder; name the generator's file")
    if not os.path.isfile(path):
        raise _make_gen_option_error(
            f'{path!r} does not exist; start with the file, as in "gen.py 5 99"'
        )
    return Path(path), tuple(arguments)


def _split_after_existing_path(command: str) -> list[str]:
    """Return [path, *arguments] if `command` starts with an unquoted file path, or else []."""
    word_ends = [word.end() for word in re.finditer(r"\S+", command)]
    for end in (len(command), *reversed(word_ends)):
        if os.path.isfile(command[:end]):
            return [command[:end], *system.split_command(command[end:])]
    return []


def _make_gen_option_error(message: str) -> click.BadParameter:
    return click.BadParameter(message, param_hint="'--gen'")
