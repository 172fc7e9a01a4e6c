"""Running programs on Linux, by sending requests to a supervisor process (`supervisor.py`)."""

import contextlib
import marshal
import os
import re
import select
import socket
import subprocess
import tempfile
from collections.abc import Iterator, Sequence
from functools import cache
from importlib.machinery import SourceFileLoader
from pathlib import Path

from grader.common.errors import GraderError
from grader.system.linux.wire_format import RunReply, RunRequest
from grader.system.measurement import MAX_FOLDER_ENTRIES, STDERR_TAIL_BYTES, Measurement
from grader.system.runner import ProgramInvocation, ProgramOutputFiles, Runner

BOOTSTRAP = "import marshal, sys; exec(marshal.load(sys.stdin.buffer))"
REPLY_GRACE_SECONDS = 30


class SupervisedRunner(Runner):
    """Runs programs on Linux through a supervisor, a process that starts and measures them.

    `python` is the interpreter for the supervisor. `prefix` is the bubblewrap command that puts the
    supervisor in a sandbox, or is empty for no sandbox.

    Close a runner before the thread that created it ends, because bubblewrap is killed when that
    thread exits.
    """

    def __init__(
        self, files: ProgramOutputFiles, prefix: Sequence[str], python: str, scratch: Path
    ) -> None:
        self._files = files
        with contextlib.ExitStack() as resources:
            self._log = resources.enter_context(tempfile.TemporaryFile(dir=scratch))
            # A socket, unlike a pipe, cannot be opened again through /proc.
            self._socket, supervisor_end = socket.socketpair()
            resources.enter_context(self._socket)
            self._replies = resources.enter_context(self._socket.makefile("rb"))
            self._cancel_reader, self._cancel_writer = os.pipe()
            resources.callback(os.close, self._cancel_reader)
            resources.callback(os.close, self._cancel_writer)
            os.set_blocking(self._cancel_reader, False)
            inherited_descriptors = [files.stdout, self._cancel_reader]
            arguments = [*map(str, inherited_descriptors), "sandboxed" if prefix else "bare"]
            with supervisor_end, _use_real_time_priority_if_root():
                self._process = subprocess.Popen(
                    [*prefix, python, "-I", "-S", "-B", "-c", BOOTSTRAP, *arguments],
                    stdin=supervisor_end.fileno(),
                    stdout=supervisor_end.fileno(),
                    stderr=self._log,
                    pass_fds=inherited_descriptors,
                    cwd="/",
                    env={},
                    start_new_session=True,  # so that Ctrl-C reaches only the grader
                )
            self._resources = resources.pop_all()
        self._unsent_code = _supervisor_code()
        self._program = ""

    def start(self, run: ProgramInvocation) -> None:
        with contextlib.suppress(BlockingIOError):
            os.read(self._cancel_reader, 4096)
        limits, redirects = run.limits, run.redirects
        request = RunRequest(
            argv=[os.fsencode(word) for word in run.argv],
            env={name: os.fsencode(value) for name, value in run.environment.items()},
            folder=os.fsencode(self._files.folder),
            tmp=os.fsencode(self._files.tmp),
            stdin=os.fsencode(redirects.stdin),
            channels=[(stream, os.fsencode(str(pipe))) for stream, pipe in redirects.channels],
            merge_stderr=redirects.merge_stderr,
            is_interactive=redirects.is_interactive,
            kernel_counts_tasks=_has_per_sandbox_process_limit(),
            cpu_seconds=limits.cpu_seconds,
            wall_seconds=limits.wall_seconds,
            memory_bytes=limits.memory_bytes,
            stack_bytes=limits.stack_bytes,
            file_bytes=limits.file_bytes,
            folder_bytes=limits.folder_bytes,
            folder_entries=MAX_FOLDER_ENTRIES,
            least_free_bytes=self._files.least_free_bytes,
            stderr_tail_bytes=STDERR_TAIL_BYTES,
            tasks=limits.tasks,
            poll_seconds=limits.poll_seconds,
        )
        self._program = run.argv[0]
        with self._convert_supervisor_errors():
            self._socket.settimeout(2 * limits.wall_seconds + REPLY_GRACE_SECONDS)
            self._socket.sendall(self._unsent_code + marshal.dumps(dict(request)))
        self._unsent_code = b""

    def wait_for_exit(self) -> Measurement:
        with self._convert_supervisor_errors():
            reply: RunReply | str = marshal.load(self._replies)
        if reply == "cancelled":  # before it could start
            return Measurement(stopped_for="cancelled")
        if isinstance(reply, str):
            raise GraderError(
                f"cannot run {self._program}: {reply}",
                "check that this program can be started outside the grader",
            )
        return Measurement(**reply)

    def cancel(self) -> None:
        os.write(self._cancel_writer, b".")

    def stop(self) -> None:
        with contextlib.suppress(OSError):
            self._socket.shutdown(socket.SHUT_WR)

    def close(self) -> None:
        self.stop()
        with contextlib.suppress(OSError, ValueError):
            self._socket.settimeout(5)
            self._replies.read()  # returns as soon as the supervisor exits, whereas `wait` polls
        try:
            self._process.wait(5)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.wait()
        self._resources.close()

    @classmethod
    def wait_for_any(cls, runners: Sequence[Runner], seconds: float | None) -> list[Runner]:
        by_socket = {
            runner._socket.fileno(): runner for runner in runners if isinstance(runner, cls)
        }
        poller = select.poll()
        for descriptor in by_socket:
            poller.register(descriptor, select.POLLIN)
        return [by_socket[descriptor] for descriptor, _ in poller.poll(seconds and 1000 * seconds)]

    @contextlib.contextmanager
    def _convert_supervisor_errors(self) -> Iterator[None]:
        try:
            yield
        except (OSError, EOFError, ValueError):
            log_text = os.pread(self._log.fileno(), 2000, 0).decode(errors="replace").strip()
            cause = log_text.splitlines()[-1] if log_text else "it was stopped or killed"
            raise GraderError(
                f"the grader's process that starts and measures programs failed: {cause}",
                "run the command again",
            ) from None


@cache
def _supervisor_code() -> bytes:
    """Return the marshalled bytecode of supervisor.py, for a new Python process to execute."""
    path = str(Path(__file__).with_name("supervisor.py"))
    return marshal.dumps(SourceFileLoader("supervisor", path).get_code("supervisor"))


@cache
def _has_per_sandbox_process_limit() -> bool:
    """Return whether the kernel is Linux 5.14 or later.

    From that version on, RLIMIT_NPROC counts the processes of each sandbox separately.
    """
    return [int(part) for part in re.findall(r"\d+", os.uname().release)[:2]] >= [5, 14]


@contextlib.contextmanager
def _use_real_time_priority_if_root() -> Iterator[None]:
    """Use real-time priority during the `with` block, if we are root and the kernel allows it.

    The supervisor process, which enforces the limits, is started in the block and inherits the
    priority. RLIMIT_NPROC does not apply to root, so only the supervisor can stop a fork bomb. At
    ordinary priority, the bomb would leave the supervisor no CPU time to do so.
    """
    with contextlib.ExitStack() as restore:
        if os.getuid() == 0:
            with contextlib.suppress(OSError):
                old_policy = os.sched_getscheduler(0), os.sched_getparam(0)
                os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(1))
                restore.callback(os.sched_setscheduler, 0, *old_policy)
        yield
