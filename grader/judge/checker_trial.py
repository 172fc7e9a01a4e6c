"""Finds out how a checker takes its arguments and reports its verdict, by trying it out.

That convention is the checker's protocol, such as testlib's. The right protocol is one under which
the checker accepts a test's answer and rejects wrong outputs.
"""

import logging
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from io import BytesIO

from grader.common.errors import GraderError
from grader.common.frozen import frozen
from grader.common.text import truncate
from grader.formats.registry import TASK_FILE
from grader.formats.roles import takes_answer_first
from grader.judge.builds import Builder
from grader.sandbox.workspace import Workspace
from grader.system.exit_codes import exit_code_name
from grader.system.measurement import (
    Measurement,
    raise_if_machine_too_busy,
    retry_if_machine_too_busy,
)
from grader.task.cases import Case
from grader.task.programs import CheckerProgram, CheckerProtocol
from grader.task.task import Assumption, Task
from grader.tasktypes.helpers import HelperProcess, summarize_error_output
from grader.tasktypes.kattis_protocol import KattisValidator
from grader.tasktypes.lemon_protocols import LemonChecker, with_lemon_full_scores
from grader.tasktypes.program_checker import ANSWER_FIRST, NO_ANSWER, OUTPUT_FIRST
from grader.tasktypes.protocols import PROTOCOLS, ExitCodeChecker, with_answers_optional
from grader.tasktypes.worker_context import WorkerContext

log = logging.getLogger(__name__)

Arguments = tuple[str, ...]
# If several protocols fit a checker equally well, the first in this list is used.
CANDIDATES = (
    *(CheckerProtocol.CMS, CheckerProtocol.SCORE, CheckerProtocol.SCORE_ANSWER_FIRST),
    *(CheckerProtocol.TESTLIB, CheckerProtocol.UOJ, CheckerProtocol.SINOL),
    *(CheckerProtocol.EXIT, CheckerProtocol.EXIT_ANSWER_FIRST, CheckerProtocol.KATTIS),
    *(CheckerProtocol.SCORE_NO_ANSWER, CheckerProtocol.EXIT_NO_ANSWER, CheckerProtocol.LEMON),
)
# The argument orders to try. A later round is tried only if no protocol in an earlier round fits.
ROUNDS = (
    (ANSWER_FIRST, OUTPUT_FIRST),
    (KattisValidator.arguments,),
    (NO_ANSWER,),
    (LemonChecker.arguments,),
)
# A checker that ignores its last argument fits both protocols of a pair.
NO_ANSWER_VARIANTS = {
    CheckerProtocol.EXIT: CheckerProtocol.EXIT_NO_ANSWER,
    CheckerProtocol.SCORE: CheckerProtocol.SCORE_NO_ANSWER,
}
SMALL_CASES, TRIED_CASES = 10, 3
CHANGED_BYTES = 1 << 16  # wrong outputs differ from the answer only in this many final bytes
# A checker may loop forever on a wrong output. Such a run is limited to this multiple of the
# checker's time on the answer.
SLOWDOWN, LEAST_SECONDS = 10, 2


@frozen
class TrialResult:
    """What one trial run of a checker means, if the checker follows a given protocol."""

    fraction: float | None  # None if the run gave no valid result, as after a crash
    message: str = ""
    printed: bytes = b""  # the start of standard output


@frozen
class ProtocolFit:
    """A protocol under which the checker accepts the answer and rejects some wrong outputs."""

    protocol: CheckerProtocol
    rejected: int  # how many of the wrong outputs earn less than the answer
    accepted: int  # how many earn as much as the answer; the checker fails on the rest


def determine_checker_protocol(
    task: Task, cases: Sequence[Case], workspace: Workspace, builder: Builder
) -> Task:
    """Try the task's checker on a few cases, and return the task with the checker's protocol set.

    The protocol says how the checker is called and how it reports a verdict. The task is unchanged
    if no case has an answer. Raise `GraderError` if the checker follows no protocol that we know.
    """
    assert isinstance(task.checker, CheckerProgram)
    if not (cases := _cases_to_try(cases)):
        return task
    for build in builder.list_pending_helper_builds(task):
        build()
    with WorkerContext(task, workspace, builder.helpers) as worker:
        trial = _CheckerTrial(worker.open_helper("checker"), task.checker)
        for case in cases:
            if fits := trial.find_fitting_protocols(case):
                best, *rivals = rank_protocol_fits(fits, task.checker)
                best = trial.drop_unused_answer(best, case)
                return _apply_best_protocol(task, [best, *rivals], case)
        raise trial.make_unknown_protocol_error(cases[-1])


