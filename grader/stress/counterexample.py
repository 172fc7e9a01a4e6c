"""The top level of `stress`: finds an input that a solution fails on, and then shrinks it."""

import contextlib
import filecmp
import time
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from grader.common.errors import GraderError
from grader.common.frozen import frozen
from grader.common.text import pluralize, without_bom
from grader.files.listing import read_named_file
from grader.formats.program_sources import load_user_program
from grader.judge.builds import build_helper
from grader.judge.one_case import (
    RunResult,
    find_case_by_name,
    find_case_by_path,
    is_file_path,
    run_case,
)
from grader.judge.reference import ReferenceFailedError
from grader.judge.selection import find_subtask, require_case_files
from grader.judge.session import Session
from grader.languages.executable import Program
from grader.scoring.warnings import cms_notes_on_runs, instability_warning
from grader.stress.answer_use import AnswerUse, detect_answer_use
from grader.stress.draft_marks import is_draft_generator
from grader.stress.failure import Failure, FileBlocks, UnjudgedInputError
from grader.stress.input_tester import InputTester, open_input_tester
from grader.stress.inputs import (
    RejectedInputError,
    make_generator_input_source,
    open_built_in_generator,
    subtasks_to_try,
    validate_and_assign_subtask,
)
from grader.stress.reduction import Reduction, StopReason
from grader.stress.search import FailureSearch
from grader.submissions.solutions import Solution, Submission
from grader.system.measurement import retry_if_machine_too_busy
from grader.task.cases import Case
from grader.task.toolkit import CannotShrinkError
from grader.tasktypes.helpers import HelperProgram
from grader.verdicts.verdict import CaseResult, Verdict

# With no validator, this many more inputs are generated after the first failure. They serve as
# examples of legal inputs, and one of them may be a smaller failure.
EXTRA_INPUTS = 100
MIN_INPUTS_FOR_REPEAT_WARNING = 20


@frozen
class StressOptions:
    """The user's settings for finding and shrinking a failing input."""

    subtask: int | None
    seed: int
    seconds: float  # infinite if only `count` limits the search
    shrink_seconds: float
    start: Path | None  # the input file or case name from --from, which replaces the search
    generator: Path | None = None  # its inputs are tried before the task's cases
    reference: Path | None = None
    generator_arguments: tuple[str, ...] = ()  # passed after the seed
    count: int | None = None  # how many inputs to generate
    is_reference_guessed: bool = False  # whether it was found by its name


@frozen
class Counterexample:
    """The simplest failing input that was found, with everything that the report shows about it."""

    text: bytes  # only the first block, if the input is too large to shrink
    answer: bytes | None  # may be cut short like `text`; None if there is no reference
    text_blocks: Iterable[bytes]  # the complete input, which may be read lazily from a file
    answer_blocks: Iterable[bytes] | None
    failures: list[CaseResult]  # the result on this input, then on the input before shrinking
    result: CaseResult  # the result on this input, without any secret header lines
    original_text: bytes  # the input before shrinking
    origin: str  # where the original input came from
    stop_reason: StopReason
    is_validated: bool  # false if the input was shrunk, and no validator has checked the result
    not_shrunk_because: str = ""
    required_traits: Sequence[str] = ()  # the traits of a large input that the failure depends on
    interaction: RunResult | None = None  # a recorded run on this input, in an interactive task

    @property
    def original_text_blocks(self) -> Iterable[bytes]:
        return self.text_blocks if self.original_text == self.text else [self.original_text]

    @property
    def output(self) -> bytes:
        return self.result.output


@frozen
class StressResult:
    """The outcome of one `stress` command, whether or not it found a failing input."""

    program: Program
    inputs_tried: int
    search_seconds: float
    counterexample: Counterexample | None
    notes: list[str]
    is_interrupted: bool = False
    cases_tried: int = 0  # how many of `inputs_tried` are the task's cases
    seeds_skipped: int = 0


