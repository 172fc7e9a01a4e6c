"""dreaming.yaml, which describes a bare folder or corrects a package. A key sets only itself."""

import posixpath
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

from grader.common.frozen import frozen
from grader.common.text import counted, listed
from grader.formats.cms_common import accepting_submitted_output, as_stream, named_streams
from grader.formats.manifests import Field
from grader.formats.package import MAX_PROCESSES, Package, short_name
from grader.formats.program_sources import lone_program, solution_at, users_program
from grader.formats.registry import TASK_FILE
from grader.formats.roles import protocol_of, stubs_of
from grader.languages import languages_for
from grader.resolve.ambiguity import AmbiguousError, Reading
from grader.resolve.task_file.reading import (
    KEYS,
    NONE,
    read_settings,
)
from grader.task.cases import Case
from grader.task.labels import ACCEPTED, AuthorSolution, Expectation, Level
from grader.task.programs import (
    CheckerProgram,
    CheckerProtocol,
    Code,
    Comparison,
    Streams,
    ValidatorCall,
)
from grader.task.score_rules import Rule, Subtask
from grader.task.task import MIB, Assumption, Task
from grader.task.toolkit import InputValidators
from grader.tasktypes.communication import Communication
from grader.tasktypes.interactive import Interactive
from grader.tasktypes.task_type import Batch