def _cases_to_try(cases: Sequence[Case]) -> list[Case]:
    """Choose a few small cases for trying out a checker.

    Those with long answers come first, because an answer such as "-1" exercises little of a
    checker.
    """
    usable = (
        case
        for case in cases
        if case.is_checked
        and not (case.missing_file_error or case.recipe or case.needs_answer)
        and case.input.is_file()
        and case.answer.is_file()
    )
    small = sorted(usable, key=lambda case: case.size)[:SMALL_CASES]
    return sorted(small, key=lambda case: -case.answer.stat().st_size)[:TRIED_CASES]


def make_wrong_outputs(answer: bytes) -> list[bytes]:
    """Return altered copies of `answer` that a checker should reject. Most keep its format.

    Numbers are both raised and lowered. Otherwise, a checker that tests output >= answer would seem
    to work better with its two file arguments in one order than in the other.
    """
    start, end = answer[:-CHANGED_BYTES], answer[-CHANGED_BYTES:].rstrip()
    last_word = b"".join(end.split()[-1:])
    before_last = end.removesuffix(last_word)

    def changed(text: bytes, step: int) -> bytes:
        return re.sub(rb"\S+", lambda word: _alter_word(word[0], step), text)

    endings = [before_last + changed(last_word, step) for step in (1, -1)]
    endings += (changed(end, step) for step in (1_000_003, -1_000_003))
    outputs = [*(start + ending + b"\n" for ending in endings), b"", b"wrong\n"]
    return [output for output in dict.fromkeys(outputs) if output.strip() != answer.strip()]


def _alter_word(word: bytes, step: int) -> bytes:
    if number := re.match(rb"-?\d{1,18}", word):
        return b"%d" % (int(number[0]) + step) + word[number.end() :]
    return word[:-1] + (b"y" if word.endswith(b"x") else b"x")


def measure_protocol_fit(
    protocol: CheckerProtocol, answer: TrialResult, wrong: Sequence[TrialResult]
) -> ProtocolFit | None:
    """Count how many wrong outputs the checker rejects, assuming that it follows `protocol`.

    Return None if the results show that the checker does not follow this protocol.
    """
    if not answer.fraction:
        return None
    fractions = [(result.fraction, result) for result in wrong if result.fraction is not None]
    accepted = [result for fraction, result in fractions if fraction >= answer.fraction]
    if protocol is CheckerProtocol.TESTLIB and not answer.message.startswith(("ok", "points")):
        return None  # without testlib's messages, an exit code such as 3 or 7 is a plain rejection
    # If the checker also prints its verdict, an exit code protocol would miss printed rejections.
    if issubclass(PROTOCOLS[protocol], ExitCodeChecker) and any(
        result.printed.split()[:1] != answer.printed.split()[:1] for result in accepted
    ):
        return None
    rejected = len(fractions) - len(accepted)
    return ProtocolFit(protocol, rejected, len(accepted)) if rejected else None


def rank_protocol_fits(fits: Sequence[ProtocolFit], checker: CheckerProgram) -> list[ProtocolFit]:
    """Sort the protocols that a checker may follow, the most likely first.

    The protocol under which it accepts the fewest wrong outputs wins. A tie is broken by the
    variable names in the checker's source, which hint at the order of its arguments.
    """
    answer_first = takes_answer_first(checker.code) if len(fits) > 1 else None

    def rank(fit: ProtocolFit) -> tuple[int, bool, int]:
        matches_names = (PROTOCOLS[fit.protocol].arguments == ANSWER_FIRST) is answer_first
        return fit.accepted, not matches_names, CANDIDATES.index(fit.protocol)

    return sorted(fits, key=rank)


def uses_only_two_arguments(source: bytes) -> bool:
    """Return whether Python, C or C++ source code plainly uses no argument after the second.

    Any use of `argv` as a whole, or with a computed index, may reach a third argument.
    """
    source = re.sub(rb"\bmain\s*\(\s*int\b[^)]*\)|\bfrom sys import .*", b"", source)
    indexes = set(re.findall(rb"\bargv\b(?:\[([^]]*)\])?", source))
    return bool(indexes & {b"2", b"1:3"}) and indexes <= {b"0", b"1", b"2", b"1:3"}


def _apply_best_protocol(task: Task, fits: Sequence[ProtocolFit], case: Case) -> Task:
    """Return the task with the checker protocol of `fits[0]`.

    Each further fit is another possible argument order, and is reported to the user as an
    assumption.
    """
    assert isinstance(task.checker, CheckerProgram)
    protocol, *rivals = (fit.protocol for fit in fits)
    kind, name = PROTOCOLS[protocol], protocol.value.lower()
    note = (
        f"The checker {task.checker.code.main.name} takes {', '.join(kind.arguments)}, and reports"
        f" its verdict by {kind.reports_by} (checker_protocol: {name}, tried on {case.name})."
    )
    task = replace(task, checker=replace(task.checker, protocol=protocol, trial_note=note))
    task = with_answers_optional(task.without_assumptions("checker_protocol"))
    task = with_lemon_full_scores(task)
    for rival in rivals:
        text = (
            f"The checker takes the {kind.arguments[1]} before the {kind.arguments[2]}. The other"
            " order also passed our test of the checker. To use it, put checker_protocol:"
            f" {rival.value.lower()} in {TASK_FILE}."
        )
        task = task.with_assumptions(Assumption("checker_protocol", text, name))
    return task


