"""Loads a task of the Universal Online Judge (UOJ), described by problem.conf."""

import fnmatch
import os
import posixpath
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

from grader.formats.cms_common import allow_submitted_output
from grader.formats.handouts import HandoutPlaces
from grader.formats.manifests import Field
from grader.formats.package import MISSING_TEST_REMEDY, Package, safe_short_name
from grader.formats.program_sources import find_program, load_program_with_code_only
from grader.formats.registry import UOJ_MANIFESTS
from grader.formats.roles import find_author_solutions, load_stubs
from grader.languages import source_suffixes
from grader.task.cases import Case
from grader.task.programs import (
    CheckerProgram,
    CheckerProtocol,
    Comparison,
    SolutionIO,
    ValidatorCall,
)
from grader.task.score_rules import (
    FullPassRule,
    Rounding,
    ScoreRule,
    Scoring,
    Subtask,
    round_half_up,
)
from grader.task.task import MIB, Assumption, Limits, Provenance, SolutionRules, Task
from grader.task.toolkit import Toolkit
from grader.tasktypes.interactive import Interactive
from grader.tasktypes.task_type import Batch

MAX_CASES = 10_000
MAX_REQUIRED_BYTES = 64 * MIB
EXTRA_TEST_PENALTY = 3
# testlib's standard checkers, as flags for the built-in comparison.
STOCK_CHECKERS = {
    **dict.fromkeys(
        ("lcmp", "wcmp", "ncmp", "icmp", "hcmp", "casewcmp", "casencmp", "caseicmp"),
        "case_sensitive",
    ),
    "fcmp": "case_sensitive space_change_sensitive",
    **dict.fromkeys(("rcmp6", "dcmp"), "as_testlib float_tolerance 1e-6"),
    **dict.fromkeys(("rcmp", "acmp"), "as_testlib float_absolute_tolerance 1.5e-6"),
    "rncmp": "as_testlib float_absolute_tolerance 1.5e-5",
    "rcmp4": "as_testlib float_tolerance 1e-4",
    "rcmp9": "as_testlib float_tolerance 1e-9",
    "yesno": "",
}
LINE_BASED_CHECKERS = ("lcmp", "fcmp")
# Keys that UOJ obeys and this grader does not support. A * stands for a test's number.
UNSUPPORTED_KEYS = {
    "n_judgecmd": "sets custom judging steps",
    "disable_program_input_*": "hides a test's input from the solution",
    "output_file_id*": "judges one output on several tests",
    "output_gen_*": "takes a program in place of one output",
}
HARMLESS = {
    "*problem.conf": (
        "n_sample_tests show_* problem_id subtask_used_time_type* validate_input_before_test"
        " check_existence_only_in_sample_test validator_* standard_* checker_* interactor_*"
        " *_run_type answer_unit_name"
        " point_score* subtask_*_[0-9]* n_ex_tests"  # UOJ also ignores these where they are unread
    )
}
MAKES_ANSWERS = False
HANDOUT = HandoutPlaces(("statement*.pdf", "statement*.md", "*.pdf"), ("download", "attachments"))


def recognises(package: Package) -> bool:
    """Return whether a package with a problem.conf is a UOJ task, and not an IOI export."""
    is_an_export = package.has_file("problem.json") and package.has_folder("subtasks")
    return not is_an_export


