"""All that the grader asks of an operating system, answered as Windows does."""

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
    from grader.system.portable.processes import Processes
    from grader.system.runner import Run

MIB = 1 << 20
PIPE_BYTES = 1 << 16  # as on Linux, where a program may count on that much room
# Windows and its compilers find their own parts by these.
KEPT_VARIABLES = re.compile(r"SYSTEM(ROOT|DRIVE)|WINDIR|COMSPEC|PATHEXT|PROGRAM\S+|LIB|OS")
# A 32-bit program cannot start with a much larger stack.
LEAST_STACK_BYTES, MOST_STACK_BYTES = 256 * MIB, 1024 * MIB
BUSY_SECONDS = 2  # how long a virus scanner may keep a new file open
NEW_FOLDER_SECONDS = 2  # by then, whoever made a folder has locked it
NOT_IN_A_NAME = re.compile(r'[<>:"|?*\\\x01-\x1f]|[. ]\Z')
DEVICE = re.compile(r"(?i)^(con|prn|aux|nul|com\d|lpt\d|conin\$|conout\$) *(?=\.|\Z)")


class Windows(System):
    name = "Windows"
    is_unix = has_sanitizers = counts_threads = False
    line_end = b"\r\n"
    executable_ending = ".exe"
    abort_exit_code = 3
    # With the first, printf knows %Lf and %zu. With the second, testlib wants no CR in a test.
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

    def start(self, run: "Run", folder: Path, streams: Sequence[int]) -> "Processes":
        from grader.system.windows.jobs import JobProcesses

        environment, (program, *arguments) = dict(run.environment), run.argv
        if python := _python_behind(program):
            program, environment["__PYVENV_LAUNCHER__"] = python, program
        argv = list(map(_in_ascii, [program, *arguments]))
        return JobProcesses(argv, environment, _in_ascii(str(folder)), streams)

    def program_environment(self, folder: str, path: Sequence[str]) -> dict[str, str]:
        kept = {name: value for name, value in os.environ.items() if KEPT_VARIABLES.fullmatch(name)}
        own = dict.fromkeys(("HOME", "TMP", "TEMP"), _in_ascii(folder))
        # A program's libraries are looked for on PATH too.
        folders = ";".join([*map(_in_ascii, path), os.environ.get("PATH", "")])
        return kept | own | {"PATH": folders, "PYTHONUTF8": "1"}

    def limit(self, name: str, *, hard: bool = True) -> float:
        return math.inf

    def allow_open_files(self, count: int) -> None:
        """Do nothing, as Python's C library allows 8,192."""

    def ended_for_file_size(self, exit_code: int) -> bool:
        return False

    def make_pipe(self) -> tuple[int, int]:
        reader, writer = _winapi.CreatePipe(None, PIPE_BYTES)
        return msvcrt.open_osfhandle(reader, os.O_RDONLY), msvcrt.open_osfhandle(writer, 0)

    def has_unread(self, pipe: int) -> bool:
        with contextlib.suppress(OSError):  # it is empty, and its writer has left
            return bool(_winapi.PeekNamedPipe(msvcrt.get_osfhandle(pipe))[0])
        return False

    # Tools

    def which(self, name: str) -> str | None:
        """Look on PATH alone. Windows would first try the current folder, which may be anyone's."""
        folders = [""] if os.path.dirname(name) else filter(None, os.get_exec_path())
        paths = (os.path.join(folder.strip('"'), name) for folder in folders)
        files = (path + ending for path in paths for ending in ("", ".exe", ".bat", ".cmd"))
        return next(filter(self.is_executable, files), None)

    def decode(self, said: bytes) -> str:
        try:
            return said.replace(b"\r\n", b"\n").decode()
        except UnicodeError:
            return said.replace(b"\r\n", b"\n").decode("mbcs", "replace")

    def python_commands(self, name: str) -> list[str]:
        return ["python", "py", name] if name == "python3" else [name]

    def install_advice(self, debian_package: str) -> str:
        what = "MinGW-w64, as from winlibs.com" if debian_package in ("g++", "gcc") else "it"
        return f"install {what}, and add its bin folder to PATH"

    def stack_options(self, memory_bytes: int) -> list[str]:
        return ["--stack", str(_stack_bytes(memory_bytes))]

    def pascal_stack_options(self, memory_bytes: int) -> list[str]:
        return [f"-Cs{_stack_bytes(memory_bytes)}"]

    # Files

    def is_executable(self, path: Path | str) -> bool:
        return str(path).lower().endswith((".exe", ".bat", ".cmd")) and os.path.isfile(path)

    def forbids_executables(self, path: Path) -> bool:
        return False

    def is_link(self, status: os.stat_result) -> bool:
        return status.st_reparse_tag in (
            stat.IO_REPARSE_TAG_SYMLINK,
            stat.IO_REPARSE_TAG_MOUNT_POINT,  # a junction
        )

    def link(self, path: Path, target: Path | str) -> None:
        """Make a copy, since a link takes an administrator's rights."""
        if os.path.lexists(path):
            raise FileExistsError(path)
        source = path.parent / target
        if source.is_dir():
            shutil.copytree(source, path, copy_function=shutil.copyfile)
        else:
            shutil.copyfile(source, path)

    def open_unless_link(self, path: Path) -> int:
        if self.is_link(os.lstat(path)):
            raise OSError(f"{path} is a link")
        return os.open(path, os.O_RDONLY | os.O_BINARY)

    def read_at(self, descriptor: int, size: int, position: int) -> bytes:
        with self._read_lock:
            os.lseek(descriptor, position, os.SEEK_SET)
            return os.read(descriptor, size)

    def mend_line_ends(self, file: BinaryIO) -> None:
        read = written = file.seek(0)
        while block := file.read(MIB):
            block += file.read(1) if block.endswith(b"\r") else b""
            if block.endswith(b"\r\r"):  # the second may start a line end
                block = block[:-1]
            read += len(block)
            file.seek(written)
            written += file.write(block.replace(b"\r\n", b"\n"))
            file.seek(read)
        file.truncate(written)

    def storable_name(self, name: str) -> str:
        """Move each character that no name may hold to the private-use range, as WSL does."""
        parts = (
            part
            if part in (".", "..")
            else DEVICE.sub(r"\1_", NOT_IN_A_NAME.sub(lambda bad: chr(0xF000 + ord(bad[0])), part))
            for part in name.split("/")
        )
        return "/".join(parts)

    def once_free(self, change: Callable[[], object]) -> None:
        deadline = time.monotonic() + BUSY_SECONDS
        while time.monotonic() < deadline:
            with contextlib.suppress(PermissionError):
                change()
                return
            time.sleep(0.02)
        change()

    def remove_file(self, path: str) -> None:
        status = os.lstat(path)
        if not (status.st_mode & stat.S_IWRITE or self.is_link(status)):
            os.chmod(path, stat.S_IWRITE)
        self.once_free(lambda: os.unlink(path))

    @contextlib.contextmanager
    def locked(self, path: Path, *, alone: bool) -> Iterator[None]:
        """Hold a path open. To want it `alone` is only to look whether anyone does."""
        if alone and path.is_dir() and time.time() - path.stat().st_mtime < NEW_FOLDER_SECONDS:
            raise BlockingIOError
        sharing = api.FILE_SHARE_WRITE | api.FILE_SHARE_DELETE | api.FILE_SHARE_READ * (not alone)
        how = None, api.OPEN_EXISTING, api.FILE_FLAG_BACKUP_SEMANTICS, None
        try:
            handle = api.CreateFile(str(path), api.GENERIC_READ, sharing, *how)
        except OSError as error:
            raise (
                BlockingIOError if error.winerror == api.ERROR_SHARING_VIOLATION else error
            ) from None
        with contextlib.ExitStack() as held:
            held.callback(api.CloseHandle, handle)
            if alone:
                held.close()
            yield

    def is_users(self, path: Path) -> bool:
        return not self.is_link(os.lstat(path))  # each user has a temporary folder of their own

    def cache_home(self) -> Path:
        return Path(os.environ.get("LOCALAPPDATA") or super().cache_home())

    # The shell

    def split(self, line: str) -> list[str]:
        return shells.split(line)

    def expand(self, arguments: Sequence[str], but_after: Sequence[str]) -> list[str]:
        return shells.expand(arguments, but_after)

    def quote(self, word: str) -> str:
        return shells.quote(word)

    def shell_lines(self, line: str) -> list[str]:
        return shells.lines(line)

    def script(self, comments: Sequence[str], command: str) -> tuple[str, str]:
        """Write lines to paste: PowerShell runs no script by default, and cmd garbles names."""
        return ".txt", "\n".join([*comments, f"pushd {self.quote(os.getcwd())}", command, ""])


def _stack_bytes(memory_bytes: int) -> int:
    """Size a stack so that memory runs out first."""
    return min(max(memory_bytes * 5 // 4, LEAST_STACK_BYTES), MOST_STACK_BYTES)


def _in_ascii(word: str) -> str:
    """Shorten the part of a path that is not ASCII, which MinGW's programs cannot open."""
    start = re.match(r"[A-Za-z]:\\.*[^\0-\x7f][^\\/]*", word)
    short = ctypes.create_unicode_buffer(len(word) * 13 + 1)
    with contextlib.suppress(OSError):
        if start and api.GetShortPathName(start[0], short, len(short)):
            return short.value + word[start.end() :]
    return word


def _python_behind(program: str) -> str:
    """Find the Python that a virtual environment's would start as a second process, or ""."""
    with contextlib.suppress(OSError, ValueError, IndexError):
        if Path(program).name.lower() == "python.exe":
            settings = (Path(program).parents[1] / "pyvenv.cfg").read_text("utf-8")
            python = os.path.join(re.findall(r"(?m)^home *= *(.*\S)", settings)[0], "python.exe")
            return python if os.path.isfile(python) else ""
    return ""
