"""The Windows version of the `System` interface to the operating system."""

import sys

assert sys.platform == "win32"

import _winapi
import contextlib
import ctypes
import math
import msvcrt
import os
import re
import shutil
import stat
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO

from grader.system.unix import System
from grader.system.windows import api, shells

if TYPE_CHECKING:
    from grader.system.portable.processes import ProgramProcesses
    from grader.system.runner import ProgramInvocation

MIB = 1 << 20
PIPE_BYTES = 1 << 16  # as on Linux, where a program may count on that much room
# The environment variables that Windows and its compilers need to find their own files.
INHERITED_VARIABLES = re.compile(r"SYSTEM(ROOT|DRIVE)|WINDIR|COMSPEC|PATHEXT|PROGRAM\S+|LIB|OS")
# A 32-bit program cannot start with a much larger stack.
MIN_STACK_BYTES, MAX_STACK_BYTES = 256 * MIB, 1024 * MIB
FILE_IN_USE_SECONDS = 2  # how long a virus scanner may keep a new file open
NEW_FOLDER_SECONDS = 2  # a new folder's creator has locked it within this time
FORBIDDEN_IN_NAME = re.compile(r'[<>:"|?*\\\x01-\x1f]|[. ]\Z')
DEVICE_NAME = re.compile(r"(?i)^(con|prn|aux|nul|com\d|lpt\d|conin\$|conout\$) *(?=\.|\Z)")


