"""From a located task to a `Task`: its format's loader or inference, and then the settings."""

import filecmp
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from grader.common.disk import naming_no_room
from grader.common.errors import GraderError
from grader.common.text import listed
from grader.formats.package import ASSUMED_SECONDS, Package, assumed_limits
from grader.formats.registry import TASK_FILE
from grader.languages import languages_for
from grader.resolve.answer_files import with_plain_answers
from grader.resolve.bare_tests.case_building import read_cases
from grader.resolve.bare_tests.inference import infer_task, with_answers_settled
from grader.resolve.consistency import checked
from grader.resolve.locating import LocatedTask
from grader.resolve.statements.assumed_values import with_statement
from grader.resolve.task_file.applying import NO_TASK_FILE, TaskFile, with_task_file
from grader.task.cases import Case
from grader.task.programs import Comparison
from grader.task.task import Assumption, Task

MAX_WARNINGS = 10


def read_task(found: LocatedTask, options: TaskFile = NO_TASK_FILE) -> Task:
    """Read a task under its task file and then the `options`. Nothing is run."""
    package, file = found.package, found.task_file
    keys = {
        key: each.value for its in (file, options) for key, each in its.settings.items().items()
    }
    given = (
        file if options is NO_TASK_FILE else replace(file, settings=file.settings.with_value(keys))
    )
    try:
        with naming_no_room():
            task, found = _load_before_overrides(found, given)
            provenance = replace(task.provenance, defaults=_defaults(task, found))
            task = with_task_file(replace(task, provenance=provenance), file)
            task = with_task_file(task, options)
            if not found.format:
                task = with_answers_settled(task, found)
    except OSError as error:
        package.refuse(f"{error.filename}: {error.strerror}")
    makes_answers = file.has("model") or bool(found.format and found.format.MAKES_ANSWERS)
    task = _with_absences(_with_a_time_limit(task), package.absent, makes_answers=makes_answers)
    task = with_statement(task, found, given)
    if found.format:
        task = _with_unknown_keys(task, package, found.format.HARMLESS)
    warnings = [*package.warnings, *task.provenance.warnings]
    if len(warnings) > MAX_WARNINGS:
        warnings[MAX_WARNINGS:] = [f"{len(warnings) - MAX_WARNINGS:,} more warnings are left out"]
    if task.input_writer:

        def reload(folder: Path) -> Task:
            fresh = replace(package, generated=folder, manifests={}, warnings=[], absent={})
            return read_task(replace(found, package=fresh), options)

        task = replace(task, input_writer=replace(task.input_writer, reload=reload))
    task = replace(task, provenance=replace(task.provenance, warnings=tuple(warnings)))
    return with_plain_answers(checked(task), package.scratch)


def without_users_programs(found: LocatedTask, solutions: Sequence[Path]) -> LocatedTask:
    """Take no solution of the user's for the task's grader or checker, whatever it is called."""
    sources = {path.resolve() for path in solutions}
    names = {path.name for path in sources}
    files = (
        path
        for path in found.files
        if Path(path).name not in names or found.package.root / path not in sources
    )
    return replace(found, files=tuple(files))


def without_users_solutions(task: Task, found: LocatedTask, solutions: Sequence[Path]) -> Task:
    """Take no solution of the user's, nor a copy or a neighbour of one, for the authors'."""
    sources = [each.resolve() for each in solutions if each.is_file()]
    if found.format or not sources:  # a manifest says whose they are
        return task

    def is_users(path: Path) -> bool:
        return any(
            path.parent == each.parent == found.package.root
            or (path.is_file() and filecmp.cmp(path, each, shallow=False))
            for each in sources
        )

    named = found.task_file.has("model")
    kept = (
        each for each in task.authors if (named and each.is_model) or not is_users(each.code.main)
    )
    return replace(task, authors=tuple(kept))


def _load_before_overrides(found: LocatedTask, given: TaskFile) -> tuple[Task, LocatedTask]:
    """Read the task before any setting corrects it, but with the tests that are named."""
    if not found.format:
        return infer_task(found, given), found
    if not found.tests:
        return found.format.load(found.package), found
    try:
        task = found.format.load(found.package)
    except GraderError as refusal:
        text = f"The manifest does not count, as we cannot use it: {refusal.cause}."
        task = infer_task(found, given).with_assumptions(Assumption("", text))
        return task, replace(found, format=None)
    return _with_other_tests(task, found), found


