"""The flags and the folders that a user builds their own programs with."""

import os
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from grader.common.errors import GraderError
from grader.system.host import system
from grader.task.programs import Library

PATH_FLAG = re.compile(r"(-I|-L|-isystem|-iquote|-idirafter|-include|-imacros)(.*)", re.DOTALL)
INCLUDE_VARIABLES = ("CPATH", "CPLUS_INCLUDE_PATH", "C_INCLUDE_PATH")
LINKER_INPUTS = (".a", ".o", ".so")
# With these the compiler would make no program, or make it elsewhere.
NO_PROGRAM = ("-o", "-c", "-S", "-E", "-fsyntax-only")


def users_library(written: str, tests: Sequence[Path], solutions: Sequence[Path]) -> Library:
    """Read the flags and the environment. Several solutions may be different people's."""
    try:
        words = system.split(written)
    except ValueError as error:
        raise GraderError(f"cannot split --flags: {error}", "check its quotes") from None
    flags: list[str] = []
    paths = []
    for flag, path in _with_paths(words):
        flags += filter(None, [flag, path])
        paths += [path] if path else []
    for folder in (each for name in INCLUDE_VARIABLES for each in _folders_in(name)):
        flags += ["-isystem", folder]
        paths.append(folder)
    for folder in _folders_in("LIBRARY_PATH") if any(flag[:2] == "-l" for flag in flags) else ():
        flags += ["-L", folder]
        paths.append(folder)
    return Library(
        tuple(flags),
        written.strip(),
        tuple(paths),
        tuple(_folders_in("PYTHONPATH")),
        takes_any_file=len(solutions) < 2,
        tests=tuple(each.resolve() for each in tests),
        others=tuple(each.resolve() for each in solutions) if solutions[1:] else (),
    )


def _with_paths(words: Sequence[str]) -> Iterator[tuple[str, str]]:
    """Yield each flag with any absolute path that it takes, as a build runs in another folder."""
    rest = iter(words)
    for word in rest:
        if word in NO_PROGRAM:
            raise GraderError(f"--flags has {word}, which we set ourselves", "leave it out")
        if word.endswith(LINKER_INPUTS) and not word.startswith("-") and os.path.isfile(word):
            yield "", os.path.abspath(word)
            continue
        if not (match := PATH_FLAG.fullmatch(word)):
            yield word, ""
            continue
        name = os.path.expanduser(match[2] or next(rest, ""))
        if os.path.exists(name):
            yield match[1], os.path.abspath(name)
        elif match[1] in ("-include", "-imacros") and name:  # such as bits/stdc++.h
            yield from ((match[1], ""), (name, ""))
        else:
            cause = f"--flags has {match[1]} {name}, but there is no such folder"
            raise GraderError(cause, "give its full path")


def _folders_in(variable: str) -> list[str]:
    names = filter(None, os.environ.get(variable, "").split(os.pathsep))
    return [os.path.abspath(name) for name in names if os.path.exists(name)]
