"""Applies the settings in dreaming.yaml to a task. Settings that it omits stay unchanged."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

from grader.common.text import join_few, pluralize
from grader.formats.cms_common import (
    allow_submitted_output,
    blank_if_standard_stream,
    read_stream_names,
)
from grader.formats.manifests import Field
from grader.formats.package import MAX_PROCESSES, safe_short_name
from grader.formats.program_sources import (
    load_author_solution,
)
from grader.formats.roles import detect_checker_protocol, load_stubs
from grader.languages import languages_for
from grader.resolve.task_file.reading import (
    KEYS,
    NONE,
)
from grader.resolve.task_file.settings import TaskFile
from grader.task.cases import Case
from grader.task.labels import ACCEPTED, AuthorSolution, Expectation, ExpectationLevel
from grader.task.programs import (
    CheckerProgram,
    CheckerProtocol,
    Comparison,
    ProgramFiles,
    SolutionIO,
    ValidatorCall,
)
from grader.task.score_rules import ScoreRule, Subtask
from grader.task.task import MIB, Assumption, Task
from grader.task.toolkit import InputValidators
from grader.tasktypes.communication import Communication
from grader.tasktypes.interactive import Interactive, MissingInteractor
from grader.tasktypes.task_type import Batch

SCORING_RULES = {
    "min": ScoreRule.MIN,
    "sum": ScoreRule.SUM,
    "all": ScoreRule.ALL,
    "product": ScoreRule.PRODUCT,
}
PROTOCOLS = {protocol.value.lower(): protocol for protocol in CheckerProtocol}
# Setting a key removes the assumption with that key, and also the assumptions listed here.
ALSO_SETTLED_BY_KEY = {
    "subtasks": ("points",),
    "points": ("subtasks",),
    "inputs": ("tests", "answers"),
    "ignore_case": ("checker",),
    "ignore_line_breaks": ("checker",),
    "tolerance": ("checker", "checker_protocol", "ignore_line_breaks"),
    "checker": ("checker_protocol", "tolerance", "ignore_line_breaks"),
    "interactor": ("checker", "interactor_protocol"),
    "manager": ("checker",),
}
MAX_SUBTASKS = 1000
GUESSED_PROTOCOL_TEXTS = {
    CheckerProtocol.AUTO: (
        "The checker's protocol is not stated. Before grading, we find it by running the checker"
        " on a correct and a wrong output."
    ),
    CheckerProtocol.EXIT: "Only the interactor's exit code gives the verdict: 0 means accepted.",
}


def apply_task_file(task: Task, file: TaskFile) -> Task:
    """Return a copy of the task with the settings in `file` applied.

    The keys `tests`, `inputs` and `answers` are skipped, because they apply when tests are found.
    """
    if file.has_any_key("tasks"):
        file["tasks"].refuse("is for a whole contest, but this is one task", "name the contest")
    fields = file.settings.items()
    settled = {
        settled_key for key in fields for settled_key in (key, *ALSO_SETTLED_BY_KEY.get(key, ()))
    }
    provenance = replace(
        task.provenance,
        title=file["title"].as_text(task.provenance.title),
        url=file["url"].as_text(task.provenance.url),
        defaulted_keys=task.provenance.defaulted_keys - settled,
    )
    task = replace(task, name=safe_short_name(file["name"], task.name), provenance=provenance)
    task = task.without_assumptions(*settled).with_warnings(*file.warnings)
    seconds = file["time_limit"].as_number(0)
    mebibytes = file["memory_limit"].as_number(0)
    task = task.with_limits(seconds, int(mebibytes * MIB))
    steps: Sequence[Callable[[Task, TaskFile], Task]] = (
        *(_with_checker, _with_comparison, _with_grader, _with_manager, _with_interactor),
        *(
            _with_interactive,
            _with_input_and_output_files,
            _with_subtasks,
            _with_points,
            _with_model_solution,
        ),
        _with_validator,
    )
    for step in steps:
        task = step(task, file)
    if unchecked := [field.as_choice(KEYS) for field in file["assumed"].as_list()]:
        text = f"The task file still lists {join_few(unchecked, len(KEYS))} as assumed."
        task = task.with_assumptions(Assumption("assumed", text, unchecked))
    return task


def apply_default_limits(task: Task, defaults: TaskFile) -> Task:
    """Apply a contest's limits, in place of those that the task's own files do not state."""
    unstated = {guess.key for guess in task.provenance.assumptions} | task.provenance.defaulted_keys
    unstated |= {"time_limit"} if task.time_rule else set()
    limits = {
        key: field.value for key, field in defaults.settings.items().items() if key in unstated
    }
    # The same file may also be the task's own, whose warnings the task has already.
    warnings = tuple(text for text in defaults.warnings if text not in task.provenance.warnings)
    return apply_task_file(task, TaskFile(defaults.settings.with_value(limits), warnings=warnings))


def _read_checker_or_interactor(
    task: Task, file: TaskFile, role: str, current: CheckerProgram | None
) -> tuple[Task, CheckerProgram | None]:
    """Apply the settings for `role`, which is "checker" or "interactor".

    Return the task and that program. If the program's protocol (testlib, Kattis, ...) is only a
    guess, the task records an assumption. A checker's protocol is later found by trying it on a
    test.
    """
    key, program = f"{role}_protocol", current
    if file.folders and file[role].value == NONE:
        program = None
    elif file.has_any_key(role):
        code = file.load_program(role)
        is_users_own = task.uses_contestant_tests or not file.folders
        protocol, is_sure = _guess_protocol(code, role, is_users_own=is_users_own)
        text = GUESSED_PROTOCOL_TEXTS.get(
            protocol, f"The {role} uses the {protocol.value} protocol."
        )
        program = CheckerProgram(code, protocol, scores_out_of=1)
        if not (is_sure or file.has_any_key(key)):
            task = task.with_assumptions(Assumption(key, text, protocol.value.lower()))
    if file.has_any_key(key):
        if not program:
            file[key].refuse(f"is set, but the task has no {role}", f"set {role} too")
        choices = list(PROTOCOLS) if role == "checker" else ["testlib", "kattis", "uoj", "exit"]
        program = replace(
            program,
            protocol=PROTOCOLS[
                file[key].with_value(file[key].as_text().lower()).as_choice(choices)
            ],
        )
    return task, program


def _guess_protocol(
    code: ProgramFiles, role: str, *, is_users_own: bool
) -> tuple[CheckerProtocol, bool]:
    """Return the likely protocol of a checker or an interactor, and whether it is certain."""
    protocol, is_sure = detect_checker_protocol(code)
    if role == "checker":
        return protocol if is_sure else CheckerProtocol.AUTO, is_sure
    if protocol is CheckerProtocol.CMS:  # which has no form for interactors
        return CheckerProtocol.EXIT if is_users_own else CheckerProtocol.TESTLIB, False
    return protocol, is_sure


def _with_checker(task: Task, file: TaskFile) -> Task:
    if file.has_any_key("tolerance"):
        return task
    current = task.checker if isinstance(task.checker, CheckerProgram) else None
    task, checker = _read_checker_or_interactor(task, file, "checker", current)
    if file.has_any_key("checker_out_of"):
        checker = _with_checker_scale(checker, task, file)
    # The cases' arguments do not carry over between a checker and the built-in comparison.
    if file.has_any_key("checker") and not (current and checker):
        cases = (replace(case, checker_arguments=()) for case in task.cases)
        task = replace(task, cases=tuple(cases))
    if checker or file.has_any_key("checker"):
        return replace(task, checker=checker or Comparison())
    return task


def _with_checker_scale(
    checker: CheckerProgram | None, task: Task, file: TaskFile
) -> CheckerProgram | None:
    """Apply `checker_out_of`, the score that the checker prints for a fully correct output.

    Raise `GraderError` if the task has neither a checker nor an interactor.
    """
    scale = file["checker_out_of"]
    if not checker:
        if not (file.has_any_key("interactor") or isinstance(task.type, Interactive)):
            scale.refuse("is set, but the task has no checker", "set checker too")
        return None
    if checker.protocol is CheckerProtocol.SINOL:
        scale.refuse(
            "cannot be used with a sinol checker, which always gives a percentage",
            "delete that line",
        )
    return replace(checker, scores_out_of=scale.as_number(None, 1e-9))


def _with_comparison(task: Task, file: TaskFile) -> Task:
    """Apply the settings `tolerance`, `ignore_case` and `ignore_line_breaks`.

    If `tolerance` is set, the built-in comparison replaces any checker program.
    """
    keys = list(filter(file.has_any_key, ("tolerance", "ignore_case", "ignore_line_breaks")))
    if not keys:
        return task
    if not (isinstance(task.checker, Comparison) or file.has_any_key("tolerance")):
        file[keys[0]].refuse(
            "works only without a checker", "to turn the checker off, add checker: none"
        )
    current = task.checker if isinstance(task.checker, Comparison) else Comparison()

    def updated_flags(flags: tuple[str, ...]) -> tuple[str, ...]:
        if file.has_any_key("tolerance"):
            flags = tuple(flag for flag in flags if flag.endswith("_sensitive"))
            flags += "float_tolerance", repr(file["tolerance"].as_number())
        other_flags = tuple(flag for flag in flags if flag != "case_sensitive")
        return (
            other_flags
            if file["ignore_case"].as_bool(other_flags == flags)
            else ("case_sensitive", *other_flags)
        )

    case_flags = [
        (not current.by_lines and case.checker_arguments) or current.flags for case in task.cases
    ]
    cases = (
        replace(case, checker_arguments=updated_flags(flags))
        for case, flags in zip(task.cases, case_flags, strict=True)
    )
    ignores_line_breaks = file["ignore_line_breaks"].as_bool(
        file.has_any_key("tolerance") or not current.by_lines
    )
    comparison = Comparison(
        updated_flags(case_flags[0] if case_flags else current.flags),
        by_lines=not ignores_line_breaks,
    )
    return replace(task, cases=tuple(cases), checker=comparison)


def _with_grader(task: Task, file: TaskFile) -> Task:
    if not file.has_any_key("grader"):
        return task
    located_files = [
        file.locate_file(path) for path in file["grader"].as_list() if path.value != NONE
    ]
    if len({id(folder) for folder, _ in located_files}) > 1:
        file["grader"].refuse(
            "lists files both inside and outside the task's folder",
            "move them all into the same folder",
        )
    stubs = (
        load_stubs(located_files[0][0], [name for _, name in located_files])
        if located_files
        else {}
    )
    if located_files and not stubs:
        file["grader"].refuse(
            "has no source in a supported language", "add the source that has the main function"
        )
    return replace(task, rules=replace(task.rules, stubs=stubs, needs_stub=bool(stubs)))


def _with_manager(task: Task, file: TaskFile) -> Task:
    task_type = task.type
    if file["manager"].value == NONE:
        task_type = Batch() if isinstance(task_type, Communication) else task_type
    elif file.has_any_key("manager"):
        manager = file.load_program("manager")
        task_type = (
            replace(task_type, manager=manager)
            if isinstance(task_type, Communication)
            else Communication(manager)
        )
    for key in filter(file.has_any_key, ("processes", "user_io")):
        if not isinstance(task_type, Communication):
            file[key].refuse("is only for a task with a manager", "set manager too")
        if key == "processes":
            count = file[key].as_integer(None, 1, MAX_PROCESSES)
            is_always_numbered = task_type.numbered and task_type.processes == 1
            task_type = replace(
                task_type, processes=count, numbered=count > 1 or is_always_numbered
            )
        else:
            task_type = replace(
                task_type, by_name=file[key].as_choice(("fifo_io", "std_io")) == "fifo_io"
            )
    return replace(task, type=task_type)


def _with_interactor(task: Task, file: TaskFile) -> Task:
    current = task.type.interactor if isinstance(task.type, Interactive) else None
    task, interactor = _read_checker_or_interactor(task, file, "interactor", current)
    if not interactor:
        return replace(task, type=Batch()) if current else task
    if file.has_any_key("interactor") and file["manager"].value not in (None, NONE):
        file["interactor"].refuse(
            "cannot be used together with manager", "delete one of the two keys"
        )
    if file.has_any_key("checker_out_of"):
        interactor = replace(interactor, scores_out_of=file["checker_out_of"].as_number(None, 1e-9))
    return replace(task, type=Interactive(interactor)) if interactor != current else task


def _with_interactive(task: Task, file: TaskFile) -> Task:
    """Apply the setting `interactive`. It cannot be false with an interactor or a manager."""
    is_interactive = file["interactive"].as_bool(task.type.is_interactive)
    if is_interactive == task.type.is_interactive:
        return task
    if not (is_interactive or isinstance(task.type, MissingInteractor)):
        file["interactive"].refuse(
            "is false, but the task has an interactor or a manager", "delete that line"
        )
    return replace(task, type=MissingInteractor() if is_interactive else Batch())


def _with_input_and_output_files(task: Task, file: TaskFile) -> Task:
    streams = task.streams
    if file.has_any_key("input_file", "output_file"):
        if task.type.is_interactive:
            (file["input_file"] | file["output_file"]).refuse(
                "cannot be used in an interactive task", "delete that line"
            )
        stated = read_stream_names(
            blank_if_standard_stream(file["input_file"]),
            blank_if_standard_stream(file["output_file"]),
        )
        if file.has_any_key("input_file"):
            streams = replace(streams, input_names=stated.input_names, stdin=stated.stdin)
        if file.has_any_key("output_file"):
            streams = replace(streams, output_name=stated.output_name, stdout=stated.stdout)
        takes_any_name = streams.takes_any_input or streams.takes_any_output
        task = replace(task, streams=replace(streams, takes_any_name=takes_any_name))
    elif task.type.is_interactive and streams.takes_any_name:
        task = replace(task, streams=SolutionIO())
    if file.has_any_key("output_only"):
        cases = (
            allow_submitted_output(case, only=True, names=[case.answer.name])
            if file["output_only"].as_bool(False)
            else replace(case, output_names=(), output_only=False)
            for case in task.cases
        )
        task = replace(task, cases=tuple(cases))
    return task


def _matching_case_indices(
    pattern: str, cases: Sequence[Case], index_by_name: dict[str, int]
) -> list[int]:
    """Return the index of the case named `pattern`, or else of all cases that match the glob."""
    if pattern in index_by_name:
        return [index_by_name[pattern]]
    return [index for index, case in enumerate(cases) if case.matches_glob(pattern)]


def _with_subtasks(task: Task, file: TaskFile) -> Task:
    if not file.has_any_key("subtasks") or task.input_writer:  # generated cases have no names yet
        return task
    entries = file["subtasks"].list_elements()
    if not 0 < len(entries) <= MAX_SUBTASKS:
        file["subtasks"].refuse(f"should list from 1 to {MAX_SUBTASKS:,} subtasks")
    index_by_name = {case.name: index for index, case in enumerate(task.cases)}
    subtasks: dict[int, Subtask] = {}
    subtasks_of_case: list[list[int]] = [[] for _ in task.cases]
    case_points: dict[int, float | None] = {}
    for fields in entries:
        members = _find_subtask_cases(fields["cases"], task.cases, index_by_name)
        subtask = _read_subtask(fields, members, subtasks, is_only_subtask=len(entries) == 1)
        subtasks[subtask.id] = subtask
        for index, worth in members.items():
            subtasks_of_case[index].append(subtask.id)
            if subtask.rule is ScoreRule.SUM and case_points.setdefault(index, worth) != worth:
                fields["cases"].refuse(
                    f"gives {task.cases[index].name} different points than an earlier subtask does",
                    "give the case the same points in both",
                )
    cases = tuple(
        replace(
            case,
            subtasks=tuple(subtasks_of_case[index]),
            worth=case_points.get(index, case.worth),
            is_pass_fail=False,
        )
        for index, case in enumerate(task.cases)
    )
    if unlisted := [case.name for case in cases if not case.subtasks]:
        warning = file["subtasks"].format_message(
            f"leaves out {join_few(unlisted)}, which will earn no points"
        )
        task = task.with_warnings(warning)
    task = replace(
        task,
        toolkit=replace(task.toolkit, input_validators=_validators_for_original_subtasks(task)),
    )
    return _replace_subtasks(replace(task, cases=cases), list(subtasks.values()))


def _validators_for_original_subtasks(task: Task) -> InputValidators | None:
    """Return input validators that use each case's subtask number from the original package.

    The package's validators do not know the new subtasks that dreaming.yaml defines.
    """
    validators, original_cases = (
        task.toolkit.input_validators,
        {case.name: case for case in task.cases},
    )
    if not validators:
        return None
    return lambda case, _: validators(
        original_cases[case.name], task.primary_subtask_id(original_cases[case.name])
    )


def _find_subtask_cases(
    patterns: Field, cases: Sequence[Case], index_by_name: dict[str, int]
) -> dict[int, float | None]:
    """Return the cases that a subtask's `patterns` select, as a map from case index to points.

    The points are None unless the patterns have points, as in {"easy-*": 5}.
    """
    members: dict[int, float | None] = {}
    is_mapping = isinstance(patterns.value, dict)
    fields = (
        patterns.items() if is_mapping else {item.as_text(): item for item in patterns.as_list()}
    )
    for pattern, field in fields.items():
        indices = _matching_case_indices(pattern, cases, index_by_name)
        if not indices:
            example = cases[-1].name
            patterns.refuse(
                f"has {pattern!r}, which matches no case", f"the cases have names like {example}"
            )
        members |= dict.fromkeys(indices, field.as_number() if is_mapping else None)
    return members or patterns.refuse('should list some cases, as in ["easy-*"]')


def _read_subtask(
    fields: Field,
    members: dict[int, float | None],
    earlier: dict[int, Subtask],
    *,
    is_only_subtask: bool,
) -> Subtask:
    case_points = [worth for worth in members.values() if worth is not None]
    points = fields["points"].as_number(sum(case_points) if case_points else None)
    if case_points and abs(points - sum(case_points)) > 1e-6:
        fields["points"].refuse(f"should be {sum(case_points):g}, the sum of its cases' points")
    first_number = 1 if points or is_only_subtask else 0  # the samples are subtask 0
    number = fields["number"].as_integer(max(earlier) + 1 if earlier else first_number)
    if number in earlier:
        fields["number"].refuse(
            f"is {number}, which an earlier subtask already has",
            "give each subtask a different number",
        )
    rule = SCORING_RULES[
        fields["scoring"].as_choice(
            ["sum"] if case_points else list(SCORING_RULES), "sum" if case_points else "min"
        )
    ]
    requires = [
        int(field.as_choice(list(map(str, earlier)))) for field in fields["requires"].as_list()
    ]
    return Subtask(
        number,
        points,
        fields["name"].as_text(pluralize(len(members), "case")),
        rule,
        tuple(requires),
    )


def _with_points(task: Task, file: TaskFile) -> Task:
    if not file.has_any_key("points") or task.input_writer:
        return task
    points = [field.as_number() for field in file["points"].as_list()]
    changed = [
        subtask for subtask in task.subtasks if subtask.points or len(points) == len(task.subtasks)
    ]
    if (
        task.scoring.tree
        or task.scoring.rule is not ScoreRule.SUM
        or any(case.worth is not None for case in task.cases)
    ):
        file["points"].refuse(
            "cannot be used when single cases or nested groups have points",
            "delete that line, and set subtasks instead",
        )
    if len(points) != len(changed):
        numbers, subtasks = pluralize(len(points), "number"), pluralize(len(changed), "subtask")
        file["points"].refuse(
            f"has {numbers}, but the task has {subtasks} with points",
            "give one number for each subtask",
        )
    updated = {
        subtask.id: replace(subtask, points=value)
        for subtask, value in zip(changed, points, strict=True)
    }
    rescored = _replace_subtasks(
        task, [updated.get(subtask.id, subtask) for subtask in task.subtasks]
    )
    return replace(rescored, scoring=replace(rescored.scoring, full_pass=task.scoring.full_pass))


def _replace_subtasks(task: Task, subtasks: Sequence[Subtask]) -> Task:
    """Replace the task's subtasks, and forget what each author's solution should score.

    Those expected scores were for the old subtasks.
    """

    def without_score_expectations(author: AuthorSolution) -> AuthorSolution:
        kept = (
            expectation
            for expectation in author.expectations
            if expectation.level is not ExpectationLevel.SUBTASKS and not expectation.score
        )
        return replace(author, expectations=tuple(kept))

    checker = task.checker
    has_case_without_points = any(case.worth is None for case in task.cases)
    if (
        isinstance(checker, CheckerProgram)
        and not checker.scores_out_of
        and has_case_without_points
    ):
        checker = replace(checker, scores_out_of=1)  # so that its partial scores are not ignored
    return replace(
        task,
        subtasks=tuple(subtasks),
        scoring=task.scoring.for_subtasks(subtasks),
        checker=checker,
        authors=tuple(map(without_score_expectations, task.authors)),
    )


def _with_model_solution(task: Task, file: TaskFile) -> Task:
    if not file.has_any_key("model"):
        return task
    folder, name = file.locate_file(file["model"])
    if not languages_for(Path(name)):
        file["model"].refuse(
            "is not in a supported language", "name a source file, such as solution.cpp"
        )
    code = load_author_solution(*folder.split_at_archive(name))
    existing = next((author for author in task.authors if author.code.main == code.main), None)
    expectation = Expectation("model", ExpectationLevel.WHOLE, permitted=ACCEPTED)
    timed = frozenset(range(len(task.cases))) if task.time_rule else frozenset()
    model = replace(
        existing or AuthorSolution(name, code, timed_cases=timed),
        label="model",
        expectations=(expectation,),
        is_model=True,
        skip_reason="",
    )
    others = (replace(author, is_model=False) for author in task.authors if author is not existing)
    return replace(task, authors=(model, *others))


def _with_validator(task: Task, file: TaskFile) -> Task:
    if not file.has_any_key("validator"):
        return task
    is_none = file.folders and file["validator"].value == NONE
    calls = [] if is_none else [ValidatorCall(file.load_program("validator"), valid_exit_code=None)]
    return replace(task, toolkit=replace(task.toolkit, input_validators=lambda *_: calls))
