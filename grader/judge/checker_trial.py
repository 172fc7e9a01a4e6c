"""Finding a checker's protocol by trying the checker on an answer and on wrong outputs."""

import logging
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from io import BytesIO

from grader.common.errors import GraderError
from grader.common.frozen import frozen
from grader.common.text import shortened
from grader.formats.registry import TASK_FILE
from grader.formats.roles import takes_answer_first
from grader.judge.builds import Builder
from grader.sandbox.workspace import Workspace
from grader.system.exit_codes import name_exit
from grader.system.measurement import Measurement, raise_if_starved, retry_if_starved
from grader.task.cases import Case
from grader.task.programs import CheckerProgram, CheckerProtocol
from grader.task.task import Assumption, Task
from grader.tasktypes.helpers import HelperProcess, telling_words
from grader.tasktypes.protocols import (
    ANSWER_FIRST,
    NO_ANSWER,
    OUTPUT_FIRST,
    PROTOCOLS,
    ExitCodeChecker,
    KattisValidator,
    with_answers_optional,
)
from grader.tasktypes.worker_context import WorkerContext

log = logging.getLogger(__name__)

Arguments = tuple[str, ...]
# Of the protocols that fit a checker equally well, the first is used.
CANDIDATES = (
    *(CheckerProtocol.CMS, CheckerProtocol.SCORE, CheckerProtocol.SCORE_ANSWER_FIRST),
    *(CheckerProtocol.TESTLIB, CheckerProtocol.UOJ, CheckerProtocol.SINOL),
    *(CheckerProtocol.EXIT, CheckerProtocol.EXIT_ANSWER_FIRST, CheckerProtocol.KATTIS),
    *(CheckerProtocol.SCORE_NO_ANSWER, CheckerProtocol.EXIT_NO_ANSWER),
)
# The ways to call a checker. A later round is tried only if no protocol of the earlier ones fits.
ROUNDS = ((ANSWER_FIRST, OUTPUT_FIRST), (KattisValidator.arguments,), (NO_ANSWER,))
SMALL_CASES, TRIED_CASES = 10, 3
CHANGED_BYTES = 1 << 16  # at the end of an answer
# A checker may loop on a wrong output, so such a run gets only this multiple of the answer's time.
SLOWDOWN, LEAST_SECONDS = 10, 2


@frozen
class Ruling:
    """What one run of the checker means under one protocol."""

    fraction: float | None  # None if the run is no valid ruling, as after a crash
    message: str = ""
    printed: bytes = b""  # the start of standard output


@frozen
class Fit:
    """A protocol under which the checker accepts the answer and rejects some wrong outputs."""

    protocol: CheckerProtocol
    rejected: int  # how many of the wrong outputs earn less than the answer
    accepted: int  # how many earn as much; the checker fails on the rest


def with_proved_checker(
    task: Task, cases: Sequence[Case], workspace: Workspace, builder: Builder
) -> Task:
    """Return the task with the protocol under which its checker tells right from wrong.

    The task is unchanged if no case has an answer. Raise `GraderError` if no protocol fits.
    """
    assert isinstance(task.checker, CheckerProgram)
    if not (cases := _cases_to_try(cases)):
        return task
    for build in builder.helper_builds(task):
        build()
    with WorkerContext(task, workspace, builder.helpers) as worker:
        trial = _Trial(worker.helper("checker"), task.checker)
        for case in cases:
            if fits := trial.fits_on(case):
                return _with_protocol(task, ranked(fits, task.checker), case)
        raise trial.failure(cases[-1])


def _cases_to_try(cases: Sequence[Case]) -> list[Case]:
    """Choose small cases. Long answers come first, since one such as "-1" shows little."""
    usable = (
        case
        for case in cases
        if case.is_checked
        and not (case.absence or case.recipe or case.needs_answer)
        and case.input.is_file()
        and case.answer.is_file()
    )
    small = sorted(usable, key=lambda case: case.size)[:SMALL_CASES]
    return sorted(small, key=lambda case: -case.answer.stat().st_size)[:TRIED_CASES]


def wrong_outputs(answer: bytes) -> list[bytes]:
    """Return outputs that are probably wrong. Most keep the answer's form, so that they parse.

    Numbers are both raised and lowered, so a checker that only compares two numbers rejects as
    many outputs in either order of its arguments.
    """
    start, end = answer[:-CHANGED_BYTES], answer[-CHANGED_BYTES:].rstrip()
    last_word = b"".join(end.split()[-1:])
    before_last = end.removesuffix(last_word)

    def changed(text: bytes, step: int) -> bytes:
        return re.sub(rb"\S+", lambda word: _changed_word(word[0], step), text)

    endings = [before_last + changed(last_word, step) for step in (1, -1)]
    endings += (changed(end, step) for step in (1_000_003, -1_000_003))
    outputs = [*(start + ending + b"\n" for ending in endings), b"", b"wrong\n"]
    return [output for output in dict.fromkeys(outputs) if output.strip() != answer.strip()]


def _changed_word(word: bytes, step: int) -> bytes:
    if number := re.match(rb"-?\d{1,18}", word):
        return b"%d" % (int(number[0]) + step) + word[number.end() :]
    return word[:-1] + (b"y" if word.endswith(b"x") else b"x")