def load_task(package: Package) -> Task:
    """Read a task from problem.conf and the tests and programs that it describes."""
    manifest = next(filter(package.has_file, UOJ_MANIFESTS))
    conf = package.read_manifest(manifest)
    if package.has_file("problem.json"):
        package.warnings.append(
            f"{package.display_path('problem.json')} is ignored; {manifest} is used for the task's"
            " settings"
        )
    data_folders = list(dict.fromkeys([posixpath.dirname(manifest) or ".", ".", "tests", "data"]))
    _refuse_unsupported_features(package, conf, data_folders)
    is_output_only = _is_setting_on(conf["submit_answer"])
    kind = conf["score_type"].as_choice(["int", *(f"real-{n}" for n in range(10))], "int")
    decimals = 0 if kind == "int" else int(kind[-1])
    subtasks, cases = _read_scored_tests(package, conf, data_folders, decimals)
    extra = None
    if is_output_only:
        cases = [
            allow_submitted_output(case, only=True, names=[case.answer.name]) for case in cases
        ]
    elif extra_count := conf["n_ex_tests"].as_integer(0, 0, MAX_CASES):
        extra = len(subtasks) + 1
        subtasks.append(Subtask(extra, 0, "extra tests", ScoreRule.ALL))
        for number in range(1, extra_count + 1):
            cases.append(_read_case(package, conf, data_folders, -number, (extra,)))
    for key in ("time_limit", "memory_limit"):
        package.note_if_unset(key, conf[key])
    limits = Limits(
        *_read_test_limits(conf, 0), int(conf["output_limit"].as_number(64, 1, 4096) * MIB)
    )
    allowed = (
        conf[f"{role}_time_limit"].as_number(0, 0, 3600) for role in ("checker", "interactor")
    )
    task = Task(
        name=safe_short_name(Field(None, ""), package.root.name),
        type=Batch(),
        limits=replace(limits, checker_seconds=max(limits.checker_seconds, *allowed)),
        subtasks=tuple(subtasks),
        cases=tuple(cases),
        streams=SolutionIO(token=conf["token"].as_text("")),
        authors=tuple(find_author_solutions(package, package.files, "")),
        provenance=Provenance(
            format="UOJ", assumptions=tuple(_dependency_assumptions(conf, subtasks))
        ),
        rules=SolutionRules(meant_for_cms=False, judge_defines_macro=True),
        scoring=Scoring(
            decimals=decimals,
            rounding=Rounding.DOWN if kind == "int" else Rounding.NEAREST,
            full_pass=FullPassRule(extra, EXTRA_TEST_PENALTY),
            score_mode="max",
        ),
        toolkit=Toolkit(input_validators=partial(_input_validator_calls, package, data_folders)),
    )
    return _with_required_files(
        _with_grader_and_checker(task, package, conf, data_folders), package, data_folders
    )


def _refuse_unsupported_features(
    package: Package, conf: Field, data_folders: Sequence[str]
) -> None:
    judger = _find_program_in_folders(package, [*data_folders, "checker"], "judger")
    if conf["use_builtin_judger"].as_choice(("on", "off"), "off" if judger else "on") == "off":
        package.refuse(
            "the task has a custom judger, a program that replaces UOJ's whole judging process,"
            " so only UOJ can run it"
        )
    for glob, effect in UNSUPPORTED_KEYS.items():
        for key in fnmatch.filter(conf.keys(), glob):
            if conf[key].value != "off":
                conf[key].refuse(f"{effect}, which only UOJ can do")


