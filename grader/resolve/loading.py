"""Load a task from its manifest, or infer it from file names. Then apply the user's settings."""

import filecmp
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from grader.common.disk import converting_disk_full_errors
from grader.common.errors import GraderError
from grader.common.text import join_few, pluralize
from grader.formats.package import ASSUMED_SECONDS, Package, limit_assumptions
from grader.formats.registry import TASK_FILE
from grader.languages import languages_for
from grader.resolve.answer_files import normalise_answer_files
from grader.resolve.bare_tests.case_building import read_cases
from grader.resolve.bare_tests.inference import handle_missing_answers, infer_task
from grader.resolve.consistency import validate_task
from grader.resolve.locating import LocatedTask
from grader.resolve.statements.assumed_values import apply_statement
from grader.resolve.task_file.applying import apply_default_limits, apply_task_file
from grader.resolve.task_file.settings import NO_TASK_FILE, TaskFile
from grader.task.cases import Case
from grader.task.programs import Comparison
from grader.task.task import Assumption, Task

MAX_WARNINGS = 10


def read_task(located: LocatedTask, options: TaskFile = NO_TASK_FILE) -> Task:
    """Load a task, and apply first its dreaming.yaml and then the command-line `options`.

    No program is run.
    """
    package, file = located.package, located.task_file
    keys = {
        key: setting.value
        for layer in (file, options)
        for key, setting in layer.settings.items().items()
    }
    merged_settings = (
        file if options is NO_TASK_FILE else replace(file, settings=file.settings.with_value(keys))
    )
    try:
        with converting_disk_full_errors():
            task, located = _load_before_overrides(located, merged_settings)
            provenance = replace(
                task.provenance, defaulted_keys=_find_keys_with_default_values(task, located)
            )
            task = apply_task_file(replace(task, provenance=provenance), file)
            task = apply_task_file(task, options)
            if located.default_limits is not NO_TASK_FILE:
                task = apply_default_limits(task, located.default_limits)
            if not located.format:
                task = handle_missing_answers(task, located)
    except OSError as error:
        package.refuse(f"{error.filename}: {error.strerror}")
    makes_answers = file.has_any_key("model") or bool(
        located.format and located.format.MAKES_ANSWERS
    )
    task = _with_missing_files_marked(
        _with_default_time_limit(task), package.missing_files, makes_answers=makes_answers
    )
    task = apply_statement(task, located, merged_settings)
    if located.format:
        task = _with_unknown_key_warnings(task, package, located.format.HARMLESS)
    warnings = [*package.warnings, *task.provenance.warnings]
    if len(warnings) > MAX_WARNINGS:
        warnings[MAX_WARNINGS:] = [f"and {pluralize(len(warnings) - MAX_WARNINGS, 'more warning')}"]
    if task.input_writer:

        def reload(folder: Path) -> Task:
            fresh = replace(package, generated=folder, manifests={}, warnings=[], missing_files={})
            return read_task(replace(located, package=fresh), options)

        task = replace(task, input_writer=replace(task.input_writer, reload=reload))
    task = replace(task, provenance=replace(task.provenance, warnings=tuple(warnings)))
    return normalise_answer_files(validate_task(task), package.scratch)


def without_user_files(located: LocatedTask, solutions: Sequence[Path]) -> LocatedTask:
    """Remove the user's solutions from the task's files.

    A solution called grader.cpp or checker.py is then never mistaken for a part of the task.
    """
    sources = {path.resolve() for path in solutions}
    names = {path.name for path in sources}
    files = (
        path
        for path in located.files
        if Path(path).name not in names or located.package.root / path not in sources
    )
    return replace(located, files=tuple(files))


def without_user_solutions(task: Task, located: LocatedTask, solutions: Sequence[Path]) -> Task:
    """Remove the user's solutions from the task's list of authors' solutions.

    Otherwise a solution could be checked against its own output. Identical copies are removed too.
    If a user's solution is in the task's top folder, so are all the other sources in that folder.
    """
    sources = [path.resolve() for path in solutions if path.is_file()]
    if located.format or not sources:  # a manifest lists the authors' solutions explicitly
        return task

    def belongs_to_user(path: Path) -> bool:
        return any(
            path.parent == source.parent == located.package.root
            or (path.is_file() and filecmp.cmp(path, source, shallow=False))
            for source in sources
        )

    has_stated_model = located.task_file.has_any_key("model")
    kept = (
        author
        for author in task.authors
        if (has_stated_model and author.is_model) or not belongs_to_user(author.code.main)
    )
    return replace(task, authors=tuple(kept))


