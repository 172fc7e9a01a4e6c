"""How `stress` and `validate` choose validators and subtasks, with made-up validators."""

import contextlib
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import pytest

from grader.common.errors import CompileError, GraderError
from grader.stress import agreement
from grader.stress.agreement import SolutionAgreement
from grader.stress.illegal_tests import validate_all_cases
from grader.stress.input_tester import open_input_tester
from grader.stress.inputs import RejectedInputError, subtasks_to_try, validate_and_assign_subtask
from grader.stress.requirements import base_case_for, can_shrink, easiest_to_shrink
from grader.stress.validator_runner import timeout_for_shrunk_inputs
from grader.system.measurement import Measurement
from grader.task.programs import ProgramFiles, ValidatorCall
from grader.task.toolkit import CannotShrinkError
from grader.tasktypes.communication import Communication
from grader.tasktypes.multi_pass import MultiPass
from grader.tasktypes.task_type import Batch
from grader.verdicts.verdict import CaseResult, Verdict
from tests.grader.stress.made_up import (
    VALIDATOR,
    MadeUpSession,
    MadeUpValidators,
    at_least,
    make_case,
    make_task,
    text_of,
)

pytestmark = pytest.mark.usefixtures("made_up_validators")


def test_subtasks_with_cases_are_tried_from_the_last(tmp_path):
    task = make_task(min_counts=[1, 1, 1])
    assert subtasks_to_try(task, None) == [3, 2, 1]
    assert subtasks_to_try(task, 2) == [2]
    cases = (make_case(tmp_path, "a", [1], (1, 2)),)
    assert subtasks_to_try(replace(task, cases=cases), None) == [2, 1]
    assert subtasks_to_try(make_task(min_counts=[]), None) == [0]


def test_the_base_case_is_one_that_is_in_no_earlier_subtask_if_possible(tmp_path):
    cases = [make_case(tmp_path, "shared", [1], (1, 2, 3)), make_case(tmp_path, "b", [1], (2, 3))]
    names = [base_case_for(make_task(cases), subtask).name for subtask in (1, 2, 3, 4)]
    assert names == ["shared", "b", "shared", ""]


def test_an_input_goes_to_the_first_subtask_that_accepts_it(tmp_path):
    with open_input_tester(MadeUpSession(tmp_path, make_task(min_counts=[2, 3])), None) as tester:
        assert validate_and_assign_subtask(tester, text_of([1, 1, 1]), "a", [2, 1]).subtask == 2
        assert validate_and_assign_subtask(tester, text_of([1, 1]), "a", [2, 1]).subtask == 1
        with pytest.raises(RejectedInputError, match=r"the validator rejects a \(not allowed\)"):
            validate_and_assign_subtask(tester, text_of([1]), "a", [2, 1])


def test_shrinking_needs_a_reference_and_may_need_a_validator(tmp_path):
    case, no_validator = make_case(tmp_path, "a", [1]), make_task(input_validators=None)
    assert can_shrink(make_task(), case, needs_validator=True)
    assert can_shrink(no_validator, case, needs_validator=False)
    assert not can_shrink(no_validator, case, needs_validator=True)
    assert not can_shrink(make_task(reference=None), case, needs_validator=False)
    assert not can_shrink(make_task(), replace(case, output_only=True), needs_validator=False)
    assert not can_shrink(
        replace(make_task(), type=MultiPass(Batch(), 2)), case, needs_validator=False
    )
    interactive = replace(make_task(reference=None), type=Communication(VALIDATOR))
    assert can_shrink(interactive, case, needs_validator=False)
    assert not can_shrink(interactive, case, needs_validator=True)


def test_the_easiest_failure_is_the_smallest_that_is_not_a_timeout(tmp_path):
    def failure(size, verdict):
        return CaseResult(make_case(tmp_path, str(size), [1] * size), verdict, "", Measurement())

    timeout, crash, wrong = failure(1, Verdict.TLE), failure(2, Verdict.RE), failure(3, Verdict.WA)
    assert easiest_to_shrink([timeout, wrong, crash]) is crash
    assert easiest_to_shrink([failure(4, Verdict.TLE), timeout]) is timeout


def test_a_timeout_is_three_times_the_slowest_run_but_at_least_two_seconds():
    assert [timeout_for_shrunk_inputs(seconds) for seconds in (0, 0.5, 1, 10)] == [2, 2, 3, 30]