def _read_scored_tests(
    package: Package, conf: Field, data_folders: Sequence[str], decimals: int
) -> tuple[list[Subtask], list[Case]]:
    """Return the subtasks and the cases that earn points.

    UOJ's "extra tests" are left out. They earn nothing, and failing one costs a penalty.
    """
    count = conf["n_tests"].as_integer(10, 1, MAX_CASES)
    subtasks, members = _read_subtasks(conf, count, decimals)
    cases = []
    for number in range(1, count + 1):
        subtask_ids = tuple(subtask for subtask in members if number in members[subtask])
        cases.append(_read_case(package, conf, data_folders, number, subtask_ids))
    if subtasks[0].rule is not ScoreRule.SUM:
        return subtasks, cases
    scores = (_numbered_setting(conf, "point_score", number) for number in range(1, count + 1))
    worths = [round_half_up(score.as_number(100 // count), decimals) for score in scores]
    cases = [replace(case, worth=worth) for case, worth in zip(cases, worths, strict=True)]
    return [replace(subtasks[0], points=sum(worths))], cases


def _with_required_files(task: Task, package: Package, data_folders: Sequence[str]) -> Task:
    """Return the task with the files in require/, which UOJ copies beside every solution."""
    folders = (posixpath.normpath(f"{data_folder}/require") for data_folder in data_folders)
    if not (folder := next(filter(package.has_folder, folders), None)):
        return task
    drivers = {stub.driver for stub in task.rules.stubs.values()}
    paths = {name: f"{folder}/{name}" for name in package.names_in(folder) if name not in drivers}
    paths = {name: path for name, path in paths.items() if package.has_file(path)}
    rules = replace(
        task.rules,
        shared_files={
            name: package.read_bytes(path, MAX_REQUIRED_BYTES) for name, path in paths.items()
        },
        included=tuple(map(package.real_path, paths.values())),
    )
    return replace(task, rules=rules)


def _is_setting_on(setting: Field) -> bool:
    return setting.as_choice(("on", "off"), "off") == "on"


def _numbered_setting(conf: Field, key: str, number: int) -> Field:
    """Return a setting for one test or subtask, such as time_limit_3, or else plain time_limit."""
    return conf[f"{key}_{number}"] | conf[key]


def _find_program_in_folders(package: Package, folders: Sequence[str], *stems: str) -> str | None:
    paths = (posixpath.normpath(f"{folder}/{stem}") for stem in stems for folder in folders)
    return find_program(package, *paths)


def _input_validator_calls(
    package: Package, data_folders: Sequence[str], _case: Case, _subtask: int
) -> list[ValidatorCall]:
    source = _find_program_in_folders(package, data_folders, "val")
    return [ValidatorCall(load_program_with_code_only(package, source))] if source else []


def _read_test_limits(conf: Field, number: int) -> tuple[float, int]:
    seconds = _numbered_setting(conf, "time_limit", number).as_number(1, 0.001, 3600)
    return seconds, int(
        _numbered_setting(conf, "memory_limit", number).as_number(256, 1, 2**20) * MIB
    )


def _read_subtasks(
    conf: Field, count: int, decimals: int
) -> tuple[list[Subtask], dict[int, set[int]]]:
    """Return the subtasks, and a map from each subtask's number to its test numbers.

    A subtask also contains the tests of the subtasks that it depends on.
    """
    total = conf["n_subtasks"].as_integer(0, 0, count)
    if not total:
        return [Subtask(1, 100, "each case alone", ScoreRule.SUM)], {1: set(range(1, count + 1))}
    subtasks, start = [], 1
    members: dict[int, set[int]] = {}
    for number in range(1, total + 1):
        last = conf[f"subtask_end_{number}"]
        end = last.as_integer(None, start, count - 1) if number < total else last.as_integer(count)
        if number == total and end != count:  # UOJ's two versions disagree about this case
            last.refuse(f"is {end}, but n_tests is {count}", "make them the same")
        earlier = (members[other] for other in _required_subtask_numbers(conf, number))
        members[number], start = set(range(start, end + 1)).union(*earlier), end + 1
        kind = conf[f"subtask_type_{number}"].as_choice(("packed", "min"), "packed")
        points = _numbered_setting(conf, "subtask_score", number).as_number(100 // total)
        points = 100 if (total, kind) == (1, "packed") else round_half_up(points, decimals)
        subtasks.append(
            Subtask(
                number,
                points,
                f"subtask {number}",
                ScoreRule.MIN if kind == "min" else ScoreRule.ALL,
            )
        )
    return subtasks, members


def _dependency_assumptions(conf: Field, subtasks: Sequence[Subtask]) -> Iterator[Assumption]:
    """Yield a note for the user if a subtask with partial scores requires an all-or-nothing one.

    UOJ calls these types "min" and "packed". Versions of UOJ score this combination differently, so
    the note says how we score it.
    """
    packed = {subtask.id for subtask in subtasks if subtask.rule is ScoreRule.ALL}
    for number in (subtask.id for subtask in subtasks if subtask.rule is ScoreRule.MIN):
        if others := sorted(packed.intersection(_required_subtask_numbers(conf, number))):
            text = f"Subtask {number} earns no more than the worst case of subtask {others[0]}."
            yield Assumption("subtasks", text)
            return


def _required_subtask_numbers(conf: Field, number: int) -> Iterator[int]:
    setting = _numbered_setting(conf, "subtask_dependence", number)
    if setting.value == "strict":  # a newer keyword: all earlier subtasks
        yield from range(1, number)
    elif setting.value == "many":
        position = 1
        while other := conf[f"subtask_dependence_{number}_{position}"].as_integer(0, 0, number - 1):
            yield other
            position += 1
    elif setting.value != "none" and (other := setting.as_integer(0, 0, number - 1)):
        yield other


def _read_case(
    package: Package,
    conf: Field,
    data_folders: Sequence[str],
    number: int,
    subtasks: tuple[int, ...],
) -> Case:
    """Return test `number` as a case. A negative number means one of UOJ's unscored extra tests."""
    prefix = "ex_" if number < 0 else ""
    stems, files = [], []
    for role in ("input", "output"):
        stems.append(f"{prefix}{conf[f'{role}_pre'].as_text(role)}{abs(number)}")
        name = f"{stems[-1]}.{conf[f'{role}_suf'].as_text('txt')}"
        paths = [posixpath.normpath(f"{data_folder}/{name}") for data_folder in data_folders]
        files.append(next(filter(package.has_file, paths), paths[0]))
    input_file, answer = (package.test_file_path(file, MISSING_TEST_REMEDY) for file in files)
    limits = (
        {"": _read_test_limits(conf, number)}
        if _read_test_limits(conf, number) != _read_test_limits(conf, 0)
        else {}
    )
    return Case(
        stems[0],
        package.display_path(files[0]),
        input_file,
        answer,
        subtasks,
        limit_overrides=limits,
    )


def _with_grader_and_checker(
    task: Task, package: Package, conf: Field, data_folders: Sequence[str]
) -> Task:
    """Return the task with its grader, if any, and its interactor, checker or comparison."""
    if _is_setting_on(conf["with_implementer"]):
        folders = [f"{data_folder}/require" for data_folder in data_folders] + [
            "graders",
            "grader",
            *data_folders,
        ]
        driver = _find_program_in_folders(package, folders, "implementer", "grader")
        if not driver:
            package.refuse("the grader require/implementer.cpp is missing", "add that file")
        stem = os.path.splitext(driver)[0]
        drivers = [stem + suffix for suffix in source_suffixes() if package.has_file(stem + suffix)]
        task = replace(
            task, rules=replace(task.rules, stubs=load_stubs(package, drivers), needs_stub=True)
        )
    if _is_setting_on(conf["interaction_mode"]):
        conf["use_builtin_checker"].mark_all_read()
        source = _find_program_in_folders(package, data_folders, "interactor")
        if not source:
            package.refuse("the interactor interactor.cpp is missing", "add that file")
        if any(case.limit_overrides for case in task.cases):
            package.refuse(
                "an interactive task with different limits for each test is not supported",
                "set one time_limit and one memory_limit in problem.conf",
            )
        interactor = _load_checker_program(package, source)
        # A testlib interactor writes its output to the file named by its second argument.
        if "registerInteraction" in package.read_head(source):
            interactor = replace(interactor, protocol=CheckerProtocol.TESTLIB)
        return replace(task, type=Interactive(interactor))
    stock = conf["use_builtin_checker"]
    if not stock.is_set:
        source = _find_program_in_folders(package, [*data_folders, "checker"], "chk", "checker")
        source = source or package.refuse("the checker chk.cpp is missing", "add that file")
        return replace(task, checker=_load_checker_program(package, source))
    flags = tuple(STOCK_CHECKERS[stock.as_choice(list(STOCK_CHECKERS))].split())
    cases = tuple(replace(case, checker_arguments=flags) for case in task.cases)
    return replace(
        task, cases=cases, checker=Comparison(flags, by_lines=stock.value in LINE_BASED_CHECKERS)
    )


def _load_checker_program(package: Package, source: str) -> CheckerProgram:
    return CheckerProgram(
        load_program_with_code_only(package, source), CheckerProtocol.UOJ, scores_out_of=1
    )
