"""The rules of shrinking, on made-up solutions. The made-up clock advances 1 s with each run."""

from dataclasses import replace
from types import SimpleNamespace

import pytest

from grader.common.errors import GraderError
from grader.judge.reference import ReferenceFailedError
from grader.stress import legality, reduction
from grader.stress.failure import Failure, fits_on_screen
from grader.stress.input_tester import open_input_tester
from grader.stress.reduction import Reduction, StopReason
from grader.system.measurement import Measurement
from grader.task.programs import ValidatorCall
from grader.task.toolkit import LARGE_SIZE, CannotShrinkError, ReferenceSolver, Shrinker
from grader.verdicts.verdict import CaseResult, Verdict
from tests.grader.stress.made_up import (
    VALIDATOR,
    MadeUpSession,
    make_case,
    make_task,
    misses_the_last,
    numbers_of,
    solve,
    text_of,
)

pytestmark = pytest.mark.usefixtures("made_up_validators")
RISING = list(range(10, 20))


@pytest.fixture
def shrink(tmp_path, monkeypatch):
    def run(numbers, solution=misses_the_last, task=None, seconds=10**6, **options):
        case = make_case(tmp_path, "start", numbers)
        task = task or make_task()
        session = MadeUpSession(tmp_path, replace(task, cases=(case, *task.cases)), solution)
        monkeypatch.setattr(reduction, "time", SimpleNamespace(monotonic=lambda: len(session.runs)))
        with open_input_tester(session, None) as tester:
            failure = Failure(tester.input_from_case(case, 1), tester.run_case(case))
            shrinking = Reduction(tester, failure, lambda *_: None)
            reason = shrinking.shrink(seconds, **options)
            runs, traits = session.runs[1:], shrinking.find_required_traits()
        return SimpleNamespace(
            numbers=numbers_of(shrinking.best.text),
            best=shrinking.best,
            is_validated=shrinking.is_validated,
            reason=reason,
            runs=runs,
            traits=traits,
            notes=tester.notes,
        )

    return run


def without_the_first(text):
    yield text_of(numbers_of(text)[1:])


def task_with_steps(*steps, **fields):
    """Return a task with its own shrinker, for which the size of an input is N."""
    shrinker = Shrinker(steps, lambda text: len(numbers_of(text)), lambda _: iter(()))
    return make_task(load_shrinker=lambda: replace(shrinker, **fields))


def always(verdict):
    return lambda _: verdict


def test_a_wrong_answer_shrinks_to_the_simplest_input_with_its_own_answer(shrink):
    result = shrink(RISING)
    assert (result.best.text, result.best.input.answer) == (b"2\n1 2\n", b"2\n")
    assert (result.reason, result.is_validated, result.notes) == (StopReason.MINIMAL, True, [])


@pytest.mark.parametrize(
    ("verdict", "other"),
    [(Verdict.WA, Verdict.RE), (Verdict.RE, Verdict.WA), (Verdict.MLE, Verdict.TLE)],
)
def test_shrinking_never_changes_the_verdict(verdict, other, shrink):
    result = shrink(RISING, lambda numbers: verdict if len(numbers) >= 4 else other)
    assert (result.numbers, result.best.result.verdict) == ([1, 1, 1, 1], verdict)


@pytest.mark.parametrize(("stopped_from", "size"), [(6, 6), (99, 3)])
def test_a_clear_timeout_is_not_traded_for_a_marginal_one(stopped_from, size, shrink):
    def solution(numbers):
        stopped_for = "time" if len(numbers) >= stopped_from else ""
        return Measurement(stopped_for=stopped_for) if len(numbers) >= 3 else Verdict.AC

    assert shrink(RISING, solution).numbers == [1] * size


def test_the_solution_never_runs_on_an_illegal_input(shrink):
    result = shrink(RISING, task=make_task(min_counts=[4]))
    assert result.numbers == [1, 1, 1, 2]
    assert min(map(len, result.runs)) == 4


def test_no_input_is_run_twice(shrink):
    result = shrink([1, 2], task=task_with_steps(without_the_first, without_the_first))
    assert result.runs == [[2]]


def test_a_success_restarts_the_earlier_steps(shrink):
    def shorten_ones(text):
        return without_the_first(text) if max(numbers_of(text)) == 1 else iter(())

    def lower_to_ones(text):
        yield text_of([1] * len(numbers_of(text)))

    task = task_with_steps(shorten_ones, lower_to_ones)
    assert shrink(RISING, always(Verdict.WA), task).numbers == [1]