def _with_unknown_keys(task: Task, package: Package, harmless: Mapping[str, str]) -> Task:
    """Warn of the keys that we ignore, and make the score an estimate, as a judge may obey them."""
    unknown = package.unknown_keys(harmless)
    for place, keys in unknown.items():
        task = task.with_warnings(
            f"{package.where(place)}: ignored the unknown {'key' if len(keys) == 1 else 'keys'}"
            f" {listed(keys, 10)}; check the spelling, as the score may differ from its own judge's"
        )
    if not unknown:
        return task
    names = listed([key for keys in unknown.values() for key in keys])
    text = f"Ignoring {names} changes no score. If that is so, delete it from the manifest."
    return task.with_assumptions(Assumption("", text))


def _defaults(task: Task, found: LocatedTask) -> frozenset[str]:
    """List the keys that the download leaves unsaid, and that no assumption is listed for."""
    keys = {"validator", "checker_protocol", "interactor_protocol"} if not found.format else set()
    if isinstance(task.checker, Comparison) and not any(c.checker_arguments for c in task.cases):
        keys |= {"checker", "ignore_case", "ignore_line_breaks"}
    return frozenset(keys | found.package.defaults)


def _with_a_time_limit(task: Task) -> Task:
    """Assume a time limit, if none is stated and there is no solution to derive one from."""
    timed = (each for each in task.authors if each.timed_cases and not each.skip_reason)
    if not task.time_rule or any(languages_for(each.code.main) for each in timed):
        return task
    return task.with_limits(ASSUMED_SECONDS, None).with_assumptions(*assumed_limits(memory=False))


def _with_absences(task: Task, absent: Mapping[Path, GraderError], *, makes_answers: bool) -> Task:
    """Mark each case that lacks a file as one to make or as one that cannot be judged."""
    has_model = any(author.is_model or author.is_correct for author in task.authors)

    def marked(case: Case) -> Case:
        if case.input in absent and not case.recipe:
            return replace(case, absence=str(absent[case.input]))
        # An answer that lies there may be to another input than the one that we make.
        is_stale = bool(case.recipe and has_model and case.answer.is_file())
        if not (case.answer in absent or is_stale):
            return case
        if makes_answers and has_model:
            return replace(case, needs_answer=True)
        remedy = f"name a right solution as model in {TASK_FILE}, to make it"
        return replace(case, recipe=None, absence=f"{absent[case.answer].cause}; {remedy}")

    return replace(task, cases=tuple(map(marked, task.cases)))


def _with_other_tests(task: Task, found: LocatedTask) -> Task:
    """Give a package the tests that its task file names. They keep its subtasks by their names."""
    assert found.tests
    cases = read_cases(found.package, found.tests, found.task_file).cases
    if found.task_file.has("subtasks"):
        arguments = task.cases[0].checker_arguments if task.cases else ()
        new = (replace(case, checker_arguments=arguments) for case in cases)
        timed = frozenset(range(len(cases)))
        authors = (
            replace(each, expectations=(), timed_cases=each.timed_cases and timed)
            for each in task.authors
        )
        task = replace(
            task, input_writer=None, toolkit=replace(task.toolkit, input_validators=None)
        )
        return replace(task, cases=tuple(new), authors=tuple(authors))
    by_file = {Path(case.location).name: case for case in cases}
    others = [by_file.get(Path(case.location).name) for case in task.cases]
    if None in others or not len(cases) == len(by_file) == len(others):
        setting = found.task_file["tests"] | found.task_file["inputs"]
        setting.refuse(
            "names other cases than the package does", f"list their subtasks in {TASK_FILE} too"
        )
    moved = (
        replace(case, location=other.location, input=other.input, answer=other.answer, recipe=None)
        for case, other in zip(task.cases, others, strict=True)
        if other
    )
    return replace(task, cases=tuple(moved))
