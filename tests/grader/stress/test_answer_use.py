"""`stress` on interactive tasks, with made-up interactors."""

from dataclasses import replace

import pytest

from grader.common.errors import GraderError
from grader.stress import counterexample
from grader.stress.answer_use import AnswerUse, detect_answer_use
from grader.system.measurement import Measurement
from grader.task.programs import CheckerProgram, CheckerProtocol
from grader.tasktypes.communication import Communication
from grader.tasktypes.interactive import Interactive
from grader.tasktypes.task_type import Batch
from grader.verdicts.verdict import CaseResult, CheckerResult, Verdict
from tests.grader.stress.made_up import (
    VALIDATOR,
    MadeUpSession,
    make_case,
    make_task,
    numbers_of,
    run_stress,
)
from tests.support import write

pytestmark = pytest.mark.usefixtures("made_up_validators")
PROGRAM = CheckerProgram(VALIDATOR, CheckerProtocol.TESTLIB)


class InteractiveSession(MadeUpSession):
    """Judges with `interactor`, which gets the numbers and the answer, and may return a message."""

    def __init__(self, folder, interactor, inputs=([5, 6, 7], [2]), **fields):
        cases = [make_case(folder, str(index), numbers) for index, numbers in enumerate(inputs)]
        task = make_task(cases, reference=None, input_validators=None)
        super().__init__(folder, replace(task, **{"type": Interactive(PROGRAM)} | fields))
        self._interactor = interactor

    def _judge(self, case):
        message = self._interactor(numbers_of(case.read_input()), case.answer.read_bytes())
        result = CheckerResult(None, message) if message and case.is_checked else CheckerResult(1.0)
        return CaseResult(case, result.verdict, result.cause, Measurement(), result)


@pytest.fixture(autouse=True)
def no_recorded_run(monkeypatch):
    monkeypatch.setattr(
        counterexample, "_add_interaction_transcript", lambda *arguments: arguments[-1]
    )


def accepts(numbers, answer):
    return ""


def rejects_without_answer(numbers, answer):
    return "" if answer else "wrong"


def crashes_without_answer(numbers, answer):
    if not answer:
        raise GraderError("the interactor failed")
    return "wrong"


@pytest.mark.parametrize(
    ("interactor", "fields", "has_reference", "use"),
    [
        (accepts, {"type": Batch()}, False, AnswerUse.CHECKER),
        (accepts, {}, False, AnswerUse.NONE),
        (accepts, {}, True, AnswerUse.NONE),
        (rejects_without_answer, {}, False, AnswerUse.INTERACTOR),
        (crashes_without_answer, {}, False, AnswerUse.INTERACTOR),
        (accepts, {"inputs": ()}, False, AnswerUse.NONE),
        (accepts, {"inputs": ()}, True, AnswerUse.INTERACTOR),
        (accepts, {"checker": PROGRAM}, True, AnswerUse.CHECKER),
        (accepts, {"checker": PROGRAM}, False, AnswerUse.NONE),
        (rejects_without_answer, {"checker": PROGRAM}, False, AnswerUse.CHECKER),
        (None, {"type": Communication(VALIDATOR)}, True, AnswerUse.NONE),
        (None, {"type": Communication(VALIDATOR, is_checked=True)}, True, AnswerUse.CHECKER),
    ],
)
def test_which_program_reads_the_answer(interactor, fields, has_reference, use, tmp_path):
    session = InteractiveSession(tmp_path, interactor, **fields)
    assert detect_answer_use(session, None, has_users_reference=has_reference) == (use, "")


@pytest.mark.parametrize(
    ("interactor", "use"),
    [(accepts, AnswerUse.NONE), (crashes_without_answer, AnswerUse.INTERACTOR)],
)
def test_if_no_test_has_an_answer_a_reference_is_used_unless_a_test_passes(
    interactor, use, tmp_path
):
    session = InteractiveSession(tmp_path, interactor)
    for case in session.task.cases:
        case.answer.write_bytes(b"")
    assert detect_answer_use(session, None, has_users_reference=True) == (use, "")


def test_a_solution_that_always_fails_leaves_an_assumption(tmp_path):
    notes = run_stress(InteractiveSession(tmp_path, lambda *_: "wrong")).notes
    assert notes == ["Assumed: the interactor does not read the answer file."]


def test_a_new_input_is_not_judged_without_the_answer_that_the_interactor_reads(tmp_path):
    session = InteractiveSession(tmp_path, crashes_without_answer)
    example = run_stress(session).counterexample
    assert example.text == example.original_text
    assert "the interactor reads the answer file" in example.not_shrunk_because
    with pytest.raises(GraderError, match=r"reads the answer file.*add --reference"):
        run_stress(session, start=write(tmp_path / "new", "1\n5\n"))


@pytest.mark.parametrize(
    "objection", [None, "illegal secret at judge.py:9", "expected 4 at judge.py:3"]
)
def test_shrinking_does_not_end_on_a_secret_that_the_interactor_objects_to(objection, tmp_path):
    def interactor(numbers, answer):
        if min(numbers) < 4 and len(numbers) > 1:
            if not objection:
                raise GraderError("the interactor failed")
            return objection
        return f"expected {numbers[0]} at judge.py:9" if len(numbers) > 1 else ""

    result = run_stress(InteractiveSession(tmp_path, interactor, ([9, 8, 7], [2])))
    example = result.counterexample
    assert (len(numbers_of(example.text)), min(numbers_of(example.text))) == (2, 4)
    assert (example.result.verdict, example.answer, result.notes) == (Verdict.WA, None, [])
