"""Telling which inputs are legal: by a task's validators, or else by what its inputs share."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from grader.common.frozen import frozen
from grader.stress.agreement import Agreement
from grader.stress.failure import Input
from grader.stress.input_tester import StressTest
from grader.stress.inputs import subtasks_to_try
from grader.stress.requirements import case_in, validator_calls
from grader.stress.shrinking.learnt_rules import Rules
from grader.task.cases import Case
from grader.task.programs import ValidatorCall
from grader.task.toolkit import CannotShrinkError

OTHER_SUBTASKS = 3
# Fewer inputs only make the rules stricter.
CASES_LEARNT, BYTES_LEARNT = 60, 1 << 20


class RejectedStartError(CannotShrinkError):
    """The validator rejects the very input that is to be shrunk."""


@frozen
class Legality:
    """One way to tell legal inputs."""

    allows: Callable[[bytes], bool]
    like: Case  # whose arguments such an input is judged with
    subtask: int
    header: bytes  # what goes before such an input in an official test
    agreement: Agreement | None = None  # set if no validator is asked, to check each failure


def by_validators(test: StressTest, start: Input) -> Legality:
    """Build and try the validators, or raise a `CannotShrinkError` that says what they lack."""
    session, validation = test.session, test.validation
    calls = validator_calls(session.task, start.like, start.subtask)
    builds = [*validation.builds(calls), *([test.reference.build] * test.reference.exists)]
    session.workspace.parallel_map(lambda build: build(), builds, session.jobs)
    text, header = (part.replace(b"\r\n", b"\n") for part in (start.text, start.header))
    if complaint := validation.complaint(text, calls, start.origin, header):
        remedy = "if the fault is the validator's, give --validator FILE"
        raise RejectedStartError(complaint, remedy)
    validation.refuse_if_lax(calls)
    return Legality(_asking(test, start.subtask, calls, header), start.like, start.subtask, header)


def in_other_subtasks(test: StressTest, start: Input) -> Iterator[Legality]:
    """Yield the validators of other subtasks, of which the last and the first allow the most."""
    task = test.session.task
    numbers = subtasks_to_try(task, None)
    seen = [validator_calls(task, start.like, start.subtask)]
    for number in dict.fromkeys([numbers[0], *reversed(numbers)]):
        calls = test.validation.calls_in(number)
        if calls and calls not in seen and len(seen) <= OTHER_SUBTASKS:
            seen.append(calls)
            like = replace(case_in(task, number), output_only=False)
            header = test.statement_format.header_of(like)
            yield Legality(_asking(test, number, calls, header), like, number, header)


def _asking(
    test: StressTest, subtask: int, calls: Sequence[ValidatorCall], header: bytes
) -> Callable[[bytes], bool]:
    toolkit = test.session.task.toolkit
    return _remembering(
        lambda text: toolkit.allows(text, subtask) and test.validation.accepts(text, calls, header)
    )


def by_learnt_rules(test: StressTest, start: Input, generated: Sequence[bytes]) -> Legality | None:
    """Learn from the task's cases and the `generated` inputs, or from either if they differ."""
    cases = sorted(
        (each for each in test.session.task.cases if not each.absence), key=lambda c: c.size
    )
    stored, room = [], BYTES_LEARNT
    for case in cases[:CASES_LEARNT]:
        if (room := room - case.size) >= 0:
            stored.append(test.statement_format.input_of(case))
    choices = [[*stored, *generated], *([generated, stored] if generated and stored else [])]
    rules = next(filter(None, (Rules.learn([*texts, start.text]) for texts in choices)), None)
    if not rules:
        return None
    reference = test.reference.code if test.reference.exists else None
    agreement = Agreement(test.session, reference, test.write_case(start), test.stack)
    return Legality(
        _remembering(rules.is_legal), start.like, start.subtask, start.header, agreement
    )


def _remembering(allows: Callable[[bytes], bool]) -> Callable[[bytes], bool]:
    known: dict[int, bool] = {}

    def remembered(text: bytes) -> bool:
        if (key := hash(text)) not in known:
            known[key] = allows(text)
        return known[key]

    return remembered
