"""Reads the compiler flags and library folders for the user's own programs, or for a class."""

import glob
import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from grader.common.errors import GraderError
from grader.languages.toolchains import Toolchain
from grader.system.host import system
from grader.task.programs import UserBuildSettings

PATH_FLAG = r"(?s)(-I|-L|-isystem|-iquote|-idirafter|-include|-imacros)(.*)"
INCLUDE_VARIABLES = ("CPATH", "CPLUS_INCLUDE_PATH", "C_INCLUDE_PATH")
LINKER_INPUTS = (".a", ".o", ".so")
# With these flags the compiler would produce no executable, or would write it elsewhere.
FORBIDDEN_FLAGS = ("-o", "-c", "-S", "-E", "-fsyntax-only")


def read_user_library(
    written: str, tests: Sequence[Path], solutions: Sequence[Path]
) -> UserBuildSettings:
    """Parse the user's compiler flags and library folders, from --flags and variables like CPATH.

    `written` is the text of --flags. Several `solutions` may be by different people, so they are
    then allowed to #include only header files, and not each other's sources.
    """
    settings = parse_flags(written)
    flags, paths = list(settings.flags), list(settings.paths)
    for folder in (path for name in INCLUDE_VARIABLES for path in _read_folders_from_env(name)):
        flags += ["-isystem", folder]
        paths.append(folder)
    for folder in (
        _read_folders_from_env("LIBRARY_PATH") if any(flag[:2] == "-l" for flag in flags) else ()
    ):
        flags += ["-L", folder]
        paths.append(folder)
    return UserBuildSettings(
        tuple(flags),
        settings.typed_flags,
        tuple(paths),
        tuple(_read_folders_from_env("PYTHONPATH")),
        takes_any_file=len(solutions) < 2,
        test_paths=tuple(path.resolve() for path in tests),
        solution_paths=tuple(path.resolve() for path in solutions) if solutions[1:] else (),
    )


def parse_flags(written: str) -> UserBuildSettings:
    """Parse the text of --flags. No environment variable is read."""
    try:
        words = system.split_command(written)
    except ValueError as error:
        raise GraderError(f"cannot split --flags into words: {error}", "check its quotes") from None
    pairs = list(_split_flags_and_paths(words))
    flags = tuple(word for pair in pairs for word in pair if word)
    return UserBuildSettings(flags, written.strip(), tuple(path for _, path in pairs if path))


def apply_class_flags(toolchain: Toolchain, settings: UserBuildSettings) -> Toolchain:
    """Return the compiler with a coach's flags.

    Only the build sees the paths that the flags name. The running program sees just the .so files.
    """
    visible = (*toolchain.visible, *list_shared_libraries(settings))
    return replace(toolchain, flags=settings.flags, library_paths=settings.paths, visible=visible)


def list_shared_libraries(settings: UserBuildSettings) -> list[str]:
    """Return the .so files that the flags name, by a path or by -L and -l, with their versions."""
    names = [glob.escape(flag[2:]) for flag in settings.flags if flag.startswith("-l")]
    paths = list(map(glob.escape, settings.paths))
    patterns = [f"{path}/lib{name}.so*" for path in paths for name in names]
    patterns += (f"{path}*" for path in paths if path.endswith(".so"))
    return [file for pattern in patterns for file in sorted(glob.glob(pattern))]


def _split_flags_and_paths(words: Sequence[str]) -> Iterator[tuple[str, str]]:
    """Yield each flag with its path argument, or with "" if it has none.

    The paths are made absolute, because the build runs in another folder.
    """
    rest = iter(words)
    for word in rest:
        if word in FORBIDDEN_FLAGS:
            raise GraderError(
                f"--flags has {word}, which would change what the compiler writes",
                f"remove {word} from --flags",
            )
        if word.endswith(LINKER_INPUTS) and not word.startswith("-") and os.path.isfile(word):
            yield "", os.path.abspath(word)
            continue
        if not (match := re.fullmatch(PATH_FLAG, word)):
            yield word[1:] if word.startswith("--std=") else word, ""
            continue
        name = os.path.expanduser(match[2] or next(rest, ""))
        if os.path.exists(name):
            yield match[1], os.path.abspath(name)
        elif match[1] in ("-include", "-imacros") and name:  # such as bits/stdc++.h
            yield from ((match[1], ""), (name, ""))
        else:
            cause = f"--flags has {match[1]} {name}, but there is no such folder"
            raise GraderError(cause, "give its full path")


def _read_folders_from_env(variable: str) -> list[str]:
    names = filter(None, os.environ.get(variable, "").split(os.pathsep))
    return [os.path.abspath(name) for name in names if os.path.exists(name)]
