"""Kattis's problem.yaml, and the task that it makes of the rest of the package."""

import re
from dataclasses import replace

from grader.compare import WordRules
from grader.formats.handouts import HandoutPlaces
from grader.formats.kattis.data import Cases
from grader.formats.kattis.legacy_groups import LegacyGroups
from grader.formats.kattis.new_groups import NewGroups
from grader.formats.kattis.programs import only_program_in, with_included_files
from grader.formats.kattis.submissions import authors
from grader.formats.manifests import Field
from grader.formats.package import UNSTATED_SECONDS, Package, short_name
from grader.task.groups import GroupTree
from grader.task.programs import CheckerProgram, CheckerProtocol, WordComparison
from grader.task.task import MIB, Case, Limits, Task, TimeRule
from grader.tasktypes.batch import Batch
from grader.tasktypes.interactive import Interactive
from grader.tasktypes.multi_pass import MultiPass

LEGACY_VERSIONS = ("legacy", "legacy-icpc")
NEW_VERSIONS = ("2023-07-draft", "2023-07", "2025-09-draft", "2025-09")
TYPES = {"pass-fail", "scoring", "interactive", "multi-pass", "submit-answer"}
VALIDATION_WORDS = {"default", "custom", "interactive", "score", "multi-pass"}
MANIFESTS: tuple[str, ...] = ("problem.yaml",)
HARMLESS = {
    "problem.yaml": (
        "uuid version author credits source source_url license rights_owner embargo_until keywords"
        " constants"  # their uses are refused
        " grading.show_test_data_groups scoring.show_test_data_groups"
        " limits.time_safety_margin limits.time_multipliers.time_limit_to_tle"  # for the authors
        " limits.validation_memory limits.validation_output"  # to pass ours is an error
        " limits.validation_passes"  # with one pass
    ),
    "domjudge-problem.ini": "name short-name externalid probid color points allow_*",
    "data/*": (
        "input_validator_flags input_validator_args input_validators static_validator_args"
        " input_visualizer_args output_visualizer_args full_feedback hint desc description"
    ),
    "submissions/*": "*.authors",
}
HANDOUT = HandoutPlaces(
    tuple(
        f"*statement/problem{language}.{kind}"
        for language in (".en", "*")
        for kind in ("pdf", "md", "tex")
    ),
    ("attachments",),
    ("data/sample/*",),
)


def recognises(package: Package) -> bool:
    return package.has("problem.yaml")


def load(package: Package) -> Task:
    problem = package.manifest("problem.yaml")
    version = problem["problem_format_version"].choice((*LEGACY_VERSIONS, *NEW_VERSIONS), "legacy")
    is_legacy = version in LEGACY_VERSIONS
    for key, known in (("type", TYPES), ("validation", VALIDATION_WORDS)):
        if unknown := set(problem[key].words()) - known:
            problem[key].refuse(f"has {min(unknown)!r}, a kind of task that we lack")
    words = {*problem["type"].words(), *problem["validation"].words()}
    scored = "scoring" in words
    if problem["grading"]["objective"].text("max") != "max":
        problem["grading"]["objective"].refuse(
            "is not max; we only judge scores that are maximised"
        )

    name = problem["name"]
    if isinstance(name.value, dict):
        name = name["en"] | next(iter(name.items().values()), name["en"])
    limits, time_rule = _limits(package, problem["limits"], is_legacy)
    task = Task(
        name=short_name(Field(None, ""), package.root.name),
        title=name.text(""),
        format="Kattis",
        type=Batch(),
        limits=limits,
        time_rule=time_rule,
        checker=WordComparison(),
        pythons=("pypy3", "python3"),
        decimals=6,
        meant_for_cms=False,
    )
    task = with_included_files(task, package)
    cases = Cases(package, problem["validator_flags"].words())
    task = _with_groups(task, cases, is_legacy, scored, "score" in words)
    task = replace(task, authors=tuple(authors(package, task.subtasks, cases.indexes)))
    if "submit-answer" in words:
        task = replace(task, cases=tuple(map(_taking_a_file, task.cases)), time_rule=None)
    _refuse_constants(package, problem["constants"])

    folders = ["output_validators", "output_validator"]
    if not is_legacy:
        folders.reverse()
    folder = next(filter(package.names_in, folders), folders[0])
    is_custom = "custom" in words if is_legacy else bool(package.names_in(folder))
    if not (is_custom or words & {"interactive", "multi-pass"}):
        _check_comparison_flags(package, task)
        return task
    validator = CheckerProgram(
        only_program_in(package, folder, "output validator"),
        CheckerProtocol.KATTIS,
        may_score="score" in words if is_legacy else scored,
        must_score="score" in words,
    )
    if "interactive" in words:
        task = replace(task, type=Interactive(validator))
    else:
        task = replace(task, checker=validator)
    if "multi-pass" in words:
        passes = problem["limits"]["validation_passes"].whole(2, 2, 1000)
        return replace(task, type=MultiPass(task.type, passes))
    return task


