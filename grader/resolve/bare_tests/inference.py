"""Builds a `Task` from input and answer files that have no config file.

The limits, subtasks and checker must be guessed. Each guess is recorded as an `Assumption`, so that
it can be shown to the user.
"""

import glob
import os
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from grader.common import vocabulary
from grader.common.text import join_few, natural_sort_key, pluralize
from grader.common.vocabulary import contains
from grader.files.entries import relative_name
from grader.formats.handouts import HandoutPlaces
from grader.formats.manifests import Field
from grader.formats.package import EMPTY_TASK, limit_assumptions, safe_short_name
from grader.formats.registry import TASK_FILE
from grader.formats.roles import (
    file_name_words,
    find_author_solutions,
    find_generator_file,
    folders_outside_task_path,
    read_file_head,
)
from grader.languages import languages_for
from grader.resolve.bare_tests.case_building import BareCases, read_cases
from grader.resolve.bare_tests.helper_programs import infer_programs, input_validators
from grader.resolve.bare_tests.points_file import PointsFile, find_points_files, read_cms_datasets
from grader.resolve.bare_tests.splitting import TaskTests
from grader.resolve.bare_tests.subtasks import (
    AmbiguousSubtasksError,
    InferredSubtask,
    infer_subtasks_from_names,
    regroup_per_case_points,
    subtask_with_points_per_case,
    subtasks_as_settings,
)
from grader.resolve.locating import LocatedTask
from grader.resolve.statements.assumed_values import EQUAL_POINTS_SUFFIX
from grader.resolve.task_file.applying import apply_task_file
from grader.resolve.task_file.settings import SettingNeededError, TaskFile
from grader.sandbox.untrusted_files import read_plain_file
from grader.task.cases import Case
from grader.task.programs import CheckerProgram, SolutionIO
from grader.task.score_rules import Subtask
from grader.task.task import Assumption, Provenance, Task, UnusedFile
from grader.task.toolkit import Toolkit

FORMAT = "bare tests"
MAX_ANSWERS_SAMPLED = 20


def infer_task(located: LocatedTask, task_file: TaskFile) -> Task:
    """Build a task from input and answer files, and guess each setting that dreaming.yaml lacks.

    The settings that `task_file` does give are not applied here. The caller must apply them.
    """
    package, tests = located.package, located.tests
    assert tests
    if tests.rivals:
        folders = ", ".join(folder or "the top folder" for folder in tests.rivals[:4])
        cause = f"{package.location}: several folders may hold the task's tests: {folders}"
        raise SettingNeededError(
            cause,
            f"choose one in {TASK_FILE}, such as tests: {tests.rivals[0] or '.'}",
            "tests",
            [folder or "." for folder in tests.rivals[:4]],
        )
    bare_cases = read_cases(package, tests, task_file)
    cases, files = bare_cases.cases, located.files
    has_answers = any(case.answer.is_file() and case.answer.stat().st_size for case in cases)
    guesses = [
        *_infer_limits(located),
        *_describe_chosen_tests(located, tests, task_file),
        *bare_cases.assumptions,
    ]
    guesses += (
        () if task_file.has_any_key("subtasks") else _infer_subtasks(located, tests, bare_cases)
    )
    guesses += infer_programs(package, files, tests, task_file, has_answers=has_answers)
    keys = {guess.key for guess in guesses} | set(
        filter(task_file.has_any_key, ("checker", "tolerance"))
    )
    if keys.isdisjoint(("checker", "tolerance", "manager", "interactor")):
        guesses += _infer_output_comparison(located, tests, cases)
    name = _infer_task_name(located, tests, guesses)
    task = replace(
        EMPTY_TASK,
        name=name,
        subtasks=(Subtask(1, 100, "all cases"),),
        cases=tuple(cases),
        streams=SolutionIO((f"{name}.in",), f"{name}.out", takes_any_name=True),
        authors=tuple(find_author_solutions(package, files, name, tests.home)),
        toolkit=Toolkit(input_validators=partial(input_validators, package, files)),
        provenance=Provenance(tests.name or package.root.name, FORMAT),
    )
    guessed_settings = Field(assumptions_as_settings(guesses), package.location)
    task = apply_task_file(task, TaskFile(guessed_settings, (package,)))
    later_assumptions = task.provenance.assumptions
    task = replace(
        task, provenance=replace(task.provenance, assumptions=(*guesses, *later_assumptions))
    )
    return task.with_warnings(*_unpaired_file_warnings(located, tests)).with_unused_files(
        *_list_unused_test_files(located, tests)
    )


