"""Builds and runs a task's input validators, to find out whether an input is legal."""

import contextlib
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

from grader.common.errors import GraderError
from grader.judge.builds import build_helper
from grader.judge.session import Session
from grader.languages.python_2 import NEEDS_PYTHON_2, find_python_2, is_python_2
from grader.stress.requirements import base_case_for, require_validator_calls
from grader.system.exit_codes import describe_exit
from grader.system.measurement import (
    Measurement,
    Redirects,
    raise_if_machine_too_busy,
    retry_if_machine_too_busy,
)
from grader.task.programs import ProgramFiles, ValidatorCall
from grader.task.task import MIB
from grader.task.toolkit import CannotShrinkError
from grader.tasktypes.helpers import HelperProcess, HelperProgram, summarize_error_output
from grader.tasktypes.protocols import KATTIS_ACCEPTED

STACK_BYTES = 1024 * MIB
# A validator may loop forever on a malformed input, so its timeout follows its time on legal ones.
MIN_TIMEOUT_SECONDS, TIMEOUT_FACTOR = 2.0, 3
GARBAGE_INPUTS = (b"", b"?! 99999999999999999999999 \x01\n\n?\n")


def timeout_for_shrunk_inputs(slowest_seconds: float) -> float:
    """Return the time limit in seconds for a validator or correct solution on a shrunk input.

    An illegal input may make it loop forever, so the limit is a few times its slowest run so far.
    """
    return max(MIN_TIMEOUT_SECONDS, TIMEOUT_FACTOR * slowest_seconds)


class ValidatorRunner:
    """Runs input validators, each in its own sandbox that stays open until `stack` is closed."""

    def __init__(self, session: Session, stack: contextlib.ExitStack) -> None:
        self._session = session
        self._stack = stack
        self._helpers: dict[ProgramFiles, HelperProgram] = {}
        self._processes: dict[tuple[ProgramFiles, tuple[str, ...]], HelperProcess] = {}
        self._accepting_exit_codes: dict[ProgramFiles, int] = {}
        self._calls_by_subtask: dict[int, Sequence[ValidatorCall]] = {}
        self._slowest_seconds = 0.0

    def calls_for_subtask(self, subtask: int) -> Sequence[ValidatorCall]:
        """Return the validator commands that a subtask's inputs must pass, or () if none."""
        if subtask not in self._calls_by_subtask:
            task, self._calls_by_subtask[subtask] = self._session.task, ()
            with contextlib.suppress(CannotShrinkError):
                self._calls_by_subtask[subtask] = require_validator_calls(
                    task, base_case_for(task, subtask), subtask
                )
        return self._calls_by_subtask[subtask]

    def pending_builds(self, calls: Sequence[ValidatorCall]) -> list[Callable[[], None]]:
        """Return a build function for each validator in `calls` that has not been built yet."""
        codes = dict.fromkeys(call.code for call in calls if call.code not in self._helpers)
        return [partial(self._build_validator, code) for code in codes]

    def _build_validator(self, code: ProgramFiles) -> None:
        try:
            self._helpers[code] = build_helper("validator", code, self._session.workspace)
        except GraderError as error:
            raise GraderError(
                error.cause, "fix the validator, or name another one with --validator FILE"
            ) from None

    def rejection_message(
        self, text: bytes, calls: Sequence[ValidatorCall], subject: str, header: bytes = b""
    ) -> str:
        """Run the validators on an input. Return a message if one rejects it, and otherwise "".

        `subject` is what the message calls the input. `header` is the extra lines that start an
        official test: the task's own validators get them, but one from --validator does not.
        """
        for call in calls:
            process = self._get_or_open_process(call)
            usage = self._run_validator(call, text, process.seconds, header)
            if usage.stopped_for:
                process.raise_if_failed(usage, (), subject)
            if call.valid_exit_code is None and usage.exit_code in (0, KATTIS_ACCEPTED):
                self._accepting_exit_codes.setdefault(call.code, usage.exit_code)
            if not self._exited_with_success(call, usage):
                title, reason = self._helpers[call.code].title, _describe_rejection(usage, process)
                if is_python_2(call.code) and not find_python_2():
                    reason = NEEDS_PYTHON_2
                return f"{title} rejects {subject} ({reason})"
            self._slowest_seconds = max(self._slowest_seconds, usage.wall_seconds)
        return ""

    def accepts(self, text: bytes, calls: Sequence[ValidatorCall], header: bytes = b"") -> bool:
        """Return whether all the validators accept an input.

        Call `rejection_message` on a legal input first, because that sets the timeout and finds out
        which exit code means success.
        """
        seconds = timeout_for_shrunk_inputs(self._slowest_seconds)
        runs = ((call, self._run_validator(call, text, seconds, header)) for call in calls)
        return all(self._exited_with_success(call, usage) for call, usage in runs)

    def refuse_stub_validator(self, calls: Sequence[ValidatorCall]) -> None:
        """Raise `CannotShrinkError` if the task's own validator is a stub that accepts any text."""
        is_from_package = any(call.valid_exit_code is not None for call in calls)
        if is_from_package and all(self.accepts(text, calls) for text in GARBAGE_INPUTS):
            raise CannotShrinkError(
                f"{self._helpers[calls[0].code].title} accepts any text at all, so it cannot"
                " detect illegal inputs",
                "name a stricter validator with --validator FILE",
            )

    def _exited_with_success(self, call: ValidatorCall, usage: Measurement) -> bool:
        expected = (
            self._accepting_exit_codes.get(call.code)
            if call.valid_exit_code is None
            else call.valid_exit_code
        )
        return usage.exit_code == expected and not usage.stopped_for

    def _get_or_open_process(self, call: ValidatorCall) -> HelperProcess:
        key = call.code, call.environment
        if key not in self._processes:
            for build in self.pending_builds([call]):
                build()
            helper, session = self._helpers[call.code], self._session
            helper = replace(helper, program=helper.program.with_environment(call.environment))
            sandbox = self._stack.enter_context(
                session.workspace.open_sandbox(helper.program.visible)
            )
            seconds = session.task.limits.checker_seconds
            self._processes[key] = HelperProcess(helper, sandbox, seconds, STACK_BYTES)
        return self._processes[key]

    def _run_validator(
        self, call: ValidatorCall, text: bytes, seconds: float, header: bytes
    ) -> Measurement:
        process = self._get_or_open_process(call)

        def attempt() -> Measurement:
            sandbox = process.sandbox
            sandbox.clear()
            file = sandbox.folder / call.file if call.file else sandbox.inbox / "input"
            file.write_bytes(text if call.code.library else header + text)
            return raise_if_machine_too_busy(
                process.run_and_wait(call.arguments, Redirects(file), seconds)
            )

        return retry_if_machine_too_busy(attempt)


def _describe_rejection(usage: Measurement, process: HelperProcess) -> str:
    output = usage.stderr_tail or process.sandbox.read_stdout(1000)
    return summarize_error_output(output, line=-1) or describe_exit(
        usage.exit_code, from_shell=False
    )