def fit_of(protocol: CheckerProtocol, answer: Ruling, wrong: Sequence[Ruling]) -> Fit | None:
    """Return how well a protocol tells the answer from the wrong outputs, or None if it fails."""
    if not answer.fraction:
        return None
    rulings = [ruling for ruling in wrong if ruling.fraction is not None]
    accepted = [ruling for ruling in rulings if (ruling.fraction or 0) >= answer.fraction]
    if protocol is CheckerProtocol.TESTLIB and not answer.message.startswith(("ok", "points")):
        return None  # without testlib's words, an exit code such as 3 or 7 is a plain rejection
    # A checker that also rules by printing would have its printed rejections accepted.
    if issubclass(PROTOCOLS[protocol], ExitCodeChecker) and any(
        ruling.printed.split()[:1] != answer.printed.split()[:1] for ruling in accepted
    ):
        return None
    rejected = len(rulings) - len(accepted)
    return Fit(protocol, rejected, len(accepted)) if rejected else None


def ranked(fits: Sequence[Fit], checker: CheckerProgram) -> list[Fit]:
    """Sort the best fit of each order of arguments, the likeliest first.

    The order that accepts fewer wrong outputs wins. The names of variables only break a tie.
    """
    answer_first = takes_answer_first(checker.code) if len(fits) > 1 else None

    def rank(fit: Fit) -> tuple[int, bool, int]:
        is_named = (PROTOCOLS[fit.protocol].arguments == ANSWER_FIRST) is answer_first
        return fit.accepted, not is_named, CANDIDATES.index(fit.protocol)

    return sorted(fits, key=rank)


def _with_protocol(task: Task, fits: Sequence[Fit], case: Case) -> Task:
    """Give the task the first protocol. If another order fits too, that is an assumption."""
    assert isinstance(task.checker, CheckerProgram)
    protocol, *rivals = (fit.protocol for fit in fits)
    kind, name = PROTOCOLS[protocol], protocol.value.lower()
    note = (
        f"Checker: {task.checker.code.main.name} takes {', '.join(kind.arguments)}, and rules by"
        f" {kind.rules_by} (checker_protocol: {name}, tried on {case.name})."
    )
    task = replace(task, checker=replace(task.checker, protocol=protocol, trial_note=note))
    task = with_answers_optional(task.without_assumptions("checker_protocol"))
    for rival in rivals:
        text = (
            f"The checker takes the {kind.arguments[1]} before the {kind.arguments[2]}. Our"
            " trial could not rule out the other order; for that, put checker_protocol:"
            f" {rival.value.lower()} in {TASK_FILE}."
        )
        task = task.with_assumptions(Assumption("checker_protocol", text, name))
    return task


class _Trial:
    """Runs a checker. One run serves all the protocols that pass the same arguments."""

    def __init__(self, process: HelperProcess, settings: CheckerProgram) -> None:
        self._process = process
        self._checkers = {
            protocol: PROTOCOLS[protocol](process, replace(settings, protocol=protocol))
            for protocol in CANDIDATES
        }
        self._outcomes: dict[Arguments, str] = {}  # on the last case, for the error message

    def fits_on(self, case: Case) -> list[Fit]:
        """Return the best fit for each order of arguments that has one."""
        for orders in ROUNDS:
            best = (
                max(self._fits(arguments, case), key=lambda fit: fit.rejected, default=None)
                for arguments in orders
            )
            if fits := list(filter(None, best)):
                return fits
        return []

    def _fits(self, arguments: Arguments, case: Case) -> Iterator[Fit]:
        answer = case.answer.read_bytes()
        usage, on_answer = self._run(arguments, case, answer)
        self._outcomes[arguments] = f"the answer gets {self._describe(usage)}"
        if not any(ruling.fraction for ruling in on_answer.values()):
            return
        seconds = min(max(SLOWDOWN * usage.cpu_seconds, LEAST_SECONDS), self._process.seconds)
        on_wrong: list[dict[CheckerProtocol, Ruling]] = []
        for output in wrong_outputs(answer):
            usage, rulings = self._run(arguments, case, output, seconds)
            if not on_wrong:
                self._outcomes[arguments] += f", and a wrong output gets {self._describe(usage)}"
            on_wrong.append(rulings)
        for protocol, ruling in on_answer.items():
            fit = fit_of(protocol, ruling, [rulings[protocol] for rulings in on_wrong])
            log.debug("tried the checker as %s on %s: %s", protocol.value, case.name, fit)
            if fit:
                yield fit

    def _run(
        self, arguments: Arguments, case: Case, output: bytes, seconds: float = 0
    ) -> tuple[Measurement, dict[CheckerProtocol, Ruling]]:
        """Run the checker once, and read the run under each protocol with these arguments."""
        checkers = [
            checker for checker in self._checkers.values() if checker.arguments == arguments
        ]
        run = partial(checkers[0].run, case, BytesIO(output), seconds)
        usage = retry_if_starved(lambda: raise_if_starved(run()))
        printed, rulings = self._process.sandbox.read_stdout(200), {}
        for checker in checkers:
            try:
                result = checker.checker_result(usage, case)
                ruling = Ruling(result.fraction or 0.0, result.message, printed)
            except GraderError:
                ruling = Ruling(None)
            rulings[checker.settings.protocol] = ruling
        return usage, rulings

    def _describe(self, usage: Measurement) -> str:
        """Say how the last run ended, and quote what the checker said."""
        if usage.stopped_for:
            return f"no ruling within our limit on {usage.stopped_for}"
        said = self._process.sandbox.read_stdout(200).strip() or usage.stderr_tail
        words = shortened(telling_words(said, line=0), 80)
        return name_exit(usage.exit_code) + (f' with "{words}"' if words else "")

    def failure(self, case: Case) -> GraderError:
        calls = (
            f"with the arguments ({', '.join(arguments)}), {outcome}"
            for arguments, outcome in self._outcomes.items()
        )
        return GraderError(
            f"{self._process.title} does not tell the answer to {case.name} from a wrong output"
            f" in any protocol that we know: {'; '.join(calls)}",
            f"correct the checker, or give its checker_protocol in {TASK_FILE}",
        )
