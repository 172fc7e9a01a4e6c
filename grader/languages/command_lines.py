"""Programs that need no build: an executable, or a command line."""

import os
import re
import stat
from dataclasses import replace
from pathlib import Path

from grader.common.errors import GraderError
from grader.languages import all_languages
from grader.languages.build_folder import RUNNABLE_STARTS
from grader.languages.executable import Program
from grader.sandbox.mounts import software_around
from grader.system.host import system
from grader.task.task import Task

# A Java class and a Mac's universal binary start alike, so a package's helper may not be either.
CLASS_OR_UNIVERSAL = b"\xca\xfe\xba\xbe"
NATIVE_MAGIC = (*RUNNABLE_STARTS[1:], CLASS_OR_UNIVERSAL, b"MZ\x90\0")
SHELL_OPERATORS = {"<", ">", ">>", "2>", "|", "&&", "||"}


def executable_program(path: Path) -> Program:
    if not system.is_executable(path):
        _refuse_if_noexec(path)
        known = " ".join(language.suffix for language in all_languages())
        raise GraderError(
            f"neither a source file ({known}) nor executable ({system.executable_remedy})",
            "for another language, build it yourself and give the command with --cmd",
        )
    executable = os.path.abspath(path)
    return _launch(executable, [], []) if _interpreter_line(executable) else _native(executable)


def _native(executable: str) -> Program:
    return Program(
        (executable,), tuple(software_around(executable)), (os.path.dirname(executable),)
    )


def command_program(command: str, task: Task) -> Program:
    """Make a program of a command, which is split as a shell would, though no shell runs it.

    It runs in the case's folder, so arguments that name the user's files become absolute.
    """
    try:
        words = [os.path.expanduser(word) for word in system.split(command)]
    except ValueError as error:
        raise GraderError(f"cannot split the command: {error}") from None
    if not words:
        raise GraderError("the command is empty")
    if SHELL_OPERATORS.intersection(words):
        shell = "sh -c '...'" if system.is_unix else 'cmd /c "..."'
        raise GraderError("no shell runs the command", f"wrap it in {shell} to redirect or pipe")
    arguments, files = [], []
    for word in words[1:]:
        if word not in (*task.streams.input_names, task.streams.output_name) and _is_users_file(
            word
        ):
            word = os.path.abspath(word)
            files.append(word)
        arguments.append(word)
    return _launch(_find(words[0]), arguments, files)


def _is_users_file(word: str) -> bool:
    in_kernel_folder = re.match(r"/*$|/(dev|proc|sys)(/|$)", os.path.abspath(word))
    return os.path.exists(word) and not in_kernel_folder


def _find(name: str) -> str:
    found = system.which(name)
    if found:
        return os.path.abspath(found)
    if os.path.isfile(name):
        _refuse_if_noexec(Path(name))
        remedy = f"write ./{name}" if system.is_executable(name) else "it is not executable"
        raise GraderError(f"cannot run {name}: {remedy}")
    raise GraderError(f"command not found: {name}")


def _refuse_if_noexec(path: Path) -> None:
    if path.stat().st_mode & stat.S_IXUSR and system.forbids_executables(path):
        raise GraderError(f"{path} is on a file system that is mounted noexec", "copy it elsewhere")


def _launch(executable: str, arguments: list[str], files: list[str]) -> Program:
    """Make a program of a command. A script runs through its interpreter, which is shown too."""
    if not _known_runtime(executable) and (interpreter := _interpreter_line(executable)):
        files = [*files, *software_around(executable)]
        arguments = [*interpreter[1:], executable, *arguments]
        executable = _find(interpreter[0])
    program = _known_runtime(executable) or replace(_native(executable), needs_threads=True)
    return replace(program, argv=(*program.argv, *arguments), visible=(*program.visible, *files))


def _known_runtime(executable: str) -> Program | None:
    """Ask a language's runtime where it lives, since the name on PATH is often a shim."""
    return next(
        filter(None, (language.interpreter(executable) for language in all_languages())), None
    )


def _interpreter_line(executable: str) -> list[str]:
    """Read the words of a `#!` line, without `env`."""
    with open(executable, "rb") as file:
        line = os.fsdecode(file.readline(1024))
    words = line[2:].strip().split(None, 1) if line.startswith("#!") else []
    if len(words) == 2 and os.path.basename(words[0]) == "env":
        return words[1].removeprefix("-S").split()
    return words
