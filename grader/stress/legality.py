"""Decides whether a shrunk input still meets the task's constraints.

The task's validators decide. If it has none, the constraints are inferred from example inputs.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from grader.common.frozen import frozen
from grader.stress.agreement import SolutionAgreement
from grader.stress.answer_use import AnswerUse
from grader.stress.failure import StressInput
from grader.stress.input_tester import InputTester
from grader.stress.inputs import subtasks_to_try
from grader.stress.requirements import base_case_for, require_validator_calls
from grader.stress.shrinking.learnt_rules import InferredConstraints
from grader.task.cases import Case
from grader.task.programs import ValidatorCall
from grader.task.toolkit import CannotShrinkError

MAX_OTHER_SUBTASKS = 3
# Limits on the cases that rules are learnt from. Fewer examples can only make the rules stricter.
MAX_EXAMPLE_CASES, MAX_EXAMPLE_BYTES = 60, 1 << 20


class OriginalInputRejectedError(CannotShrinkError):
    """The validator rejects the original input, before any shrinking."""


@frozen
class LegalityCheck:
    """A function that tells whether an input is legal in one subtask.

    The other fields are the settings needed to judge a solution on an input of that subtask.
    """

    is_legal: Callable[[bytes], bool]
    base_case: Case  # supplies the settings for judging, such as the checker's arguments
    subtask: int
    header: bytes  # the extra lines at the start of the subtask's official tests
    agreement: SolutionAgreement | None = (
        None  # double-checks each failure if there is no validator
    )


def make_check_from_validators(tester: InputTester, start: StressInput) -> LegalityCheck:
    """Compile the input validators for the subtask of `start`, and return a check that runs them.

    `start` is the failing input before shrinking. Raise `CannotShrinkError` if there is no
    validator, or if the validator rejects `start` or accepts any text at all.
    """
    session, validators = tester.session, tester.validators
    calls = require_validator_calls(session.task, start.base_case, start.subtask)
    builds = validators.pending_builds(calls)
    if tester.computes_answers:
        builds.append(tester.reference.build)
    session.workspace.parallel_map(lambda build: build(), builds, session.jobs)
    text, header = (part.replace(b"\r\n", b"\n") for part in (start.text, start.header))
    if rejection := validators.rejection_message(text, calls, start.origin, header):
        remedy = "if the validator is wrong, name another one with --validator FILE"
        raise OriginalInputRejectedError(rejection, remedy)
    validators.refuse_stub_validator(calls)
    is_legal = _make_validator_predicate(tester, start.subtask, calls, header)
    return LegalityCheck(is_legal, start.base_case, start.subtask, header)


def make_checks_for_other_subtasks(
    tester: InputTester, start: StressInput
) -> Iterator[LegalityCheck]:
    """Yield legality checks for a few subtasks other than that of the failing input `start`.

    A failure may shrink further under their constraints. The last subtask and then the first ones
    are tried, because they usually allow tiny inputs. Subtasks with the same validators count once.
    """
    task = tester.session.task
    subtasks = subtasks_to_try(task, None)
    seen = [require_validator_calls(task, start.base_case, start.subtask)]
    for subtask in dict.fromkeys([subtasks[0], *reversed(subtasks)]):
        calls = tester.validators.calls_for_subtask(subtask)
        if calls and calls not in seen and len(seen) <= MAX_OTHER_SUBTASKS:
            seen.append(calls)
            base_case = replace(base_case_for(task, subtask), output_only=False)
            header = tester.statement_format.get_input_header(base_case)
            is_legal = _make_validator_predicate(tester, subtask, calls, header)
            yield LegalityCheck(is_legal, base_case, subtask, header)


def _make_validator_predicate(
    tester: InputTester, subtask: int, calls: Sequence[ValidatorCall], header: bytes
) -> Callable[[bytes], bool]:
    toolkit, validators = tester.session.task.toolkit, tester.validators
    return _memoize_by_hash(
        lambda text: (
            toolkit.is_valid_in_subtask(text, subtask) and validators.accepts(text, calls, header)
        )
    )


def infer_check_from_examples(
    tester: InputTester, start: StressInput, generated: Sequence[bytes]
) -> LegalityCheck | None:
    """Infer which inputs are legal from the task's cases and the `generated` inputs.

    If those two sets have different formats, use only the set with the format of `start`, the
    failing input. Return None if neither set has that format.
    """
    cases = _read_smallest_case_inputs(tester)
    example_sets = [[*cases, *generated], *([generated, cases] if generated and cases else [])]
    rules = next(
        filter(None, (InferredConstraints.learn([*texts, start.text]) for texts in example_sets)),
        None,
    )
    if not rules:
        return None
    is_solution = tester.reference.exists and tester.answer_use is not AnswerUse.INTERACTOR
    reference = tester.reference.code if is_solution else None
    agreement = SolutionAgreement(tester.session, reference, tester.write_case(start), tester.stack)
    is_legal = _memoize_by_hash(rules.is_legal)
    return LegalityCheck(is_legal, start.base_case, start.subtask, start.header, agreement)


def _read_smallest_case_inputs(tester: InputTester) -> list[bytes]:
    cases = (case for case in tester.session.task.cases if not case.missing_file_error)
    texts, total_bytes = [], 0
    for case in sorted(cases, key=lambda case: case.size)[:MAX_EXAMPLE_CASES]:
        if (total_bytes := total_bytes + case.size) <= MAX_EXAMPLE_BYTES:
            texts.append(tester.statement_format.read_input_without_header(case))
    return texts


def _memoize_by_hash(is_legal: Callable[[bytes], bool]) -> Callable[[bytes], bool]:
    """Cache a predicate's results by the hash of each text, so the texts do not stay in memory."""
    results: dict[int, bool] = {}

    def lookup(text: bytes) -> bool:
        if (key := hash(text)) not in results:
            results[key] = is_legal(text)
        return results[key]

    return lookup