class Windows(System):
    name = "Windows"
    is_unix = has_sanitizers = counts_threads = False
    line_end = b"\r\n"
    executable_ending = ".exe"
    abort_exit_code = 3
    # The first makes printf support %Lf and %zu. The second makes testlib expect LF line ends.
    c_flags = ("-D__USE_MINGW_ANSI_STDIO=1", "-DFOR_LINUX")
    c_libraries = ("-lm",)
    python_stack_advice = (
        "Python has a small stack on Windows, so the judge may accept this; run main in a thread,"
        " after threading.stack_size(200 << 20)"
    )
    end_of_input = "Ctrl-Z and Enter"
    no_input = ""
    temporary_variable = "TEMP"
    executable_remedy = ".exe"

    _read_lock = threading.Lock()

    # Processes and their limits

    def start_program(
        self, run: "ProgramInvocation", folder: Path, streams: Sequence[int]
    ) -> "ProgramProcesses":
        from grader.system.windows.jobs import JobObjectProcesses

        environment, (program, *arguments) = dict(run.environment), run.argv
        if python := _find_python_behind_venv(program):
            program, environment["__PYVENV_LAUNCHER__"] = python, program
        argv = list(map(_to_ascii_short_path, [program, *arguments]))
        return JobObjectProcesses(argv, environment, _to_ascii_short_path(str(folder)), streams)

    def program_environment(self, folder: str, path: Sequence[str]) -> dict[str, str]:
        inherited = {
            name: value for name, value in os.environ.items() if INHERITED_VARIABLES.fullmatch(name)
        }
        folder_variables = dict.fromkeys(("HOME", "TMP", "TEMP"), _to_ascii_short_path(folder))
        # A program's libraries are looked for on PATH too.
        folders = ";".join([*map(_to_ascii_short_path, path), os.environ.get("PATH", "")])
        return inherited | folder_variables | {"PATH": folders, "PYTHONUTF8": "1"}

    def get_resource_limit(self, name: str, *, hard: bool = True) -> float:
        return math.inf

    def raise_open_file_limit(self, count: int) -> None:
        """Do nothing, because Python's C library on Windows already allows 8,192 open files."""

    def is_file_size_limit_exit(self, exit_code: int) -> bool:
        return False

    def make_pipe(self) -> tuple[int, int]:
        reader, writer = _winapi.CreatePipe(None, PIPE_BYTES)
        return msvcrt.open_osfhandle(reader, os.O_RDONLY), msvcrt.open_osfhandle(writer, 0)

    def has_unread_data(self, pipe: int) -> bool:
        with contextlib.suppress(OSError):  # it is empty, and its writer has left
            return bool(_winapi.PeekNamedPipe(msvcrt.get_osfhandle(pipe))[0])
        return False

    # Tools

    def find_on_path(self, name: str) -> str | None:
        """Find a program on PATH. Skip the current folder, which may hold a student's files."""
        folders = [""] if os.path.dirname(name) else filter(None, os.get_exec_path())
        paths = (os.path.join(folder.strip('"'), name) for folder in folders)
        files = (path + ending for path in paths for ending in ("", ".exe", ".bat", ".cmd"))
        return next(filter(self.is_executable, files), None)

    def decode_tool_output(self, output: bytes) -> str:
        try:
            return output.replace(b"\r\n", b"\n").decode()
        except UnicodeError:
            return output.replace(b"\r\n", b"\n").decode("mbcs", "replace")

    def python_commands(self, name: str) -> list[str]:
        return ["python", "py", name] if name == "python3" else [name]

    def install_advice(self, debian_package: str) -> str:
        package = "MinGW-w64 from winlibs.com" if debian_package in ("g++", "gcc") else "it"
        return f"install {package}, and add its bin folder to PATH"

    def stack_size_linker_options(self, memory_bytes: int) -> list[str]:
        return ["--stack", str(_choose_stack_size_bytes(memory_bytes))]

    def pascal_stack_size_options(self, memory_bytes: int) -> list[str]:
        return [f"-Cs{_choose_stack_size_bytes(memory_bytes)}"]

    # Files

    def is_executable(self, path: Path | str) -> bool:
        return str(path).lower().endswith((".exe", ".bat", ".cmd")) and os.path.isfile(path)

    def is_mounted_noexec(self, path: Path) -> bool:
        return False

    def is_link(self, status: os.stat_result) -> bool:
        return status.st_reparse_tag in (
            stat.IO_REPARSE_TAG_SYMLINK,
            stat.IO_REPARSE_TAG_MOUNT_POINT,  # a junction
        )

    def create_link(self, path: Path, target: Path | str) -> None:
        """Copy `target` to `path`, because creating a symlink needs administrator rights."""
        if os.path.lexists(path):
            raise FileExistsError(path)
        source = path.parent / target
        if source.is_dir():
            shutil.copytree(source, path, copy_function=shutil.copyfile)
        else:
            shutil.copyfile(source, path)

    def open_unless_link(self, path: Path) -> int:
        if self.is_link(os.lstat(path)):
            raise OSError(f"{path} was not opened, because it is a link and not a regular file")
        return os.open(path, os.O_RDONLY | os.O_BINARY)

    def read_at(self, descriptor: int, size: int, position: int) -> bytes:
        with self._read_lock:
            os.lseek(descriptor, position, os.SEEK_SET)
            return os.read(descriptor, size)

    def normalise_line_ends(self, file: BinaryIO) -> None:
        read_position = write_position = file.seek(0)
        while block := file.read(MIB):
            block += file.read(1) if block.endswith(b"\r") else b""
            if block.endswith(b"\r\r"):  # the second may start a line end
                block = block[:-1]
            read_position += len(block)
            file.seek(write_position)
            write_position += file.write(block.replace(b"\r\n", b"\n"))
            file.seek(read_position)
        file.truncate(write_position)

    def to_legal_file_name(self, name: str) -> str:
        """Return a "/"-separated path in which every name is legal on Windows.

        A forbidden character, such as ?, becomes a private-use Unicode character, as in WSL. A
        device name, such as "con", gets an underscore.
        """
        parts = (
            part
            if part in (".", "..")
            else DEVICE_NAME.sub(
                r"\1_", FORBIDDEN_IN_NAME.sub(lambda match: chr(0xF000 + ord(match[0])), part)
            )
            for part in name.split("/")
        )
        return "/".join(parts)

    def retry_while_in_use(self, operation: Callable[[], object]) -> None:
        deadline = time.monotonic() + FILE_IN_USE_SECONDS
        while time.monotonic() < deadline:
            with contextlib.suppress(PermissionError):
                operation()
                return
            time.sleep(0.02)
        operation()

    def remove_file(self, path: str) -> None:
        status = os.lstat(path)
        if not (status.st_mode & stat.S_IWRITE or self.is_link(status)):
            os.chmod(path, stat.S_IWRITE)
        self.retry_while_in_use(lambda: os.unlink(path))

    @contextlib.contextmanager
    def lock_path(self, path: Path, *, exclusive: bool) -> Iterator[None]:
        """Emulate a file lock on Windows: a shared lock keeps `path` open during the `with` block.

        An exclusive lock is not really held. It only raises `BlockingIOError` if another process
        has `path` open at the start.
        """
        if exclusive and path.is_dir() and time.time() - path.stat().st_mtime < NEW_FOLDER_SECONDS:
            raise BlockingIOError
        sharing = (
            api.FILE_SHARE_WRITE | api.FILE_SHARE_DELETE | api.FILE_SHARE_READ * (not exclusive)
        )
        open_options = None, api.OPEN_EXISTING, api.FILE_FLAG_BACKUP_SEMANTICS, None
        try:
            handle = api.CreateFile(str(path), api.GENERIC_READ, sharing, *open_options)
        except OSError as error:
            raise (
                BlockingIOError if error.winerror == api.ERROR_SHARING_VIOLATION else error
            ) from None
        with contextlib.ExitStack() as handles:
            handles.callback(api.CloseHandle, handle)
            if exclusive:
                handles.close()
            yield

    def is_owned_by_user(self, path: Path) -> bool:
        return not self.is_link(os.lstat(path))  # each user has a temporary folder of their own

    def user_cache_folder(self) -> Path:
        return Path(os.environ.get("LOCALAPPDATA") or super().user_cache_folder())

    # The shell

    def split_command(self, line: str) -> list[str]:
        return shells.split_command(line)

    def expand_wildcards(self, arguments: Sequence[str], but_after: Sequence[str]) -> list[str]:
        return shells.expand_wildcards(arguments, but_after)

    def quote_argument(self, word: str) -> str:
        return shells.quote_argument(word)

    def translate_unix_command(self, line: str) -> list[str]:
        return shells.rewrite_unix_line(line)

    def make_shell_script(self, comments: Sequence[str], command: str) -> tuple[str, str]:
        """Return ".txt" and the text of the commands that run `command`, for the user to paste.

        A real script would not work: PowerShell refuses to run scripts by default, and cmd garbles
        non-ASCII names in a batch file.
        """
        return ".txt", "\n".join(
            [*comments, f"pushd {self.quote_argument(os.getcwd())}", command, ""]
        )