def _load_before_overrides(
    located: LocatedTask, merged_settings: TaskFile
) -> tuple[Task, LocatedTask]:
    """Load the task as its own files describe it, before the user's settings override it.

    Only the settings that say where the tests are take effect here.
    """
    if not located.format:
        return infer_task(located, merged_settings), located
    if not located.tests:
        return located.format.load_task(located.package), located
    try:
        task = located.format.load_task(located.package)
    except GraderError as refusal:
        text = f"The manifest is ignored, because we cannot use it: {refusal.cause}."
        task = infer_task(located, merged_settings).with_assumptions(Assumption("", text))
        return task, replace(located, format=None)
    return _with_task_file_tests(task, located), located


def _with_unknown_key_warnings(task: Task, package: Package, harmless: Mapping[str, str]) -> Task:
    """Warn about unknown manifest keys, and mark the score as an estimate.

    The task's original judge may obey the keys that we ignore.
    """
    unknown = package.unknown_keys(harmless)
    for place, keys in unknown.items():
        task = task.with_warnings(
            f"{package.display_path(place)}: ignored the unknown"
            f" {'key' if len(keys) == 1 else 'keys'} {join_few(keys, 10)};"
            " check the spelling, because the original judge may give"
            " a different score"
        )
    if not unknown:
        return task
    names = join_few([key for keys in unknown.values() for key in keys])
    text = (
        f"Ignoring {names} does not change the score. To confirm this, edit the manifest to"
        f" remove {names}."
    )
    return task.with_assumptions(Assumption("", text))


def _find_keys_with_default_values(task: Task, located: LocatedTask) -> frozenset[str]:
    """Return the settings that `dreaming inspect` marks as "default", not stated or assumed."""
    keys = {"validator", "checker_protocol", "interactor_protocol"} if not located.format else set()
    if isinstance(task.checker, Comparison) and not any(
        case.checker_arguments for case in task.cases
    ):
        keys |= {"checker", "ignore_case", "ignore_line_breaks"}
    return frozenset(keys | located.package.defaults)


def _with_default_time_limit(task: Task) -> Task:
    """Use a default time limit if the task states none and has no solution that we can time."""
    timed = (author for author in task.authors if author.timed_cases and not author.skip_reason)
    if not task.time_rule or any(languages_for(author.code.main) for author in timed):
        return task
    return task.with_limits(ASSUMED_SECONDS, None).with_assumptions(
        *limit_assumptions(memory=False)
    )


def _with_missing_files_marked(
    task: Task, absent: Mapping[Path, GraderError], *, makes_answers: bool
) -> Task:
    """Mark the cases that lack an input or answer file.

    A missing answer is generated later if a model solution can do so. Other cases get an error
    message.
    """
    has_model = any(author.is_model or author.is_correct for author in task.authors)

    def mark_missing_files(case: Case) -> Case:
        if case.input in absent and not case.recipe:
            return replace(case, missing_file_error=str(absent[case.input]))
        # An existing answer file may not match the input that we generate.
        is_stale = bool(case.recipe and has_model and case.answer.is_file())
        if not (case.answer in absent or is_stale):
            return case
        if makes_answers and has_model:
            return replace(case, needs_answer=True)
        remedy = f"to generate it, set model in {TASK_FILE} to a correct solution"
        return replace(
            case, recipe=None, missing_file_error=f"{absent[case.answer].cause}; {remedy}"
        )

    return replace(task, cases=tuple(map(mark_missing_files, task.cases)))


def _with_task_file_tests(task: Task, located: LocatedTask) -> Task:
    """Replace a package's tests with those selected by `tests` or `inputs` in dreaming.yaml.

    Unless dreaming.yaml lists subtasks, each new test takes the subtasks of the old test with the
    same file name.
    """
    assert located.tests
    cases = read_cases(located.package, located.tests, located.task_file).cases
    if located.task_file.has_any_key("subtasks"):
        arguments = task.cases[0].checker_arguments if task.cases else ()
        new_cases = (replace(case, checker_arguments=arguments) for case in cases)
        timed = frozenset(range(len(cases)))
        authors = (
            replace(author, expectations=(), timed_cases=author.timed_cases and timed)
            for author in task.authors
        )
        task = replace(
            task, input_writer=None, toolkit=replace(task.toolkit, input_validators=None)
        )
        return replace(task, cases=tuple(new_cases), authors=tuple(authors))
    by_file = {Path(case.location).name: case for case in cases}
    others = [by_file.get(Path(case.location).name) for case in task.cases]
    if None in others or not len(cases) == len(by_file) == len(others):
        setting = located.task_file["tests"] | located.task_file["inputs"]
        setting.refuse(
            "names different cases than the package has, so their subtasks are unknown",
            f"add the key subtasks to {TASK_FILE}",
        )
    moved = (
        replace(case, location=other.location, input=other.input, answer=other.answer, recipe=None)
        for case, other in zip(task.cases, others, strict=True)
        if other
    )
    return replace(task, cases=tuple(moved))