def stress(session: Session, solution: Solution, options: StressOptions) -> StressResult:
    """Search for an input that the solution fails on, and shrink that input.

    Raise `CompileError` if the solution does not compile.
    """
    task = session.task
    if options.subtask is not None:
        find_subtask(task, options.subtask)
    submission, generator = _build_solution_and_generator(session, solution, options.generator)
    program = submission.program
    assert program  # only a folder of output files has no program
    is_reference_stated = bool(options.reference) and not options.is_reference_guessed
    answer_use, assumption = detect_answer_use(
        session, submission, has_users_reference=is_reference_stated
    )
    with (
        session.listener.progress() as progress,
        open_input_tester(session, submission, options.reference, answer_use) as tester,
    ):
        tester.notes += filter(None, [assumption])
        _check_reference_is_useful(tester, program, options)
        if options.is_reference_guessed:
            _check_guessed_reference(tester)
        search, reduction, counterexample = FailureSearch(tester, progress), None, None
        is_interrupted, tried, seconds = False, 0, 0.0
        try:
            try:
                failure = _find_failing_input(tester, search, generator, options)
            finally:
                tried = max(len(tester.results), search.generated_count + search.case_count)
                seconds = time.monotonic() - search.started
            if failure:
                reduction = Reduction(tester, failure, progress)
                counterexample = _shrink_and_recheck(
                    tester, reduction, list(search.examples.values()), options
                )
                counterexample = _add_interaction_transcript(session, solution, counterexample)
        except ReferenceFailedError as error:
            raise GraderError(error.cause, tester.suggest_remedy(error)) from None
        except KeyboardInterrupt:
            if not reduction:
                if not (best := search.best):
                    raise
                reduction = Reduction(tester, best, progress)
            counterexample = _make_counterexample(tester, reduction, StopReason.INTERRUPTED)
            is_interrupted = True
    if generator and not counterexample:
        _warn_of_repeated_inputs(session, search, generator)
    cms_notes = cms_notes_on_runs(tester.results, program, session.task)
    notes = [*program.notes, *cms_notes, *tester.notes]
    counts = search.case_count, search.skipped_count
    return StressResult(program, tried, seconds, counterexample, notes, is_interrupted, *counts)


def _build_solution_and_generator(
    session: Session, solution: Solution, generator_path: Path | None
) -> tuple[Submission, HelperProgram | None]:
    """Build the solution and the user's generator in parallel."""
    generator = None
    with session.build_in_background(solution):
        if generator_path:
            generator = build_helper(
                "generator", load_user_program(generator_path), session.workspace
            )
    try:
        return session.build_solution(solution), generator
    except GraderError as error:
        raise error.with_message_prefix(solution.name) from None


def _check_reference_is_useful(
    tester: InputTester, program: Program, options: StressOptions
) -> None:
    """Raise an error if --reference names the very solution that is being tested.

    Also add a note to the report if the reference solution is missing, unused or an exact copy.
    """
    reference = tester.reference
    if tester.answer_use is AnswerUse.NONE:
        if options.reference:
            tester.notes.append(
                f"{options.reference} was not run, because this task needs no answer files."
            )
    elif not reference.exists:
        if tester.answer_use is AnswerUse.CHECKER and (options.generator or options.start):
            tester.notes.append("Answers to new inputs are not checked; add --reference FILE.")
    elif reference.code and program.origin and reference.code.main.is_file():
        solution_file, reference_file = program.origin.code.main, reference.code.main
        if options.reference and solution_file.samefile(reference_file):
            raise GraderError(
                f"{reference_file} is the solution itself, so it cannot be the reference",
                "give --reference another solution that is surely correct, even if it is slow",
            )
        is_used = options.generator or options.reference
        if is_used and filecmp.cmp(solution_file, reference_file, shallow=False):
            tester.notes.append(
                f"{reference_file.name} has the same text as the solution, so it cannot reveal"
                " wrong answers."
            )


def _check_guessed_reference(tester: InputTester) -> None:
    """Raise an error if an automatically found reference solution fails the smallest test.

    The file was chosen only by its name, such as brute.cpp, so it may solve another problem.
    """
    session, reference = tester.session, tester.reference
    cases = [case for case in session.task.cases if case.is_checked and not case.missing_file_error]
    lacks_header = tester.statement_format.sample and reference.runs_without_task_grader
    if not cases or lacks_header or session.task.type.is_interactive:
        return
    with session.open_judge(reference.as_submission()) as judge:
        result = retry_if_machine_too_busy(partial(judge, min(cases, key=lambda case: case.size)))
    if result.verdict in (Verdict.WA, Verdict.RE):  # a brute force may exceed the limits
        raise GraderError(
            f"{reference.title} fails on {result.case.name} ({result.cause}), so it is wrong or"
            " solves another problem",
            "fix that file, or name a correct solution with --reference FILE. If a test can have"
            " several correct answers, add --checker FILE",
        )


