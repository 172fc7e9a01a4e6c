"""The task type in which the user plays the judge, by typing replies to the solution's output."""

import codecs
import contextlib
import os
import threading
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import BinaryIO

from grader.languages.executable import Program
from grader.system.host import system
from grader.system.measurement import STDERR_TAIL_BYTES, Redirects, UnnamedPipe
from grader.task.cases import Case
from grader.tasktypes.solution_process import SolutionProcess
from grader.tasktypes.task_type import Judge, TaskType
from grader.tasktypes.transcript import KEPT_OUTPUT_BYTES
from grader.tasktypes.worker_context import WorkerContext
from grader.verdicts.verdict import CaseResult, CheckerResult

# A runner needs a finite wall limit, and no user waits for a week.
WAITING_SECONDS = 7 * 24 * 3600
TOO_MUCH_OUTPUT = "\n... the rest is not shown\n"


class JudgedByHand(TaskType):
    """A task type in which the user types the judge's replies to an interactive solution.

    `replies` yields the typed lines, and may block. `show` is called with each piece of the
    solution's output, and with whether that came from stderr. The typed lines are saved as the
    case's input, so a rerun, such as the search for a faulty line, needs no typing.
    """

    name = "interactive"

    def __init__(self, replies: Iterable[bytes], show: Callable[[str, bool], None]) -> None:
        self._replies = replies
        self._show = show
        self._has_played = False

    def open_case_judge(self, program: Program, worker: WorkerContext) -> Judge:
        pipes = worker.make_pipe_pair()
        stderr_pipes = worker.make_pipe_pair()
        program = replace(program, visible=(*program.visible, *stderr_pipes.visible))
        process = worker.open_solution(program, pipes)

        def judge(case: Case) -> CaseResult:
            if self._has_played:
                return process.judge_with_check(
                    case, process.run_on_case(case), lambda: CheckerResult(1.0)
                )
            self._has_played = True
            pipes.recreate_pipes()
            stderr_pipes.recreate_pipes()
            channels = pipes.to_solution, pipes.from_solution, stderr_pipes.from_solution
            return self._run_with_typed_replies(process, case, *channels)

        return judge

    def _run_with_typed_replies(
        self,
        process: SolutionProcess,
        case: Case,
        stdin: Path | UnnamedPipe,
        stdout: Path | UnnamedPipe,
        stderr: Path | UnnamedPipe,
    ) -> CaseResult:
        sent, stderr_tail = bytearray(), bytearray()
        # This thread is never joined, because it may be waiting for a line that is never typed.
        _start_thread(partial(self._send_replies, stdin, sent))
        readers = [
            _start_thread(partial(self._show_output, stdout, bytearray(), is_stderr=False)),
            _start_thread(partial(self._show_output, stderr, stderr_tail, is_stderr=True)),
        ]
        redirects = Redirects(channels=((0, stdin), (1, stdout), (2, stderr)), is_interactive=True)
        process.start_interactive(case, [], redirects, WAITING_SECONDS)
        usage = process.sandbox.wait_for_exit()
        for reader in readers:
            reader.join()
        case.input.write_bytes(bytes(sent))
        usage = replace(usage, stderr_tail=bytes(stderr_tail))
        return process.judge_with_check(case, usage, lambda: CheckerResult(1.0))

    def _send_replies(self, channel: Path | UnnamedPipe, sent: bytearray) -> None:
        with contextlib.suppress(OSError), _open_pipe_end(channel, writing=True) as pipe:
            for reply in self._replies:
                sent += reply
                pipe.write(reply)
                pipe.flush()

    def _show_output(
        self, channel: Path | UnnamedPipe, tail: bytearray, *, is_stderr: bool
    ) -> None:
        """Show the first MiB of a solution's stream as it arrives. Keep the end in `tail`."""
        decoder, total_bytes = codecs.getincrementaldecoder("utf-8")("surrogateescape"), 0
        with _open_pipe_end(channel, writing=False) as pipe:
            while block := os.read(pipe.fileno(), 1 << 16).replace(system.line_end, b"\n"):
                tail += block
                del tail[:-STDERR_TAIL_BYTES]
                was_shown, total_bytes = total_bytes <= KEPT_OUTPUT_BYTES, total_bytes + len(block)
                if was_shown:
                    is_last = total_bytes > KEPT_OUTPUT_BYTES
                    with contextlib.suppress(OSError):  # the solution must still be able to write
                        self._show(decoder.decode(block) + TOO_MUCH_OUTPUT * is_last, is_stderr)


def _open_pipe_end(channel: Path | UnnamedPipe, *, writing: bool) -> BinaryIO:
    """Open our end of a pipe. For a named pipe, this blocks until the solution is started."""
    end = channel if isinstance(channel, Path) else channel.take_descriptor(writing=writing)
    return open(end, "wb") if writing else open(end, "rb")


def _start_thread(function: Callable[[], None]) -> threading.Thread:
    thread = threading.Thread(target=function, daemon=True)
    thread.start()
    return thread