class _CheckerTrial:
    """Runs a checker on right and wrong outputs, to find out which protocols it could follow."""

    def __init__(self, process: HelperProcess, settings: CheckerProgram) -> None:
        self._process = process
        self._source = settings.code.main
        self._checkers = {
            protocol: PROTOCOLS[protocol](process, replace(settings, protocol=protocol))
            for protocol in CANDIDATES
        }
        self._outcomes: dict[Arguments, str] = {}  # for the error message, from the last case

    def find_fitting_protocols(self, case: Case) -> list[ProtocolFit]:
        """Return the best protocol for each order of arguments that works on this case.

        The common orders are tried first. Rarer ones in `ROUNDS` are tried only if those fail.
        """
        for orders in ROUNDS:
            best = (
                max(
                    self._try_argument_order(arguments, case),
                    key=lambda fit: fit.rejected,
                    default=None,
                )
                for arguments in orders
            )
            if fits := list(filter(None, best)):
                return fits
        return []

    def drop_unused_answer(self, fit: ProtocolFit, case: Case) -> ProtocolFit:
        """Return the variant of `fit` that takes no answer, if the checker never reads the answer.

        Trial runs alone cannot show that, because a checker may read the answer only for some
        outputs, such as "-1". So the source code must agree.
        """
        variant = NO_ANSWER_VARIANTS.get(fit.protocol)
        if not (variant and uses_only_two_arguments(self._source.read_bytes())):
            return fit
        unanswered = replace(fit, protocol=variant)
        return unanswered if unanswered in self._try_argument_order(NO_ANSWER, case) else fit

    def _try_argument_order(self, arguments: Arguments, case: Case) -> Iterator[ProtocolFit]:
        answer = case.answer.read_bytes()
        usage, on_answer = self._run_checker_once(arguments, case, answer)
        self._outcomes[arguments] = f"the answer gets {self._describe_last_run(usage)}"
        if not any(trial_result.fraction for trial_result in on_answer.values()):
            return
        seconds = min(max(SLOWDOWN * usage.cpu_seconds, LEAST_SECONDS), self._process.seconds)
        on_wrong: list[dict[CheckerProtocol, TrialResult]] = []
        for output in make_wrong_outputs(answer):
            usage, trial_results = self._run_checker_once(arguments, case, output, seconds)
            if not on_wrong:
                self._outcomes[arguments] += (
                    f", and a wrong output gets {self._describe_last_run(usage)}"
                )
            on_wrong.append(trial_results)
        for protocol, trial_result in on_answer.items():
            fit = measure_protocol_fit(
                protocol, trial_result, [trial_results[protocol] for trial_results in on_wrong]
            )
            log.debug("tried the checker as %s on %s: %s", protocol.value, case.name, fit)
            if fit:
                yield fit

    def _run_checker_once(
        self, arguments: Arguments, case: Case, output: bytes, seconds: float = 0
    ) -> tuple[Measurement, dict[CheckerProtocol, TrialResult]]:
        """Run the checker once, and parse the run under each protocol that takes `arguments`."""
        checkers = [
            checker for checker in self._checkers.values() if checker.arguments == arguments
        ]
        run = partial(checkers[0].run_on_output, case, BytesIO(output), seconds)
        usage = retry_if_machine_too_busy(lambda: raise_if_machine_too_busy(run()))
        printed, trial_results = self._process.sandbox.read_stdout(200), {}
        for checker in checkers:
            try:
                result = checker.parse_checker_result(usage, case)
                trial_result = TrialResult(result.fraction or 0.0, result.message, printed)
            except GraderError:
                trial_result = TrialResult(None)
            trial_results[checker.settings.protocol] = trial_result
        return usage, trial_results

    def _describe_last_run(self, usage: Measurement) -> str:
        """Describe how the last run ended, with a quote of the checker's output."""
        if usage.stopped_for:
            return f"no result, because the checker reached the {usage.stopped_for} limit"
        output = self._process.sandbox.read_stdout(200).strip() or usage.stderr_tail
        summary = truncate(summarize_error_output(output, line=0), 80)
        return exit_code_name(usage.exit_code) + (f' with "{summary}"' if summary else "")

    def make_unknown_protocol_error(self, case: Case) -> GraderError:
        calls = (
            f"with the arguments ({', '.join(arguments)}), {outcome}"
            for arguments, outcome in self._outcomes.items()
        )
        return GraderError(
            f"{self._process.title} cannot tell the answer to {case.name} from a wrong output,"
            f" however we call it: {'; '.join(calls)}",
            f"fix the checker, or set its checker_protocol in {TASK_FILE}",
        )