def _choose_stack_size_bytes(memory_bytes: int) -> int:
    """Return a stack size so large that deep recursion hits the memory limit first."""
    return min(max(memory_bytes * 5 // 4, MIN_STACK_BYTES), MAX_STACK_BYTES)


def _to_ascii_short_path(word: str) -> str:
    """Replace the non-ASCII part of a path with its 8.3 short name, so that MinGW can open it."""
    non_ascii_prefix = re.match(r"[A-Za-z]:\\.*[^\0-\x7f][^\\/]*", word)
    short_path = ctypes.create_unicode_buffer(len(word) * 13 + 1)
    with contextlib.suppress(OSError):
        if non_ascii_prefix and api.GetShortPathName(
            non_ascii_prefix[0], short_path, len(short_path)
        ):
            return short_path.value + word[non_ascii_prefix.end() :]
    return word


def _find_python_behind_venv(program: str) -> str:
    """If `program` is a virtual environment's python.exe, return the real interpreter, else "".

    That python.exe only starts the real interpreter, which would look like a second process of the
    solution.
    """
    with contextlib.suppress(OSError, ValueError, IndexError):
        if Path(program).name.lower() == "python.exe":
            settings = (Path(program).parents[1] / "pyvenv.cfg").read_text("utf-8")
            python = os.path.join(re.findall(r"(?m)^home *= *(.*\S)", settings)[0], "python.exe")
            return python if os.path.isfile(python) else ""
    return ""
