"""Judges a solution on one input at a time. A correct reference solution supplies the answers."""

import contextlib
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

from grader.common.errors import GraderError, MachineTooBusyError
from grader.judge.reference import ReferenceFailedError, ReferenceSolution
from grader.judge.session import Session
from grader.judge.statement_format import infer_statement_format
from grader.stress.answer_use import AnswerUse
from grader.stress.failure import Failure, StressInput, UnjudgedInputError
from grader.stress.validator_runner import ValidatorRunner, timeout_for_shrunk_inputs
from grader.submissions.solutions import Submission
from grader.system.measurement import retry_if_machine_too_busy
from grader.task.cases import Case
from grader.task.toolkit import CannotShrinkError
from grader.tasktypes.task_type import Batch
from grader.verdicts.verdict import CaseResult, Verdict


@contextlib.contextmanager
def open_input_tester(
    session: Session,
    submission: Submission,
    reference: Path | None = None,
    answer_use: AnswerUse = AnswerUse.CHECKER,
) -> Iterator["InputTester"]:
    with contextlib.ExitStack() as stack:
        yield InputTester(session, submission, reference, answer_use, stack)


class InputTester:
    """Judges one solution on arbitrary inputs. Each thread needs its own tester."""

    def __init__(
        self,
        session: Session,
        submission: Submission,
        reference: Path | None,
        answer_use: AnswerUse,
        stack: contextlib.ExitStack,
    ) -> None:
        self.session = session
        self.stack = stack  # closes the tester's sandboxes
        reference_session = session
        if answer_use is AnswerUse.INTERACTOR:  # it prints the answer, and no solution does that
            reference_session = session.with_task(replace(session.task, type=Batch(), authors=()))
        self.reference = ReferenceSolution(reference_session, reference, stack)
        if self.reference.exists and not session.task.type.is_interactive:
            # Even if the checker needs no answer, the report shows one, and a failure of the
            # reference reveals an illegal input.
            answer_use = AnswerUse.CHECKER
        self.answer_use = answer_use
        self.validators = ValidatorRunner(session, stack)
        self.statement_format = infer_statement_format(session.task)
        self.results: list[CaseResult] = []  # of every run so far, without the outputs
        self.notes: list[str] = []  # for the report
        # Opens a tester of the same programs, for use in another thread.
        self.open_copy = partial(open_input_tester, session, submission, reference, answer_use)
        self._scratch = Path(tempfile.mkdtemp(dir=session.workspace.scratch))
        self._judge = stack.enter_context(session.open_judge(submission))

    @property
    def computes_answers(self) -> bool:
        """Whether the reference solution is run to compute the answer for each generated input."""
        return self.answer_use is not AnswerUse.NONE and self.reference.exists

    def require_reference_if_needed(self) -> None:
        """Raise `CannotShrinkError` if answers are needed, and no reference solution exists."""
        if self.answer_use is AnswerUse.CHECKER:
            self.reference.raise_if_missing()
        elif self.answer_use is AnswerUse.INTERACTOR and not self.reference.exists:
            raise CannotShrinkError(
                "the interactor reads the answer file, but no program computes one for a new input",
                "add --reference FILE, a program that reads the input and prints its answer file",
            )

    def input_from_case(self, case: Case, subtask: int) -> StressInput:
        return StressInput.from_case(case, subtask, self.statement_format.get_input_header(case))

    def copy_failure_to_own_files(self, name: str, failure: Failure) -> CaseResult:
        """Copy a failure's input and answer to NAME.in and NAME.out, and return its result.

        The result refers to the copies, because the next run overwrites the original files.
        """
        case = self.write_case(replace(failure.input, origin=name), name)
        return replace(failure.result, case=case)

    def write_case(
        self, test: StressInput, stem: str = "input", *, short_timeout: bool = False
    ) -> Case:
        """Write an input and its answer to STEM.in and STEM.out, and return them as a case.

        If the answer is not known yet, the reference solution computes it. With `short_timeout`,
        that solution may take only a few times as long as its slowest run so far.
        """
        case = replace(test.base_case, name=test.origin, location="")
        if test.is_truncated and test.answer is not None:
            return case
        files = self._scratch / f"{stem}.in", self._scratch / f"{stem}.out"
        has_answer = test.answer is not None or self.computes_answers
        is_checked = has_answer or self.answer_use is AnswerUse.NONE
        case = replace(case, input=files[0], answer=files[1], is_checked=is_checked)
        for file in files:  # Overwriting is slower, because ext4 flushes a truncated file at once.
            file.unlink(missing_ok=True)
        if test.is_truncated:
            case = replace(case, input=test.base_case.input)
        else:
            case.input.write_bytes(test.header + test.text)
        if test.answer is None and has_answer:
            seconds = (
                timeout_for_shrunk_inputs(self.reference.slowest_seconds) if short_timeout else 0
            )
            self._write_reference_answer(case, test, seconds)
        else:
            case.answer.write_bytes(test.answer or b"")
        return case

    def _write_reference_answer(self, case: Case, test: StressInput, seconds: float) -> None:
        """Run the reference solution to write the answer file of a case.

        Official tests may start with header lines that the statement does not describe. A complete
        program from --reference does not expect them, so it gets the input without them. The header
        lines of an official answer are then added to its output.
        """
        if not (test.header and self.reference.runs_without_task_grader):
            self.reference.write_answer(case, test.text, seconds)
            return
        plain_input = self._scratch / "statement.in"
        plain_input.unlink(missing_ok=True)
        plain_input.write_bytes(test.text)
        self.reference.write_answer(replace(case, input=plain_input), test.text, seconds)
        case.answer.write_bytes(self.statement_format.with_answer_header(case.answer.read_bytes()))

    def run_case(self, case: Case) -> CaseResult:
        result = retry_if_machine_too_busy(partial(self._judge, replace(case, keeps_output=True)))
        self.results.append(replace(result, output=b""))
        return result

    @contextlib.contextmanager
    def attach_input_to_errors(self, test: StressInput) -> Iterator[None]:
        """Re-raise a `GraderError` as an `UnjudgedInputError`, so the user is shown the input."""
        try:
            yield
        except MachineTooBusyError:
            raise
        except GraderError as error:
            raise UnjudgedInputError(error.cause, self.suggest_remedy(error), test.text) from None

    def suggest_remedy(self, error: GraderError) -> str:
        """Return advice for the user after the reference solution, checker or interactor failed."""
        if not isinstance(error, ReferenceFailedError):
            return error.remedy or self._suggest_interactor_remedy()
        if self.answer_use is AnswerUse.INTERACTOR:
            return (
                "the reference must read the input and print the interactor's answer file. If the"
                " interactor reads no answer file, leave out --reference"
            )
        if self.statement_format.format_warning:
            return f"the tests may have another format; {self.statement_format.remedy}"
        if error.result.verdict is Verdict.TLE:
            return "make the inputs smaller, or check the reference for an endless loop"
        return "check that the input is legal, and if it is, fix the reference"

    def _suggest_interactor_remedy(self) -> str:
        if "interactor" not in self.session.task.programs or self.computes_answers:
            return ""
        return (
            "check that the input is legal, and that the interactor copes with any output of the"
            " solution. If it reads an answer file, add --reference FILE to print that file"
        )

    def try_input(self, test: StressInput, *, short_timeout: bool = False) -> Failure | None:
        """Run the solution on an input. Return the failure, or None if the run is accepted."""
        case = self.write_case(test, short_timeout=short_timeout)
        with self.statement_format.explain_checker_failures(test.origin):
            result = self.run_case(case)
        if result.accepted:
            return None
        answer = case.answer.read_bytes() if case.is_checked else None
        return Failure(replace(test, answer=answer), result)