@pytest.mark.parametrize(("size", "runs"), [(50, 6), (900, 11)])
def test_a_readable_input_gets_only_its_share_of_the_time(size, runs, shrink):
    task = task_with_steps(without_the_first, readable_share=0.5)
    result = shrink([1] * size, always(Verdict.WA), task, seconds=10)
    assert (result.reason, len(result.runs)) == (StopReason.OUT_OF_TIME, runs)


@pytest.mark.parametrize(
    ("verdict", "size", "stall_seconds", "reason", "runs"),
    [
        (Verdict.RE, 200, 5, StopReason.STALLED, 6),
        (Verdict.TLE, 200, 0, StopReason.STALLED, 3),
        (Verdict.WA, 200, 5, StopReason.OUT_OF_TIME, 21),
        (Verdict.PA, 200, 5, StopReason.OUT_OF_TIME, 21),
        (Verdict.RE, LARGE_SIZE, 5, StopReason.OUT_OF_TIME, 21),
        (Verdict.RE, LARGE_SIZE + 4, 5, StopReason.OUT_OF_TIME, 21),
    ],
)
def test_only_a_large_crash_or_timeout_stalls(verdict, size, stall_seconds, reason, runs, shrink):
    task = task_with_steps(without_the_first, stall_seconds=stall_seconds)
    result = shrink([1] * size, always(verdict), task, seconds=20)
    assert (result.reason, len(result.runs)) == (reason, runs)


