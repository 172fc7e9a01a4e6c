"""Build a `Task` from the tests in a source's folder."""

import os
import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from grader.common import vocabulary
from grader.common.vocabulary import matches_fully
from grader.formats.line_ends import with_unix_line_ends
from grader.formats.manifests import Field
from grader.formats.package import EMPTY_TASK, Package, limit_assumptions, safe_short_name
from grader.formats.program_sources import load_user_program
from grader.resolve.answer_files import normalise_text_file
from grader.resolve.consistency import validate_task
from grader.resolve.download import Download
from grader.resolve.own_tests import cph
from grader.resolve.own_tests.folder import OwnTests
from grader.resolve.plain_tests import FilePair
from grader.resolve.statements.assumed_values import apply_statement_beside_source
from grader.resolve.task_file.applying import apply_default_limits, apply_task_file
from grader.resolve.task_file.settings import NO_TASK_FILE, TaskFile
from grader.task.cases import Case
from grader.task.programs import CheckerProgram, CheckerProtocol
from grader.task.score_rules import ScoreRule, Subtask
from grader.task.task import OWN_TESTS, Assumption, Provenance, Task
from grader.tasktypes.interactive import MissingInteractor
from grader.tasktypes.protocols import with_answers_optional


def build_own_task(own_tests: OwnTests, options: TaskFile) -> Task:
    """Build a task from the tests next to a solution. It scores only if every test passes.

    The settings come from dreaming.yaml, and then from the command-line `options`.
    """
    source, file = own_tests.source, own_tests.task_file
    has_specific_name = own_tests.other_problems or not matches_fully(
        vocabulary.MAIN_SOURCE, source.stem
    )
    title = source.stem if has_specific_name else own_tests.folder.root.name
    assumptions = (*limit_assumptions(), Assumption("checker", "An output must match the answer."))
    task = replace(
        EMPTY_TASK,
        name=safe_short_name(Field(None, ""), source.stem),
        subtasks=(Subtask(1, 100, "all cases", ScoreRule.ALL),),
        cases=tuple(
            with_unix_line_ends(
                list(_make_cases(own_tests.pairs, own_tests.folder)), own_tests.folder.scratch
            )
        ),
        provenance=Provenance(
            title, OWN_TESTS, assumptions, warnings=tuple(own_tests.folder.warnings)
        ),
    )
    if own_tests.is_interactive:
        task = replace(task, type=MissingInteractor()).without_assumptions("checker")
    if own_tests.problem.is_set:
        task = apply_task_file(
            task, TaskFile(own_tests.problem.with_value(cph.extract_settings(own_tests.problem)))
        )
    if checker := cph.find_custom_checker(own_tests.problem, source):
        program = CheckerProgram(load_user_program(checker), CheckerProtocol.CPH, 1)
        task = replace(task, checker=program).without_assumptions("checker")
    task = apply_task_file(apply_task_file(task, file), options)
    task = _with_contest_limits(task, own_tests)
    task = apply_statement_beside_source(task, own_tests.folder, source, own_tests.other_problems)
    task = _with_unanswered_cases_checked(task, has_model=file.has_any_key("model"))
    return validate_task(
        task.with_assumptions(*own_tests.assumptions).with_unused_files(*own_tests.unused)
    )


def _with_unanswered_cases_checked(task: Task, *, has_model: bool) -> Task:
    """Enable checking for cases with no answer file, where the task has a way to check them.

    That way is an interactor, a model solution, or a checker that needs no answer.
    """
    if not (task.type.is_interactive or has_model):
        return with_answers_optional(task)
    cases = (
        replace(case, is_checked=True, needs_answer=has_model and not case.is_checked)
        for case in task.cases
    )
    return replace(task, cases=tuple(cases))


def _make_cases(pairs: Sequence[FilePair], folder: Package) -> Iterator[Case]:
    copies, names = Path(tempfile.mkdtemp(dir=folder.scratch)), set()
    for index, pair in enumerate(pairs):
        name = pair.input.path if pair.name in names else pair.name
        names.add(name)
        text = normalise_text_file(pair.input, copies / f"{index}.in")
        answer = (
            normalise_text_file(pair.answers[0], copies / f"{index}.ans") if pair.answers else None
        )
        # An empty answer is not checked, because editors create the file before it is filled in.
        is_checked = bool(answer and answer.stat().st_size)
        yield Case(
            name,
            os.path.normpath(pair.input.location),
            text,
            answer or Path(os.devnull),
            (1,),
            is_checked=is_checked,
            keeps_output=True,
        )


def _with_contest_limits(task: Task, own_tests: OwnTests) -> Task:
    """Apply the default limits of a contest file above the source's folder, if there is one."""
    download = Download(own_tests.source.parent, own_tests.folder)
    if not any(download.parents_with_task_file()):
        return task
    from grader.resolve.task_file.contest_file import find_contest_file

    contest = find_contest_file(download, NO_TASK_FILE)
    return apply_default_limits(task, contest.default_limits) if contest else task