def assumptions_as_settings(guesses: Sequence[Assumption]) -> dict[str, object]:
    """Convert our guesses to a dict with the same keys and values as dreaming.yaml.

    A guess about "points" holds a whole list of subtasks, so it goes under the key "subtasks".
    """
    return {
        "subtasks" if guess.key == "points" else guess.key: guess.value
        for guess in guesses
        if guess.value is not None
    }


def _infer_limits(located: LocatedTask) -> list[Assumption]:
    """Return the time and memory limits from a cms_conf.py file, or else the default limits."""
    guesses = limit_assumptions()
    for path, dataset in read_cms_datasets(located.package, located.files):
        for index, unit in enumerate(("s", "MiB")):
            key = guesses[index].key
            if isinstance(value := dataset.get(key), int | float) and 0 < value <= 3600:
                text = f"The {key.replace('_', ' ')} is {value:g} {unit}, according to {path}."
                guesses[index] = Assumption(key, text, value)
    return guesses


def handle_missing_answers(task: Task, located: LocatedTask) -> Task:
    """Give cases an empty answer if theirs is missing and the interactor alone judges them.

    Raise `GraderError` if a task has no answers and no model solution, and one of its files looks
    like an interactor that we cannot run.
    """
    package = located.package
    unanswered = [case for case in task.cases if case.answer in package.missing_files]
    if task.type.is_interactive and not isinstance(task.checker, CheckerProgram):
        cases = (
            replace(case, answer=Path(os.devnull)) if case.answer in package.missing_files else case
            for case in task.cases
        )
        return replace(task, cases=tuple(cases))
    servers = [
        path
        for path in located.files
        if set(vocabulary.POSSIBLE_INTERACTOR) & set(file_name_words(path))
    ]
    if (
        servers
        and len(unanswered) == len(task.cases)
        and not any(author.label == "model" for author in task.authors)
    ):
        package.refuse(
            f"the tests have no answer files, and {servers[0]} may be an interactor that we"
            " do not support",
            f"if it is a testlib or Kattis interactor, write interactor: {servers[0]}"
            f" in {TASK_FILE}",
        )
    return task


def _describe_chosen_tests(
    located: LocatedTask, tests: TaskTests, task_file: TaskFile
) -> Iterator[Assumption]:
    excluded = [test.input for test in tests.left_out if test.is_complete]
    if excluded:
        text = f"We leave out {pluralize(len(excluded), 'test')} that may not belong to this task"
        yield Assumption("tests", f"{text}: {join_few(excluded)}.")
    if tests.merged and not task_file.has_any_key("subtasks"):
        example = os.path.normpath(located.package.display_path(tests.merged[0]))
        text = f"The tests whose names start with {join_few(tests.merged)} belong to one task."
        yield Assumption("tests", f"{text} If not, choose a task with a path like {example}.")
    for error in located.unreadable_archives:
        yield Assumption(
            "tests", f"We could not open an archive, so we assume it has no tests: {error}."
        )
    if tests.has_only_samples and not task_file.has_any_key("tests", "inputs"):
        if generator := find_generator_file(located.files):
            located.package.refuse(
                f"we found only sample tests, and do not know how to run {generator} to make"
                " the real ones",
                f"run {generator} yourself, following the task's instructions",
            )
        text = "The task has no other tests, although these look like only the samples."
        yield Assumption("tests", text)


def _unpaired_file_warnings(located: LocatedTask, tests: TaskTests) -> Iterator[str]:
    """Yield a warning about the ignored files that are an input with no answer, or the reverse."""
    by_reason = defaultdict(list, {"an answer with no input": list(located.lone_answers)})
    for test, reason in tests.left_out.items():
        if not test.is_complete:
            by_reason[reason].append(test.input if test.has_input else test.answers[0].path)
    for reason, paths in by_reason.items():
        if paths:
            yield f"{located.package.location}: ignored {join_few(paths)} ({reason})"


