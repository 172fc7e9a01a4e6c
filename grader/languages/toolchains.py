"""Finds compilers and interpreters on PATH, and the paths that a sandbox needs to run them."""

import os
import re
import subprocess
from collections.abc import Iterable

from grader.common.errors import GraderError, UnsupportedLanguageError
from grader.common.frozen import frozen
from grader.languages.executable import Program
from grader.sandbox.mounts import installation_paths
from grader.sandbox.ulimits import append_memory_ulimit_hint
from grader.system.exit_codes import describe_exit
from grader.system.host import system


@frozen
class Toolchain:
    """A compiler or an interpreter on this machine."""

    executable: str
    label: str  # such as "g++ 12.2.0"
    identity: str  # changes whenever the tool does
    visible: tuple[str, ...]  # the paths that a sandbox must show
    path: tuple[str, ...]  # the folders of the tools that this one calls
    arguments: tuple[str, ...] = ()
    flags: tuple[str, ...] = ()  # the user's flags, which come last and override ours
    library_paths: tuple[str, ...] = ()  # the files and folders that `flags` name
    quote_folders: tuple[str, ...] = ()  # searched for #include "..." after the task's own files

    @property
    def command(self) -> list[str]:
        return [self.executable, *self.arguments]

    def as_program(self) -> Program:
        """Return a `Program` that starts this tool, such as python3 in --cmd "python3 a.py"."""
        folder = os.path.dirname(self.executable)
        return Program((self.executable,), self.visible, (folder,), toolchain=self.label)


def command_name(executable: str) -> str:
    """Return an executable's command name, such as "g++" for C:/bin/G++.EXE."""
    return os.path.basename(os.path.normcase(executable)).removesuffix(system.executable_ending)


def find_tool(name: str, debian_package: str) -> str:
    """Return the path of a command on PATH, or raise an error that says what to install."""
    executable = system.find_on_path(name)
    if not executable:
        raise UnsupportedLanguageError(
            f"{name} is not on PATH", system.install_advice(debian_package)
        )
    return os.path.abspath(executable)


def query_tool(*argv: str) -> str:
    """Run a command such as `gcc --version`, and return its output.

    The command runs in "/", so that no configuration file in the user's project can affect it.
    """
    try:
        reply = subprocess.run(
            argv, stdin=subprocess.DEVNULL, capture_output=True, cwd="/", timeout=60
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        raise GraderError(f"{argv[0]} does not work: {error}", "check its installation") from None
    text = system.decode_tool_output(reply.stdout or reply.stderr).strip()
    if reply.returncode:
        cause = text.partition("\n")[0] or describe_exit(reply.returncode, from_shell=False)
        raise GraderError(append_memory_ulimit_hint(f"{argv[0]} does not work: {cause}"))
    return text


def make_toolchain(
    executable: str,
    version: str,
    subtools: Iterable[str] = (),
    needs: Iterable[str] = (),
    name: str = "",
) -> Toolchain:
    """Return the `Toolchain` of an installed compiler or interpreter.

    `subtools` are the other executables that a build calls, such as the linker. `needs` are further
    paths that the sandbox must show.
    """
    tools = [executable, *subtools]
    try:
        status = os.stat(executable)
    except OSError as error:
        raise GraderError(f"{executable}: {error.strerror}") from None
    number = re.search(r"(?<![\w.-])\d+(\.\d+)+|^\d+", version)
    return Toolchain(
        executable,
        f"{name or command_name(executable)} {number[0] if number else ''}".strip(),
        f"{executable} {status.st_size} {status.st_mtime_ns} {version}",
        (*(path for tool in tools for path in installation_paths(tool)), *needs),
        tuple(os.path.dirname(tool) for tool in tools),
    )


def find_binutils() -> list[str]:
    return [os.path.abspath(path) for path in map(system.find_on_path, ("as", "ld", "nm")) if path]
