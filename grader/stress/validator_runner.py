"""Asking a task's input validators whether an input is legal."""

import contextlib
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

from grader.common.errors import GraderError
from grader.judge.builds import build_helper
from grader.judge.session import Session
from grader.languages.python_2 import NEEDS_PYTHON_2, find_python_2, is_python_2
from grader.stress.requirements import case_in, validator_calls
from grader.system.exit_codes import describe_exit
from grader.system.measurement import Measurement, Redirects, raise_if_starved, retry_if_starved
from grader.task.programs import Code, ValidatorCall
from grader.task.task import MIB
from grader.task.toolkit import CannotShrinkError
from grader.tasktypes.helpers import Helper, HelperProcess, telling_words
from grader.tasktypes.protocols import KATTIS_ACCEPTED

STACK_BYTES = 1024 * MIB
# A validator may loop on a malformed input, so it gets only so much longer than on a legal one.
LEAST_SECONDS, SLOWDOWN = 2.0, 3
NONSENSE = (b"", b"?! 99999999999999999999999 \x01\n\n?\n")


def patience_for(slowest_seconds: float) -> float:
    """Return how long a program may take on an input of our making, by its slowest legal run."""
    return max(LEAST_SECONDS, SLOWDOWN * slowest_seconds)


class Validation:
    """Runs validators, each in a sandbox that stays open until `stack` ends."""

    def __init__(self, session: Session, stack: contextlib.ExitStack) -> None:
        self._session = session
        self._stack = stack
        self._built: dict[Code, Helper] = {}
        self._processes: dict[tuple[Code, tuple[str, ...]], HelperProcess] = {}
        self._accepting: dict[Code, int] = {}
        self._calls: dict[int, Sequence[ValidatorCall]] = {}
        self._slowest = 0.0

    def calls_in(self, subtask: int) -> Sequence[ValidatorCall]:
        """List the validators of a new input in a subtask. The package is searched only once."""
        if subtask not in self._calls:
            task, self._calls[subtask] = self._session.task, ()
            with contextlib.suppress(CannotShrinkError):
                self._calls[subtask] = validator_calls(task, case_in(task, subtask), subtask)
        return self._calls[subtask]

    def builds(self, calls: Sequence[ValidatorCall]) -> list[Callable[[], None]]:
        """Return a step for each validator that is yet to be built."""
        codes = dict.fromkeys(call.code for call in calls if call.code not in self._built)
        return [partial(self._build, code) for code in codes]

    def _build(self, code: Code) -> None:
        try:
            self._built[code] = build_helper("validator", code, self._session.workspace)
        except GraderError as error:
            raise GraderError(
                error.cause, "mend it, or give another with --validator FILE"
            ) from None

    def complaint(
        self, text: bytes, calls: Sequence[ValidatorCall], subject: str, header: bytes = b""
    ) -> str:
        """Say which validator rejects an input that ought to be legal, or return "".

        A package's validator reads the `header` of an official test first. The user's does not.
        """
        for call in calls:
            process = self._process(call)
            usage = self._run(call, text, process.seconds, header)
            if usage.stopped_for:
                process.check_exit(usage, (), subject)
            if call.accepts is None and usage.exit_code in (0, KATTIS_ACCEPTED):
                self._accepting.setdefault(call.code, usage.exit_code)
            if not self._is_accepted(call, usage):
                title, words = self._built[call.code].title, _complaint_in(usage, process)
                if is_python_2(call.code) and not find_python_2():
                    words = NEEDS_PYTHON_2
                return f"{title} rejects {subject} ({words})"
            self._slowest = max(self._slowest, usage.wall_seconds)
        return ""

    def accepts(self, text: bytes, calls: Sequence[ValidatorCall], header: bytes = b"") -> bool:
        """Tell whether an input is legal, after `complaint` has passed one."""
        seconds = patience_for(self._slowest)
        runs = ((call, self._run(call, text, seconds, header)) for call in calls)
        return all(self._is_accepted(call, usage) for call, usage in runs)

    def refuse_if_lax(self, calls: Sequence[ValidatorCall]) -> None:
        """Raise `CannotShrinkError` for a package's placeholder, which accepts anything."""
        is_packages = any(call.accepts is not None for call in calls)
        if is_packages and all(self.accepts(text, calls) for text in NONSENSE):
            raise CannotShrinkError(
                f"{self._built[calls[0].code].title} accepts any text at all",
                "name a stricter one with --validator FILE",
            )

    def _is_accepted(self, call: ValidatorCall, usage: Measurement) -> bool:
        wanted = self._accepting.get(call.code) if call.accepts is None else call.accepts
        return usage.exit_code == wanted and not usage.stopped_for

    def _process(self, call: ValidatorCall) -> HelperProcess:
        key = call.code, call.environment
        if key not in self._processes:
            for build in self.builds([call]):
                build()
            helper, session = self._built[call.code], self._session
            helper = replace(helper, program=helper.program.with_environment(call.environment))
            sandbox = self._stack.enter_context(session.workspace.sandbox(helper.program.visible))
            seconds = session.task.limits.checker_seconds
            self._processes[key] = HelperProcess(helper, sandbox, seconds, STACK_BYTES)
        return self._processes[key]

    def _run(self, call: ValidatorCall, text: bytes, seconds: float, header: bytes) -> Measurement:
        process = self._process(call)

        def attempt() -> Measurement:
            sandbox = process.sandbox
            sandbox.clear()
            file = sandbox.folder / call.file if call.file else sandbox.inbox / "input"
            file.write_bytes(text if call.code.library else header + text)
            return raise_if_starved(process.run(call.arguments, Redirects(file), seconds))

        return retry_if_starved(attempt)


def _complaint_in(usage: Measurement, process: HelperProcess) -> str:
    said = usage.stderr_tail or process.sandbox.read_stdout(1000)
    return telling_words(said, line=-1) or describe_exit(usage.exit_code, from_shell=False)