def test_losing_a_quarter_of_the_size_counts_as_progress(shrink):
    def without_a_quarter(text):
        numbers = numbers_of(text)
        yield text_of(numbers[: len(numbers) * 3 // 4])

    task = task_with_steps(without_a_quarter, stall_seconds=0)
    result = shrink([1] * 1024, always(Verdict.RE), task)
    assert (result.reason, result.numbers) == (StopReason.MINIMAL, [1])


@pytest.mark.parametrize(
    ("min_count", "may_leave", "size", "subtask"),
    [(20, True, 2, 2), (20, False, 20, 1), (5, True, 5, 1)],
)
def test_a_subtask_is_left_only_if_it_needs_a_large_input(
    min_count, may_leave, size, subtask, shrink, tmp_path, small_screen
):
    task = make_task([make_case(tmp_path, "other", [1], (2,))], min_counts=[min_count, 1])
    result = shrink([1] * 19 + [2], task=task, may_leave=may_leave)
    assert (len(result.numbers), result.best.input.subtask) == (size, subtask)
    note = "This input is from subtask 2, because we found no small one in subtask 1."
    assert result.notes == ([note] if subtask == 2 else [])


def test_the_last_and_the_first_subtasks_with_other_validators_are_tried(tmp_path):
    cases = [make_case(tmp_path, str(number), [1], (number,)) for number in range(1, 8)]
    session = MadeUpSession(tmp_path, make_task(cases, min_counts=[9, 2, 2, 4, 5, 6, 7]))
    with open_input_tester(session, None) as tester:
        others = list(
            legality.make_checks_for_other_subtasks(tester, tester.input_from_case(cases[0], 1))
        )
    assert [(other.subtask, other.base_case.name) for other in others] == [
        (7, "7"),
        (2, "2"),
        (4, "4"),
    ]


def failing_reference(verdict, fails, calls):
    def answer(text):
        calls.append(len(numbers_of(text)))
        if fails(calls[-1]):
            raise ReferenceFailedError("no answer", CaseResult(None, verdict, "", Measurement()))
        return solve(text)

    return ReferenceSolver(answer, bytes)


def test_inputs_that_the_reference_fails_on_are_skipped_with_one_note(shrink):
    reference = failing_reference(Verdict.RE, lambda size: size < 3, [])
    result = shrink(RISING, task=make_task(reference=reference))
    assert result.numbers == [1, 1, 2]
    assert result.notes == ["Some smaller inputs were skipped: no answer."]


@pytest.mark.parametrize(
    ("verdict", "sizes"),
    [(Verdict.TLE, [900, 850, 5, 6]), (Verdict.RE, [900, 950, 850, 5, 6])],
)
def test_after_a_timeout_on_a_large_input_the_reference_gets_no_larger_one(verdict, sizes, shrink):
    calls = []
    task = task_with_steps(lambda _: (text_of([1] * size) for size in (900, 950, 850, 5, 6)))
    toolkit = replace(task.toolkit, reference=failing_reference(verdict, bool, calls))
    shrink([1] * 999, always(Verdict.WA), replace(task, toolkit=toolkit))
    assert calls == sizes


def test_an_input_that_cannot_be_judged_is_skipped(shrink):
    def solution(numbers):
        if len(numbers) < 3:
            raise GraderError("the checker crashed")
        return misses_the_last(numbers)

    result = shrink(RISING, solution)
    assert result.numbers == [1, 1, 2]
    assert result.notes == ["Some smaller inputs were skipped: the checker crashed."]


@pytest.mark.parametrize(
    ("task", "examples", "message"),
    [
        (make_task(reference=None), [], "--reference FILE"),
        (make_task(input_validators=None), None, "has no input validator"),
        (make_task(input_validators=None), [b"a\nb\nc\nd\ne\n"], "no format that all the inputs"),
        (make_task(min_counts=[99]), [], "the validator rejects case start"),
        (make_task(input_validators=lambda *_: [ValidatorCall(VALIDATOR)]), None, "any text"),
    ],
)
def test_shrinking_is_refused_with_the_reason(task, examples, message, shrink, monkeypatch):
    monkeypatch.setattr(legality, "MAX_EXAMPLE_CASES", 0)
    with pytest.raises(CannotShrinkError, match=message):
        shrink(RISING, task=task, examples=examples)


def test_a_crash_is_shrunk_without_a_reference(shrink):
    result = shrink(RISING, always(Verdict.RE), make_task(reference=None))
    assert (result.numbers, result.best.input.answer) == ([1], None)


def test_an_input_over_the_size_limit_is_not_shrunk(shrink, monkeypatch):
    monkeypatch.setattr(reduction, "MAX_SHRUNK_BYTES", len(text_of(RISING)))
    assert shrink(RISING).numbers == [1, 2]
    with pytest.raises(CannotShrinkError, match="too large to shrink"):
        shrink([*RISING, 20])


def test_without_a_validator_the_cases_and_the_examples_set_the_bounds(shrink, tmp_path):
    task = make_task([make_case(tmp_path, "low", [5, 5])], input_validators=None)
    from_cases = shrink(RISING, task=task, examples=[])
    assert (from_cases.numbers, from_cases.is_validated) == ([5, 6], False)
    assert shrink(RISING, task=task, examples=[text_of([3, 3])]).numbers == [3, 4]
    assert shrink(RISING, task=task, examples=[b"a\nb\nc\nd\ne\n"]).numbers == [5, 6]


def test_without_a_validator_the_other_solutions_must_agree(shrink, monkeypatch):
    agreement = SimpleNamespace(accepts=lambda case: len(numbers_of(case.input.read_bytes())) >= 3)
    monkeypatch.setattr(legality, "SolutionAgreement", lambda *_: agreement)
    result = shrink(RISING, task=make_task(input_validators=None), examples=[text_of([1])])
    assert result.numbers == [1, 2, 3]


@pytest.mark.parametrize(("size", "traits"), [(LARGE_SIZE, []), (LARGE_SIZE + 1, ["AC", "WA"])])
def test_a_trait_is_required_if_the_verdict_changes_without_it(size, traits, shrink):
    verdicts = {1: Verdict.RE, 2: Verdict.AC, 3: Verdict.WA}
    variants = [(verdict.name, text_of([number])) for number, verdict in verdicts.items()]
    task = task_with_steps(traits=lambda _: iter(variants))
    assert shrink([1] * size, lambda numbers: verdicts[numbers[0]], task).traits == traits


@pytest.mark.parametrize(
    ("text", "fits"),
    [
        (b"\n" * 20, True),
        (b"\n" * 21, False),
        (b"1" * 1600, True),
        (b"1" * 1601, False),
        (b"1" * 80 + b"\n" * 20, True),
        (b"1" * 81 + b"\n" * 20, False),
    ],
    ids=lambda value: str(value)[:9],
)
def test_a_screen_has_20_lines_of_80_columns(text, fits):
    assert fits_on_screen(text) == fits