def _warn_of_repeated_inputs(
    session: Session, search: FailureSearch, generator: HelperProgram
) -> None:
    distinct, total = len(search.input_hashes), search.generated_count
    if total >= MIN_INPUTS_FOR_REPEAT_WARNING and 2 * distinct <= total:
        problem = f"printed only {distinct:,} different inputs in {total:,} runs"
        remedy = "let it print more kinds of input. If it uses the clock, use the seed instead"
        if distinct == 1:
            problem = "prints the same input for every seed"
            remedy = "make it use its first argument as the random seed"
        session.listener.warn(f"{generator.title} {problem}; {remedy}")


def _check_new_inputs_can_be_judged(tester: InputTester) -> None:
    """Raise an error if the interactor needs answer files that no program can compute.

    Also warn if the official tests may have a different format from the one in the statement.
    """
    if tester.answer_use is AnswerUse.INTERACTOR:
        tester.require_reference_if_needed()
    if warning := tester.statement_format.format_warning:
        tester.session.listener.warn(warning)


def _find_failing_input(
    tester: InputTester,
    search: FailureSearch,
    generator: HelperProgram | None,
    options: StressOptions,
) -> Failure | None:
    """Return a failure of the solution, or None if it passes every input that is tried.

    With --from, only that input is tried. Otherwise generated inputs come first, and then the
    task's cases.
    """
    task, failure = tester.session.task, None
    if options.start:
        return _try_named_input(str(options.start), tester, search, options)
    if generator:
        failure = _try_users_generator(tester, search, generator, options)
    elif not task.cases:
        subtask = subtasks_to_try(task, options.subtask)[0]
        with open_built_in_generator(task, options.seed, subtask) as inputs:
            failure = search.try_generated_inputs(inputs, options.seconds, count=options.count)
    if failure or not task.cases:
        return failure
    return search.try_cases(_select_runnable_cases(tester, options.subtask), options.subtask)


def _try_users_generator(
    tester: InputTester, search: FailureSearch, generator: HelperProgram, options: StressOptions
) -> Failure | None:
    task = tester.session.task
    subtasks = subtasks_to_try(task, options.subtask)
    _check_new_inputs_can_be_judged(tester)
    calls = tester.validators.calls_for_subtask(subtasks[0])
    # Build these programs now, so that the parallel jobs do not each build them.
    if tester.computes_answers:
        tester.reference.build()
    for build in tester.validators.pending_builds(calls):
        build()
    inputs = make_generator_input_source(
        generator, options.seed, options.generator_arguments, subtasks
    )
    extra_inputs = 0 if task.toolkit.validator or calls else EXTRA_INPUTS
    warning = _make_draft_generator_warning(options.generator)
    try:
        failure = search.try_generated_inputs(inputs, options.seconds, extra_inputs, options.count)
    except UnjudgedInputError as error:
        raise UnjudgedInputError(error.cause, warning or error.remedy, error.text) from None
    if failure and warning:
        tester.notes.append(f"{warning}.")
    return failure


def _make_draft_generator_warning(generator: Path | None) -> str:
    """Return a warning that a generator written by --write-gen may print illegal inputs.

    Return "" for any other generator.
    """
    if not (generator and is_draft_generator(generator)):
        return ""
    return (
        f"{generator} is a drafted generator, so the input may be illegal. Check its bounds against"
        " the statement"
    )


def _select_runnable_cases(tester: InputTester, subtask: int | None) -> list[Case]:
    """Return the cases of `subtask`, or all if it is None, except output-only or missing ones."""
    task = tester.session.task
    cases = [case for case in task.cases if subtask in (None, *case.subtasks)]
    if not cases:
        raise GraderError(
            f"subtask {subtask} has no cases to run",
            "choose another --subtask, or leave that option out",
        )
    cases = [case for case in cases if not case.output_only]
    present = [case for case in cases if not case.missing_file_error]
    require_case_files(task, () if present else cases)
    if missing := len(cases) - len(present):
        tester.notes.append(
            f"Skipped {pluralize(missing, 'case')} with files missing from the download."
        )
    return present


