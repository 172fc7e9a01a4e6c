"""Makes a `Program` from an executable file or from a command line. Neither needs a build."""

import os
import re
import stat
from dataclasses import replace
from pathlib import Path

from grader.common.errors import GraderError
from grader.languages import all_languages
from grader.languages.build_folder import EXECUTABLE_MAGIC
from grader.languages.executable import Program
from grader.sandbox.mounts import installation_paths
from grader.system.host import system
from grader.task.task import Task

# A Java class and a macOS universal binary have the same magic bytes, so EXECUTABLE_MAGIC has
# neither.
CLASS_OR_UNIVERSAL = b"\xca\xfe\xba\xbe"
NATIVE_MAGIC = (*EXECUTABLE_MAGIC[1:], CLASS_OR_UNIVERSAL, b"MZ\x90\0")
SHELL_OPERATORS = {"<", ">", ">>", "2>", "|", "&&", "||"}


def make_program_from_executable(path: Path) -> Program:
    """Return the program for a binary or a script. Raise `GraderError` if it is not executable."""
    if not system.is_executable(path):
        _raise_if_noexec(path)
        suffixes = " ".join(language.suffix for language in all_languages())
        raise GraderError(
            f"the file is neither a source file ({suffixes})"
            f" nor executable ({system.executable_remedy})",
            "for another language, build it yourself and give the command with --cmd",
        )
    executable = os.path.abspath(path)
    return (
        _make_sandboxed_program(executable, [], [])
        if _read_shebang_words(executable)
        else _make_native_program(executable)
    )


def _make_native_program(executable: str) -> Program:
    return Program(
        (executable,), tuple(installation_paths(executable)), (os.path.dirname(executable),)
    )


def make_program_from_command(command: str, task: Task) -> Program:
    """Return the program for a command line, which is split like a shell's but run without one.

    The program runs in the case's folder, so arguments that name the user's files are made
    absolute.
    """
    try:
        words = [os.path.expanduser(word) for word in system.split_command(command)]
    except ValueError as error:
        raise GraderError(
            f"cannot split the command into words: {error}", "check its quotes"
        ) from None
    if not words:
        raise GraderError("the command is empty", 'give one, as in --cmd "python3 a.py"')
    if SHELL_OPERATORS.intersection(words):
        shell = "sh -c '...'" if system.is_unix else 'cmd /c "..."'
        raise GraderError(
            "the command uses a pipe or a redirection, but no shell runs it", f"wrap it in {shell}"
        )
    arguments, files = [], []
    task_files = (*task.streams.input_names, task.streams.output_name)
    for word in words[1:]:
        if word not in task_files and _is_existing_user_path(word):
            word = os.path.abspath(word)
            files.append(word)
        arguments.append(word)
    return _make_sandboxed_program(_find_executable(words[0]), arguments, files)


def _is_existing_user_path(word: str) -> bool:
    in_kernel_folder = re.match(r"/*$|/(dev|proc|sys)(/|$)", os.path.abspath(word))
    return os.path.exists(word) and not in_kernel_folder


def _find_executable(name: str) -> str:
    executable = system.find_on_path(name)
    if executable:
        return os.path.abspath(executable)
    if os.path.isfile(name):
        _raise_if_noexec(Path(name))
        remedy = f"write ./{name}" if system.is_executable(name) else "it is not executable"
        raise GraderError(f"cannot run {name}: {remedy}")
    raise GraderError(f"command not found: {name}", "check the spelling, or give its full path")


def _raise_if_noexec(path: Path) -> None:
    if path.stat().st_mode & stat.S_IXUSR and system.is_mounted_noexec(path):
        raise GraderError(
            f"{path} cannot be run, because its file system is mounted noexec",
            "copy it to another place, such as your home folder",
        )


def _make_sandboxed_program(executable: str, arguments: list[str], files: list[str]) -> Program:
    """Return the `Program` that runs `executable` with `arguments` in a sandbox that shows `files`.

    A script is started through the interpreter in its #! line, and the sandbox shows that too.
    """
    if not _find_language_runtime(executable) and (interpreter := _read_shebang_words(executable)):
        files = [*files, *installation_paths(executable)]
        arguments = [*interpreter[1:], executable, *arguments]
        executable = _find_executable(interpreter[0])
    program = _find_language_runtime(executable) or replace(
        _make_native_program(executable), needs_threads=True
    )
    return replace(program, argv=(*program.argv, *arguments), visible=(*program.visible, *files))


def _find_language_runtime(executable: str) -> Program | None:
    """Return a `Program` for `executable` if it is Python or Java, and otherwise None.

    The command on PATH is often a wrapper, such as a pyenv shim, so it is run to learn its real
    path.
    """
    return next(
        filter(
            None, (language.make_interpreter_program(executable) for language in all_languages())
        ),
        None,
    )


def _read_shebang_words(executable: str) -> list[str]:
    """Return the words of the file's `#!` line without `env`, or [] if there is no such line."""
    with open(executable, "rb") as file:
        line = os.fsdecode(file.readline(1024))
    words = line[2:].strip().split(None, 1) if line.startswith("#!") else []
    if len(words) == 2 and os.path.basename(words[0]) == "env":
        return words[1].removeprefix("-S").split()
    return words