SCORINGS = {"min": Rule.MIN, "sum": Rule.SUM, "all": Rule.ALL, "product": Rule.PRODUCT}
PROTOCOLS = {each.value.lower(): each for each in CheckerProtocol}
# What else a key settles, beside the assumption under its own name.
SETTLES = {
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


class Question(AmbiguousError):
    """Two readings of a download are equally likely, and a key of the task file has to choose."""

    def __init__(self, cause: str, remedy: str, key: str, values: Sequence[object]) -> None:
        """`values` are what the key would say for each reading, the likeliest first."""
        readings = [Reading(setting=(key, value)) for value in values if key and values[1:]]
        super().__init__(cause, remedy, readings)
        # For a task file to start from.
        self.first_reading = Assumption(key, f"{cause.removeprefix('.: ')}.", values[0])


@frozen
class TaskFile:
    """Settings from a task file, or the same keys from the command line."""

    settings: Field
    folders: tuple[Package, ...] = ()  # where paths start from, in order; none on the command line
    warnings: tuple[str, ...] = ()

    def __getitem__(self, key: str) -> Field:
        return self.settings[key]

    def has(self, *keys: str) -> bool:
        return any(self.settings[key].is_set for key in keys)

    def program(self, key: str) -> Code:
        if not self.folders:
            return users_program(Path(self[key].text()))
        return lone_program(*self.find(self[key]))

    def find(self, path: Field) -> tuple[Package, str]:
        """Return the package in which a path leads to a file, and that path."""
        name = posixpath.normpath(path.text())
        for folder in self.folders:
            holder, inner = folder.holder(name)
            if holder.has(inner):
                return folder, name
        return path.refuse(
            f"names {name}, which is no file", f"write its path from {self.folders[0].location}"
        )


NO_TASK_FILE = TaskFile(Field(None, TASK_FILE))


def read_task_file(folder: Package, name: str) -> TaskFile:
    settings, warnings = read_settings(folder, name)
    return TaskFile(settings, (folder,), tuple(warnings))


def with_task_file(task: Task, file: TaskFile) -> Task:
    """Apply every key but those that say where the tests are."""
    given = file.settings.items()
    settled = {each for key in given for each in (key, *SETTLES.get(key, ()))}
    source = replace(
        task.provenance,
        title=file["title"].text(task.provenance.title),
        defaults=task.provenance.defaults - settled,
    )
    task = replace(task, name=short_name(file["name"], task.name), provenance=source)
    task = task.without_assumptions(*settled).with_warnings(*file.warnings)
    seconds = file["time_limit"].number(0)
    mebibytes = file["memory_limit"].number(0)
    task = task.with_limits(seconds, int(mebibytes * MIB))
    steps: Sequence[Callable[[Task, TaskFile], Task]] = (
        *(_with_checker, _with_comparison, _with_grader, _with_manager, _with_interactor),
        *(_with_streams, _with_subtasks, _with_points, _with_model, _with_validator),
    )
    for step in steps:
        task = step(task, file)
    if unchecked := [each.choice(KEYS) for each in file["assumed"].each()]:
        text = f"The task file still lists {listed(unchecked, len(KEYS))} as assumed."
        task = task.with_assumptions(Assumption("assumed", text, unchecked))
    return task


def _checker_program(
    task: Task, file: TaskFile, role: str, old: CheckerProgram | None
) -> tuple[Task, CheckerProgram | None]:
    """Read a checker or an interactor.

    A doubt about the protocol becomes an assumption. The session settles a checker's by a trial.
    """
    key, program = f"{role}_protocol", old
    if file.folders and file[role].value == NONE:
        program = None
    elif file.has(role):
        code = file.program(role)
        protocol, is_sure = protocol_of(code)
        if role == "interactor" and protocol is CheckerProtocol.CMS:
            protocol, is_sure = CheckerProtocol.TESTLIB, False
        text = f"The {role} speaks the protocol of {protocol.value}."
        if role == "checker" and not is_sure:
            protocol = CheckerProtocol.AUTO
            text = "The checker's protocol is the one under which it tells an answer from a wrong"
            text += " output. Grading tries that on a test."
        program = CheckerProgram(code, protocol, scores_out_of=1)
        if not (is_sure or file.has(key)):
            task = task.with_assumptions(Assumption(key, text, protocol.value.lower()))
    if file.has(key):
        if not program:
            file[key].refuse(f"needs a {role}", "name that too")
        choices = list(PROTOCOLS) if role == "checker" else ["testlib", "kattis", "uoj"]
        program = replace(
            program,
            protocol=PROTOCOLS[file[key].with_value(file[key].text().lower()).choice(choices)],
        )
    return task, program


def _with_checker(task: Task, file: TaskFile) -> Task:
    if file.has("tolerance"):
        return task
    old = task.checker if isinstance(task.checker, CheckerProgram) else None
    task, checker = _checker_program(task, file, "checker", old)
    if checker and file.has("checker_out_of"):
        if checker.protocol is CheckerProtocol.SINOL:
            file["checker_out_of"].refuse("is not for sinol's checkers, which give a percentage")
        checker = replace(checker, scores_out_of=file["checker_out_of"].number(None, 1e-9))
    elif file.has("checker_out_of") and not (
        file.has("interactor") or isinstance(task.type, Interactive)
    ):
        file["checker_out_of"].refuse("needs a checker", "name that too")
    if file.has("checker") and not (old and checker):  # the arguments were for another way to check
        task = replace(
            task, cases=tuple(replace(case, checker_arguments=()) for case in task.cases)
        )
    return (
        replace(task, checker=checker or Comparison()) if checker or file.has("checker") else task
    )


def _with_comparison(task: Task, file: TaskFile) -> Task:
    """Change one rule of the comparison for each key. A tolerance also replaces a checker."""
    keys = list(filter(file.has, ("tolerance", "ignore_case", "ignore_line_breaks")))
    if not keys:
        return task
    if not (isinstance(task.checker, Comparison) or file.has("tolerance")):
        file[keys[0]].refuse("is for a task with no checker", "to do without it, add checker: none")
    old = task.checker if isinstance(task.checker, Comparison) else Comparison()

    def changed(flags: tuple[str, ...]) -> tuple[str, ...]:
        if file.has("tolerance"):
            flags = tuple(each for each in flags if each.endswith("_sensitive"))
            flags += "float_tolerance", repr(file["tolerance"].number())
        others = tuple(each for each in flags if each != "case_sensitive")
        return others if file["ignore_case"].flag(others == flags) else ("case_sensitive", *others)

    own = [(not old.by_lines and case.checker_arguments) or old.flags for case in task.cases]
    cases = (replace(c, checker_arguments=changed(f)) for c, f in zip(task.cases, own, strict=True))
    by_words = file["ignore_line_breaks"].flag(file.has("tolerance") or not old.by_lines)
    comparison = Comparison(changed(own[0] if own else old.flags), by_lines=not by_words)
    return replace(task, cases=tuple(cases), checker=comparison)


def _with_grader(task: Task, file: TaskFile) -> Task:
    if not file.has("grader"):
        return task
    found = [file.find(each) for each in file["grader"].each() if each.value != NONE]
    if len({id(folder) for folder, _ in found}) > 1:
        file["grader"].refuse("has files both in and beside the download", "put them in one place")
    stubs = stubs_of(found[0][0], [name for _, name in found]) if found else {}
    if found and not stubs:
        file["grader"].refuse("has no source in a language that we build", "add the one with main")
    return replace(task, rules=replace(task.rules, stubs=stubs, needs_stub=bool(stubs)))


def _with_manager(task: Task, file: TaskFile) -> Task:
    kind = task.type
    if file["manager"].value == NONE:
        kind = Batch() if isinstance(kind, Communication) else kind
    elif file.has("manager"):
        manager = file.program("manager")
        kind = (
            replace(kind, manager=manager)
            if isinstance(kind, Communication)
            else Communication(manager)
        )
    for key in filter(file.has, ("processes", "user_io")):
        if not isinstance(kind, Communication):
            file[key].refuse("is only for a task with a manager", "name that too")
        if key == "processes":
            count = file[key].whole(None, 1, MAX_PROCESSES)
            is_always_numbered = kind.numbered and kind.processes == 1
            kind = replace(kind, processes=count, numbered=count > 1 or is_always_numbered)
        else:
            kind = replace(kind, by_name=file[key].choice(("fifo_io", "std_io")) == "fifo_io")
    return replace(task, type=kind)


def _with_interactor(task: Task, file: TaskFile) -> Task:
    old = task.type.interactor if isinstance(task.type, Interactive) else None
    task, interactor = _checker_program(task, file, "interactor", old)
    if not interactor:
        return replace(task, type=Batch()) if old else task
    if file.has("interactor") and file["manager"].value not in (None, NONE):
        file["interactor"].refuse("cannot go with manager", "keep one of them")
    if file.has("checker_out_of"):
        interactor = replace(interactor, scores_out_of=file["checker_out_of"].number(None, 1e-9))
    return replace(task, type=Interactive(interactor)) if interactor != old else task


def _with_streams(task: Task, file: TaskFile) -> Task:
    old = task.streams
    if file.has("input_file", "output_file"):
        if task.type.is_interactive:
            (file["input_file"] | file["output_file"]).refuse("is not for an interactive task")
        new = named_streams(as_stream(file["input_file"]), as_stream(file["output_file"]))
        if file.has("input_file"):
            old = replace(old, input_names=new.input_names, stdin=new.stdin)
        if file.has("output_file"):
            old = replace(old, output_name=new.output_name, stdout=new.stdout)
        is_open = old.takes_any_input or old.takes_any_output
        task = replace(task, streams=replace(old, takes_any_name=is_open))
    elif task.type.is_interactive and old.takes_any_name:
        task = replace(task, streams=Streams())
    if file.has("output_only"):
        cases = (
            accepting_submitted_output(case, only=True, names=[case.answer.name])
            if file["output_only"].flag(False)
            else replace(case, output_names=(), output_only=False)
            for case in task.cases
        )
        task = replace(task, cases=tuple(cases))
    return task


def _matching(pattern: str, cases: Sequence[Case], by_name: dict[str, int]) -> list[int]:
    """Find the case of that name, or else those whose name or input's file name fits the glob."""
    if pattern in by_name:
        return [by_name[pattern]]
    return [index for index, case in enumerate(cases) if case.matches(pattern)]


def _with_subtasks(task: Task, file: TaskFile) -> Task:
    if not file.has("subtasks") or task.input_writer:  # whose cases have no names yet
        return task
    listing = file["subtasks"].elements()
    if not 0 < len(listing) <= MAX_SUBTASKS:
        file["subtasks"].refuse(f"should list from 1 to {MAX_SUBTASKS:,} subtasks")
    by_name = {case.name: index for index, case in enumerate(task.cases)}
    subtasks: dict[int, Subtask] = {}
    homes: list[list[int]] = [[] for _ in task.cases]
    worths: dict[int, float | None] = {}
    for fields in listing:
        members = _members(fields["cases"], task.cases, by_name)
        subtask = _subtask(fields, members, subtasks, is_alone=len(listing) == 1)
        subtasks[subtask.id] = subtask
        for index, worth in members.items():
            homes[index].append(subtask.id)
            if subtask.rule is Rule.SUM and worths.setdefault(index, worth) != worth:
                fields["cases"].refuse(
                    f"gives {task.cases[index].name} other points than it has above"
                )
    cases = tuple(
        replace(
            case,
            subtasks=tuple(homes[index]),
            worth=worths.get(index, case.worth),
            is_pass_fail=False,
        )
        for index, case in enumerate(task.cases)
    )
    if left := [case.name for case in cases if not case.subtasks]:
        warning = file["subtasks"].remark(f"leaves out {listed(left)}, which earn nothing")
        task = task.with_warnings(warning)
    task = replace(task, toolkit=replace(task.toolkit, input_validators=_by_former_subtasks(task)))
    return _rescored(
        replace(task, cases=cases),
        list(subtasks.values()),
    )


def _by_former_subtasks(task: Task) -> InputValidators | None:
    """Keep each case's validators, which know only the package's own subtasks."""
    validators, former = task.toolkit.input_validators, {case.name: case for case in task.cases}
    if not validators:
        return None
    return lambda case, _: validators(former[case.name], task.own_subtask(former[case.name]))


def _members(
    patterns: Field, cases: Sequence[Case], by_name: dict[str, int]
) -> dict[int, float | None]:
    """Find a subtask's cases, with their own points if the patterns are mapped to any."""
    members: dict[int, float | None] = {}
    is_mapping = isinstance(patterns.value, dict)
    given = patterns.items() if is_mapping else {each.text(): each for each in patterns.each()}
    for pattern, field in given.items():
        found = _matching(pattern, cases, by_name)
        if not found:
            example = cases[-1].name
            patterns.refuse(
                f"has {pattern!r}, which matches no case", f"they have names like {example}"
            )
        members |= dict.fromkeys(found, field.number() if is_mapping else None)
    return members or patterns.refuse('should list some cases, as in ["easy-*"]')


def _subtask(
    fields: Field, members: dict[int, float | None], earlier: dict[int, Subtask], *, is_alone: bool
) -> Subtask:
    worths = [worth for worth in members.values() if worth is not None]
    points = fields["points"].number(sum(worths) if worths else None)
    if worths and abs(points - sum(worths)) > 1e-6:
        fields["points"].refuse(f"should be {sum(worths):g}, the sum of its cases' points")
    first = 1 if points or is_alone else 0  # the samples are subtask 0
    number = fields["number"].whole(max(earlier) + 1 if earlier else first)
    if number in earlier:
        fields["number"].refuse(f"is {number} twice")
    rule = SCORINGS[
        fields["scoring"].choice(["sum"] if worths else list(SCORINGS), "sum" if worths else "min")
    ]
    requires = [int(each.choice(list(map(str, earlier)))) for each in fields["requires"].each()]
    return Subtask(
        number, points, fields["name"].text(counted(len(members), "case")), rule, tuple(requires)
    )


def _with_points(task: Task, file: TaskFile) -> Task:
    if not file.has("points") or task.input_writer:
        return task
    points = [each.number() for each in file["points"].each()]
    changed = [each for each in task.subtasks if each.points or len(points) == len(task.subtasks)]
    if (
        task.scoring.tree
        or task.scoring.rule is not Rule.SUM
        or any(case.worth is not None for case in task.cases)
    ):
        file["points"].refuse("cannot replace the points of single cases or groups", "use subtasks")
    if len(points) != len(changed):
        file["points"].refuse(f"has {len(points)} numbers, but {len(changed)} subtasks earn points")
    new = {each.id: replace(each, points=its) for each, its in zip(changed, points, strict=True)}
    rescored = _rescored(task, [new.get(each.id, each) for each in task.subtasks])
    return replace(rescored, scoring=replace(rescored.scoring, full_pass=task.scoring.full_pass))


def _rescored(task: Task, subtasks: Sequence[Subtask]) -> Task:
    """Give a task other subtasks, of which its authors' labels know nothing."""

    def relabelled(author: AuthorSolution) -> AuthorSolution:
        kept = (
            each
            for each in author.expectations
            if each.level is not Level.SUBTASKS and not each.score
        )
        return replace(author, expectations=tuple(kept))

    checker = task.checker
    has_lost_points = any(case.worth is None for case in task.cases)
    if isinstance(checker, CheckerProgram) and not checker.scores_out_of and has_lost_points:
        checker = replace(checker, scores_out_of=1)  # so that no score of its passes unread
    return replace(
        task,
        subtasks=tuple(subtasks),
        scoring=task.scoring.for_subtasks(subtasks),
        checker=checker,
        authors=tuple(map(relabelled, task.authors)),
    )


def _with_model(task: Task, file: TaskFile) -> Task:
    if not file.has("model"):
        return task
    folder, name = file.find(file["model"])
    if not languages_for(Path(name)):
        file["model"].refuse("is in no language that we build")
    code = solution_at(*folder.holder(name))
    same = next((each for each in task.authors if each.code.main == code.main), None)
    expectation = Expectation("model", Level.WHOLE, permitted=ACCEPTED)
    timed = frozenset(range(len(task.cases))) if task.time_rule else frozenset()
    model = replace(
        same or AuthorSolution(name, code, timed_cases=timed),
        label="model",
        expectations=(expectation,),
        is_model=True,
        skip_reason="",
    )
    others = (replace(each, is_model=False) for each in task.authors if each is not same)
    return replace(task, authors=(model, *others))


def _with_validator(task: Task, file: TaskFile) -> Task:
    if not file.has("validator"):
        return task
    is_none = file.folders and file["validator"].value == NONE
    calls = [] if is_none else [ValidatorCall(file.program("validator"), accepts=None)]
    return replace(task, toolkit=replace(task.toolkit, input_validators=lambda *_: calls))
