"""The grader's side of a supervisor: starting it, and exchanging messages with it."""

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
from grader.system.linux.wire_format import Reply, Request
from grader.system.measurement import MAX_FOLDER_ENTRIES, STDERR_TAIL_BYTES, Measurement
from grader.system.runner import Run, Runner, RunnerFiles

BOOTSTRAP = "import marshal, sys; exec(marshal.load(sys.stdin.buffer))"
REPLY_GRACE_SECONDS = 30


class SupervisedRunner(Runner):
    """A runner whose supervisor runs under `python`, confined by the words of `prefix`.

    The thread that makes the runner must outlive it.
    """

    def __init__(
        self, files: RunnerFiles, prefix: Sequence[str], python: str, scratch: Path
    ) -> None:
        self._files = files
        with contextlib.ExitStack() as resources:
            self._log = resources.enter_context(tempfile.TemporaryFile(dir=scratch))
            # A socket, unlike a pipe, cannot be opened again through /proc.
            self._channel, far_end = socket.socketpair()
            resources.enter_context(self._channel)
            self._replies = resources.enter_context(self._channel.makefile("rb"))
            self._cancelled, self._cancel = os.pipe()
            resources.callback(os.close, self._cancelled)
            resources.callback(os.close, self._cancel)
            os.set_blocking(self._cancelled, False)
            shared = [files.stdout, self._cancelled]
            arguments = [*map(str, shared), "sandboxed" if prefix else "bare"]
            with far_end, _priority_over_programs():
                self._process = subprocess.Popen(
                    [*prefix, python, "-I", "-S", "-B", "-c", BOOTSTRAP, *arguments],
                    stdin=far_end.fileno(),
                    stdout=far_end.fileno(),
                    stderr=self._log,
                    pass_fds=shared,
                    cwd="/",
                    env={},
                    start_new_session=True,  # Ctrl-C reaches the grader alone, which cleans up
                )
            self._resources = resources.pop_all()
        self._unsent = _supervisor_code()
        self._program = ""

    def start(self, run: Run) -> None:
        with contextlib.suppress(BlockingIOError):
            os.read(self._cancelled, 4096)
        limits, redirects = run.limits, run.redirects
        request = Request(
            argv=[os.fsencode(word) for word in run.argv],
            env={name: os.fsencode(value) for name, value in run.environment.items()},
            folder=os.fsencode(self._files.folder),
            tmp=os.fsencode(self._files.tmp),
            stdin=os.fsencode(redirects.stdin),
            channels=[(stream, os.fsencode(str(pipe))) for stream, pipe in redirects.channels],
            merge_stderr=redirects.merge_stderr,
            is_interactive=redirects.is_interactive,
            kernel_counts_tasks=_kernel_counts_tasks_per_sandbox(),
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
        with self._supervisor_errors():
            self._channel.settimeout(2 * limits.wall_seconds + REPLY_GRACE_SECONDS)
            self._channel.sendall(self._unsent + marshal.dumps(dict(request)))
        self._unsent = b""

    def finish(self) -> Measurement:
        with self._supervisor_errors():
            reply: Reply | str = marshal.load(self._replies)
        if reply == "cancelled":  # before it could start
            return Measurement(stopped_for="cancelled")
        if isinstance(reply, str):
            raise GraderError(f"cannot run {self._program}: {reply}")
        return Measurement(**reply)

    def cancel(self) -> None:
        os.write(self._cancel, b".")

    def stop(self) -> None:
        with contextlib.suppress(OSError):
            self._channel.shutdown(socket.SHUT_WR)

    def close(self) -> None:
        self.stop()
        with contextlib.suppress(OSError, ValueError):
            self._channel.settimeout(5)
            self._replies.read()  # returns the moment it exits, which `wait` would poll for
        try:
            self._process.wait(5)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.wait()
        self._resources.close()

    @classmethod
    def wait_for_any(cls, runners: Sequence[Runner], seconds: float | None) -> list[Runner]:
        by_socket = {each._channel.fileno(): each for each in runners if isinstance(each, cls)}
        poller = select.poll()
        for descriptor in by_socket:
            poller.register(descriptor, select.POLLIN)
        return [by_socket[descriptor] for descriptor, _ in poller.poll(seconds and 1000 * seconds)]

    @contextlib.contextmanager
    def _supervisor_errors(self) -> Iterator[None]:
        try:
            yield
        except (OSError, EOFError, ValueError):
            said = os.pread(self._log.fileno(), 2000, 0).decode(errors="replace").strip()
            cause = said.splitlines()[-1] if said else "it was stopped or killed"
            raise GraderError(f"the supervisor that runs programs failed: {cause}") from None


@cache
def _supervisor_code() -> bytes:
    path = str(Path(__file__).with_name("supervisor.py"))
    return marshal.dumps(SourceFileLoader("supervisor", path).get_code("supervisor"))


@cache
def _kernel_counts_tasks_per_sandbox() -> bool:
    """Tell whether RLIMIT_NPROC leaves out processes outside, as it does from Linux 5.14 on."""
    return [int(part) for part in re.findall(r"\d+", os.uname().release)[:2]] >= [5, 14]


@contextlib.contextmanager
def _priority_over_programs() -> Iterator[None]:
    """As root, start the supervisor at real-time priority, where the kernel allows that.

    Root is exempt from RLIMIT_NPROC, so only the watch bounds its processes, and at ordinary
    priority a fork bomb would starve the watch.
    """
    with contextlib.ExitStack() as restore:
        if os.getuid() == 0:
            with contextlib.suppress(OSError):
                before = os.sched_getscheduler(0), os.sched_getparam(0)
                os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(1))
                restore.callback(os.sched_setscheduler, 0, *before)
        yield