def _try_named_input(
    name: str, tester: InputTester, search: FailureSearch, options: StressOptions
) -> Failure | None:
    """Run the solution on the input that --from names, and return the failure if there is one.

    `name` is a test case, a file path, or a name that the task's built-in generator knows.
    """
    task, generator = tester.session.task, tester.session.task.toolkit.generator
    is_case_name = any(case.name == name for case in task.cases)  # which wins over a file's name
    is_file = not is_case_name and (is_file_path(name) or not (task.cases or generator))
    case = find_case_by_path(task, name) if is_file else find_case_by_name(task, name)
    if not case:
        generated = generator.generate_named_input(name) if generator and not is_file else None
        text = generated or read_named_file(Path(name), tester.session.workspace.scratch)
        return _validate_and_try_input(tester, text, name, subtasks_to_try(task, options.subtask))
    if options.subtask not in (None, *case.subtasks):
        cause = f"case {case.name} is not in subtask {options.subtask}"
        raise GraderError(cause, "leave out --subtask, or choose another case with --from")
    require_case_files(task, [case])
    return search.try_cases([case], options.subtask)


def _validate_and_try_input(
    tester: InputTester, text: bytes, name: str, subtasks: Sequence[int]
) -> Failure | None:
    _check_new_inputs_can_be_judged(tester)
    try:
        test = validate_and_assign_subtask(tester, text, name, subtasks)
    except RejectedInputError:
        test = validate_and_assign_subtask(tester, _normalize_whitespace(text), name, subtasks)
    with tester.attach_input_to_errors(test):
        return tester.try_input(test)


def _normalize_whitespace(text: bytes) -> bytes:
    """Remove the byte-order mark, CRs and trailing whitespace, which strict validators reject."""
    return b"".join(line.rstrip() + b"\n" for line in without_bom(text).rstrip().splitlines())


def _shrink_and_recheck(
    tester: InputTester, reduction: Reduction, examples: Sequence[bytes], options: StressOptions
) -> Counterexample:
    """Shrink the failing input if possible, then rerun it to see if the verdict is repeatable."""
    stop_reason, obstacle = StopReason.NOT_SHRUNK, ""
    try:
        may_leave = options.subtask is None
        stop_reason = reduction.shrink(options.shrink_seconds, examples, may_leave=may_leave)
    except CannotShrinkError as error:
        obstacle = str(error)
    counterexample = _make_counterexample(tester, reduction, stop_reason)
    if change := counterexample.result.describe_difference(
        tester.run_case(counterexample.failures[0].case)
    ):
        tester.notes.append(instability_warning("this input", change))
    traits = reduction.find_required_traits()
    return replace(counterexample, not_shrunk_because=obstacle, required_traits=traits)


def _add_interaction_transcript(
    session: Session, solution: Solution, example: Counterexample
) -> Counterexample:
    """For an interactive task, rerun the failing input and attach the messages exchanged."""
    if session.task.type.is_interactive:
        with contextlib.suppress(GraderError):
            run = run_case(session, solution, example.failures[0].case)
            # The report points out a dialogue whose verdict differs from this result.
            return replace(example, interaction=replace(run, result=example.result))
    return example


def _make_counterexample(
    tester: InputTester, reduction: Reduction, stop_reason: StopReason
) -> Counterexample:
    """Return the smallest failing input so far. No program is run, so this is safe after Ctrl-C."""
    original, best = reduction.original, reduction.best
    failures = [tester.copy_failure_to_own_files("this input", best)]
    if original is not best:
        failures.append(tester.copy_failure_to_own_files("the input before shrinking", original))
    case = best.input.base_case
    official_answer = None if tester.answer_use is AnswerUse.NONE else best.input.answer
    answer = official_answer and tester.statement_format.without_answer_header(official_answer)
    text_blocks: Iterable[bytes] = [best.text]
    answer_blocks: Iterable[bytes] = [answer or b""]
    if best.input.is_truncated:
        text_blocks = FileBlocks(case.input, len(best.input.header))
        answer_blocks = FileBlocks(case.answer, len(official_answer or b"") - len(answer or b""))
    return Counterexample(
        text=best.text,
        answer=answer,
        text_blocks=text_blocks,
        answer_blocks=None if answer is None else answer_blocks,
        failures=failures,
        result=tester.statement_format.result_without_header(failures[0]),
        original_text=original.text,
        origin=original.input.origin,
        stop_reason=stop_reason,
        is_validated=reduction.is_validated or original is best,
    )