@pytest.mark.parametrize(
    ("accepts", "first_code", "later", "expected"),
    [
        (None, 0, Measurement(exit_code=0), True),
        (None, 42, Measurement(exit_code=42), True),
        (None, 42, Measurement(exit_code=0), False),
        (None, 43, Measurement(exit_code=43), False),
        (42, 0, Measurement(exit_code=0), False),
        (42, 42, Measurement(exit_code=42), True),
        (0, 0, Measurement(stopped_for="time"), False),
    ],
)
def test_a_validator_accepts_with_only_one_exit_code(accepts, first_code, later, expected):
    validators, calls = MadeUpValidators(None, None), [at_least(1, valid_exit_code=accepts)]
    runs = iter([Measurement(exit_code=first_code, stderr_tail=b"no"), later])
    validators._run_validator = lambda *_: next(runs)
    validators.rejection_message(b"", calls, "it")
    assert validators.accepts(b"", calls) == expected


def test_every_validator_must_accept():
    validators, calls = MadeUpValidators(None, None), [at_least(1), at_least(2)]
    assert validators.accepts(text_of([1, 1]), calls)
    assert not validators.accepts(text_of([1]), calls)


def test_only_a_packages_validator_is_refused_for_accepting_anything():
    validators, users = MadeUpValidators(None, None), ValidatorCall(VALIDATOR, valid_exit_code=None)
    assert validators.rejection_message(b"1", [users], "it") == ""
    validators.refuse_stub_validator([users])
    validators.refuse_stub_validator([at_least(1)])
    with pytest.raises(CannotShrinkError, match="accepts any text"):
        validators.refuse_stub_validator([ValidatorCall(VALIDATOR)])


@pytest.mark.parametrize("jobs", [1, 3])
def test_each_case_is_validated_in_each_of_its_subtasks(jobs, tmp_path):
    inputs = [([1], (1,)), ([1], (1, 2, 3)), ([1, 1], (1, 2)), ([0], (1,)), ([1], (2, 3))]
    cases = [make_case(tmp_path, str(index), *entry) for index, entry in enumerate(inputs)]
    results = validate_all_cases(MadeUpSession(tmp_path, make_task(cases, [1, 2, 2]), jobs=jobs))
    rejected = "the validator rejects it (not allowed)"
    rejected_for_2 = "the validator rejects it for subtask 2 (not allowed)"
    assert results == list(
        zip(cases, [[], [rejected_for_2], [], [rejected], [rejected]], strict=True)
    )


@pytest.mark.parametrize(
    ("validators", "message"),
    [(None, "has no input validator"), (lambda *_: [ValidatorCall(VALIDATOR)], "accepts any text")],
)
def test_validating_needs_a_real_validator(validators, message, tmp_path):
    task = make_task([make_case(tmp_path, "a", [1])], input_validators=validators)
    with pytest.raises(GraderError, match=message):
        validate_all_cases(MadeUpSession(tmp_path, task))


@pytest.mark.parametrize(
    ("passed_cases", "accepted"),
    [
        ({"a": "Lxy", "b": "Lyz"}, "y"),
        ({"a": "Lxy", "b": "z"}, "xy"),  # b fails the legal case, so it has no say
        ({"a": None, "b": "Lz"}, "z"),  # a does not compile
        ({"reference": "L", "a": "Lxy", "b": "Lxy", "third": "L"}, "xy"),
    ],
)
def test_two_other_correct_solutions_must_agree(passed_cases, accepted, tmp_path, monkeypatch):
    def build(code, *_):
        if passed_cases[code.main.name] is None:
            raise CompileError("broken")
        return passed_cases[code.main.name]

    def open_judge(submission):
        return contextlib.nullcontext(
            lambda case: SimpleNamespace(accepted=case in submission.program)
        )

    authors = [SimpleNamespace(code=ProgramFiles(Path(name))) for name in passed_cases]
    monkeypatch.setattr(agreement, "list_correct_author_solutions", lambda *_: authors)
    monkeypatch.setattr(agreement, "build_model_solution", build)
    session = MadeUpSession(tmp_path, make_task())
    session.open_judge = open_judge
    solutions = SolutionAgreement(
        session, ProgramFiles(Path("reference")), "L", contextlib.ExitStack()
    )
    assert "".join(filter(solutions.accepts, "xyz")) == accepted