def _list_unused_test_files(located: LocatedTask, tests: TaskTests) -> Iterator[UnusedFile]:
    reasons = dict.fromkeys(located.lone_answers, "an answer with no input")
    for test, reason in tests.left_out.items():
        reasons[test.input if test.has_input else test.answers[0].path] = reason
    for path, reason in reasons.items():
        yield UnusedFile(
            os.path.normpath(located.package.display_path(path)), reason, is_reported=True
        )


def _infer_output_comparison(
    located: LocatedTask, tests: TaskTests, cases: Sequence[Case]
) -> Iterator[Assumption]:
    """Yield our guesses about how to compare outputs with answers, if there is no checker."""
    answers = [case.answer for case in cases[:MAX_ANSWERS_SAMPLED] if case.answer.is_file()]
    if any(re.search(rb"\d\.\d{3}", read_plain_file(path, 1000)) for path in answers):
        yield Assumption("tolerance", "No checker was found, so decimals must match exactly.")
    else:
        text = "No checker was found, so an output must match the answer."
        yield Assumption(
            "checker", f"{text} {_nearby_checker_hint(located, tests)}".strip(), "none"
        )
    if (
        all(answer.path.endswith(".a") for test in tests.tests for answer in test.answers)
        and answers
    ):
        text = "Line breaks in outputs are ignored, because the tests are named as in Polygon."
        yield Assumption("ignore_line_breaks", text, True)


def _nearby_checker_hint(located: LocatedTask, tests: TaskTests) -> str:
    """Return a sentence that points the user to a checker near the task's folder, or "".

    We do not use that checker ourselves. It may be shared by a whole contest, or be outside the
    folder that the user named.
    """
    package = located.package
    home = package.root / tests.home
    if not re.search(r"(?i)test|data", str(Path(*home.parts[-2:]))):
        return ""
    patterns = ("../check*", "../../check*", f"../../*/{glob.escape(home.name)}/checker*")
    for pattern in (*patterns, *(() if tests.home else ("../*/checker*",))):
        for path in sorted(Path(os.path.normpath(match)) for match in home.glob(pattern)):
            relative_path = relative_name(path, package.root)
            if not languages_for(path) or relative_path in located.files:
                continue
            if path.is_relative_to(package.root):
                return f"If {relative_path} is its checker, set it as checker in {TASK_FILE}."
            if package.root == Path(package.location).resolve():
                shown = os.path.normpath(package.display_path(relative_path))
                return f"If {shown} is its checker, use the folder that has both it and the tests."
    return ""


def _infer_subtasks(
    located: LocatedTask, tests: TaskTests, bare_cases: BareCases
) -> Iterator[Assumption]:
    """Guess the subtasks, from a file such as points.txt or else from the names of the cases."""
    case_names, ambiguity = [case.name for case in bare_cases.cases], None
    try:
        task_name = tests.name or located.package.root.name
        by_names, evidence = infer_subtasks_from_names(
            bare_cases.names, bare_cases.has_duplicate, task_name
        )
    except AmbiguousSubtasksError as error:
        by_names, evidence, ambiguity = [subtask_with_points_per_case(bare_cases.names)], "", error
    files = _read_points_files(located, tests, bare_cases, by_names)
    fitting = list({repr(file.subtasks): file for file in files if file.subtasks}.values())
    options = [regroup_per_case_points(file.subtasks, by_names) for file in fitting]
    if len(fitting) > 1:
        cause = f"several files give different points: {', '.join(file.path for file in fitting)}"
        raise _ambiguous_subtasks_error(located, cause, options, case_names)
    if ambiguity and not fitting:
        options = [by_names, ambiguity.subtasks]
        raise _ambiguous_subtasks_error(located, str(ambiguity), options, case_names)
    subtasks = options[0] if options else by_names
    key = "subtasks" if any(subtask.points is None for subtask in subtasks) else "points"
    settings = list(subtasks_as_settings(subtasks, case_names))
    yield Assumption(key, _describe_subtasks(subtasks, evidence, files, key), settings)
    yield from _describe_samples_and_oddly_named_cases(subtasks, key)


def _ambiguous_subtasks_error(
    located: LocatedTask, cause: str, options: list[list[InferredSubtask]], case_names: list[str]
) -> SettingNeededError:
    settings = [list(subtasks_as_settings(subtasks, case_names)) for subtasks in options]
    remedy = f"list the subtasks and their points in {TASK_FILE}"
    return SettingNeededError(f"{located.package.location}: {cause}", remedy, "subtasks", settings)