def _limits(package: Package, stated: Field, is_legacy: bool) -> tuple[Limits, TimeRule | None]:
    time = stated["time_limit"]
    domjudge = package.manifest("domjudge-problem.ini", optional=True)
    for key in ("special_run", "special_compare", "special_compare_args"):
        if domjudge[key].text(""):
            domjudge[key].refuse("is for a program on the DOMjudge server, which we lack")
    if not time.is_set and package.has(".timelimit"):  # DOMjudge's two ways to state it
        time = Field(package.text(".timelimit").strip(), package.where(".timelimit"))
    time |= domjudge["timelimit"]
    limits = Limits(
        time.number(UNSTATED_SECONDS, 0.001, 3600),
        int(stated["memory"].number(1024, 1, 1 << 20) * MIB),
        int(stated["output"].number(8, 0.001, 1024) * MIB),
        stated["compilation_time"].number(60, 1, 3600),
        stated["validation_time"].number(60, 0.001, 3600),
    )
    factor = stated["time_multiplier"] | stated["time_multipliers"]["ac_to_time_limit"]
    step = stated["time_resolution"].number(1, 0.001, 3600)
    return limits, None if time.is_set else TimeRule(
        factor.number(5 if is_legacy else 2, 1, 1000), step
    )


def _with_groups(
    task: Task, cases: Cases, is_legacy: bool, scored: bool, validator_scores: bool
) -> Task:
    """Add the cases and groups. Packages mix the revisions, so the files that are there decide."""
    package = cases.package
    folders = ["data", "data/sample", "data/secret"]
    folders += [f"data/{name}" for name in cases.groups_of_secret()]

    def has_any(file: str) -> bool:
        return any(package.has(f"{folder}/{file}") for folder in folders)

    if has_any("test_group.yaml") or not (is_legacy or has_any("testdata.yaml")):
        new = NewGroups(cases, scored=scored)
        task = replace(task, subtasks=tuple(new.subtasks), rule=new.rule, max_score=new.max_score)
    else:
        old = LegacyGroups(cases, scored=scored, validator_scores=validator_scores)
        grader = only_program_in(package, "graders", "grader") if old.has_custom_grader else None
        tree = GroupTree(old.root, scored, grader)
        task = replace(task, subtasks=tuple(old.subtasks), tree=tree, max_score=old.max_score)
    return replace(task, cases=tuple(cases.all))


def _taking_a_file(case: Case) -> Case:
    stem = case.name.rpartition("/")[2]
    names = (f"{stem}.out", f"{stem}.ans", f"{stem}.txt", f"output_{stem}.txt")
    return replace(case, output_names=names, output_only=True)


def _check_comparison_flags(package: Package, task: Task) -> None:
    for flags in {case.checker_arguments for case in task.cases}:
        try:
            WordRules.from_flags(flags)
        except ValueError as error:
            package.refuse(str(error))


def _refuse_constants(package: Package, constants: Field) -> None:
    if not constants.is_set:
        return
    names = "|".join(map(re.escape, constants.items()))
    for folder in ("output_validator", "include", "submissions"):
        for file in package.files_under(folder):
            if use := re.search(rf"\{{\{{({names})[.\w]*\}}\}}", package.head(f"{folder}/{file}")):
                package.refuse(f"{folder}/{file} uses the constant {use[0]}, and we fill in none")