def _read_points_files(
    located: LocatedTask,
    tests: TaskTests,
    bare_cases: BareCases,
    subtasks_from_names: list[InferredSubtask],
) -> list[PointsFile]:
    test_files = {path for test in (*tests.tests, *tests.samples) for path in test.paths}
    other_files = [path for path in located.files if path not in test_files]
    files = list(
        find_points_files(
            located.package,
            other_files,
            tests.home,
            tests.name,
            bare_cases.names,
            subtasks_from_names,
        )
    )
    for file in files:
        located.package.mark_as_used(file.path)
    return files


def _describe_subtasks(
    subtasks: Sequence[InferredSubtask], evidence: str, files: Sequence[PointsFile], key: str
) -> str:
    scored = [subtask for subtask in subtasks if subtask.points is None]
    if fitting := [file for file in files if file.subtasks]:
        text = f"The {key} are taken from {fitting[-1].path}. {fitting[-1].doubt}".strip()
    elif evidence:
        subtask_count = pluralize(len(scored), "subtask")
        text = f"The cases form {subtask_count}, by {evidence}{EQUAL_POINTS_SUFFIX}"
    else:
        count = len(scored[0].cases)
        share = f"each of the {count:,} cases earns the same" if count > 1 else "there is one case"
        text = f"There are no subtasks, and {share}."
    if unfit := [file.path for file in files if not file.subtasks]:
        text += f" We ignore {join_few(unfit)}, because the points there do not fit these tests."
    return text


def _describe_samples_and_oddly_named_cases(
    subtasks: Sequence[InferredSubtask], key: str
) -> Iterator[Assumption]:
    for subtask in subtasks:
        names = join_few(subtask.cases)
        if subtask.are_strays and not subtask.points:
            text = f"A case whose name is unlike the others earns no points: {names}."
            yield Assumption(key, text)
        elif subtask.number == 0 and subtask.points == 0:
            yield Assumption(key, f"The samples earn no points: {names}.")
        elif subtask.number == 0 and key == "subtasks":
            text = "Subtask 0 earns points, because its inputs are too large to be samples."
            yield Assumption(key, text)


def _infer_task_name(located: LocatedTask, tests: TaskTests, guesses: Sequence[Assumption]) -> str:
    """Guess the task's name: "road" if the grader includes road.h or the tests are like road1.in.

    The fallback is the name of the task's folder.
    """
    package = located.package
    graders = next((guess.value for guess in guesses if guess.key == "grader"), [])
    for grader in graders if isinstance(graders, list) else ():
        pattern = r'#\s*include\s*"(?!testlib)(\w+)\.h"|(?m:^(?:from|import) (?!sys|os)(\w+))'
        stems = {Path(path).stem for path in located.files}
        for match in re.finditer(pattern, read_file_head(package, grader)):
            if match[1] or match[2] in stems:
                return str(match[1] or match[2])
    prefixes = {
        re.sub(r"(?i)[\W_]*(subtask)?\d.*", "", test.stem.lstrip("0123456789-_"))
        for test in tests.tests
    }
    name = prefixes.pop() if len(prefixes) == 1 else ""
    return safe_short_name(Field(None, ""), name or tests.name or package.root.name)


def find_handout_places(located: LocatedTask) -> HandoutPlaces:
    """Return the paths of the statement and of the files that are given to contestants."""
    assert located.tests
    home = located.tests.home
    documents = [path for path in located.files if path.lower().endswith((".pdf", ".md", ".tex"))]

    def rank(name: str) -> tuple[object, ...]:
        is_statement = contains(vocabulary.LIKELY_STATEMENT, name)
        return not name.endswith(".pdf"), not is_statement, natural_sort_key(name)

    # If there are several documents, one with a neutral name could be the editorial.
    statements = [
        name
        for name in documents
        if contains(vocabulary.STATEMENT, name)
        or Path(name).stem.lower() in (located.tests.name.lower(), "task")
        or len(documents) == 1
    ]
    kits = (re.match(rf"(?i)(.*/)?({vocabulary.KIT_FOLDER})(?=/)", path) for path in located.files)
    return HandoutPlaces(
        tuple(sorted(statements, key=rank)),
        tuple({kit[0] for kit in kits if kit and folders_outside_task_path(f"{kit[0]}/", home)}),
    )
