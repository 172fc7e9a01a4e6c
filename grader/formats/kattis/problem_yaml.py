"""Loads a Kattis problem package, described by problem.yaml."""

import re
from dataclasses import replace
from functools import partial

from grader.formats.handouts import HandoutPlaces
from grader.formats.kattis.data_folder import VALIDATOR_KEYS, DataFolder
from grader.formats.kattis.example_submissions import read_submissions
from grader.formats.kattis.input_validators import input_validator_calls
from grader.formats.kattis.legacy_groups import LEGACY_KEYS, LegacyGroups
from grader.formats.kattis.new_groups import GroupScoring, NewGroups
from grader.formats.kattis.program_layout import (
    language_for_kattis_name,
    load_single_program,
    with_included_files,
)
from grader.formats.manifests import Field, first_present_key
from grader.formats.package import UNSTATED_SECONDS, Package, safe_short_name
from grader.task.cases import Case
from grader.task.programs import KATTIS_COMPARISON, CheckerProgram, CheckerProtocol
from grader.task.score_rules import GroupTree, Scoring
from grader.task.task import MIB, Assumption, Limits, Provenance, SolutionRules, Task, TimeLimitRule
from grader.tasktypes.interactive import Interactive
from grader.tasktypes.multi_pass import MultiPass
from grader.tasktypes.task_type import Batch

LEGACY_VERSIONS = ("legacy", "legacy-icpc")
NEW_VERSIONS = ("2023-07-draft", "2023-07", "2025-09-draft", "2025-09")
TYPES = {"pass-fail", "scoring", "interactive", "multi-pass", "submit-answer"}
VALIDATION_WORDS = {"default", "custom", "interactive", "score", "multi-pass"}
DRAFT_VALIDATION_WORDS = {"scoring": "score", "multipass": "multi-pass"}
HARMLESS = {
    "problem.yaml": (
        "uuid version author credits source source_url license rights_owner embargo_until keywords"
        " constants"  # their uses are refused
        " grading.show_test_data_groups scoring.show_test_data_groups"
        " limits.time_safety_margin limits.time_multipliers.time_limit_to_tle"  # for the authors
        # Exceeding this grader's limits is an error.
        " limits.validation_memory limits.validation_output"
        " limits.validation_passes"  # unused unless the task is multi-pass
    ),
    "domjudge-problem.ini": "name short-name externalid probid color points allow_*",
    "data/*": (
        "input_validator_flags input_validator_args input_validators static_validator_args"
        " input_visualizer_args output_visualizer_args full_feedback hint desc description"
    ),
    "submissions/*": "*.authors *.model_solution",
}
MAKES_ANSWERS = False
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
    """Return whether the package is in the Kattis format."""
    return package.has_file("problem.yaml")


def load_task(package: Package) -> Task:
    """Read a task from problem.yaml and the folders next to it, such as data/ and submissions/."""
    problem = package.read_manifest("problem.yaml")
    version = problem["problem_format_version"].as_choice(
        (*LEGACY_VERSIONS, *NEW_VERSIONS), "legacy"
    )
    is_legacy = version in LEGACY_VERSIONS
    words = _read_task_type_words(problem)
    for objective in (problem["grading"]["objective"], problem["scoring"]["objective"]):
        if objective.as_text("max") != "max":
            objective.refuse(
                "is not 'max'", "only tasks where a higher score is better are supported"
            )

    name = problem["name"]
    if isinstance(name.value, dict):
        name = name["en"] | next(iter(name.items().values()), name["en"])
    limits, time_rule = _read_limits(package, problem["limits"], words, is_legacy)
    task = Task(
        name=safe_short_name(Field(None, ""), package.root.name),
        type=Batch(),
        limits=limits,
        time_rule=time_rule,
        checker=KATTIS_COMPARISON,
        provenance=Provenance(title=name.as_text(""), format="Kattis"),
        rules=SolutionRules(
            pythons=("pypy3", "python3"),
            meant_for_cms=False,
            languages=_allowed_languages(problem["languages"]),
        ),
        scoring=Scoring(decimals=6),
    )
    if not problem["allow_file_writing"].as_bool(True):
        remark = "is false, but we let solutions write files; check that yours writes none"
        package.warnings.append(problem["allow_file_writing"].format_message(remark))
    task = with_included_files(task, package)
    flags = problem["validator_flags"]
    if not flags.is_set and (flags := problem["output_validator_flags"]).is_set:  # as in Code Jam
        text = (
            f"Outputs are checked with {' '.join(flags.as_words())},"
            " though Kattis reads no such key"
        )
        task = task.with_assumptions(Assumption("tolerance", f"{text} in problem.yaml."))
    cases = DataFolder(package, flags.as_words())
    cases.warn_of_stray_cases()
    task, score_is_multiplier = _with_groups(
        task, cases, first_present_key(problem, "grading", "scoring"), is_legacy, words
    )
    task = replace(
        task,
        authors=tuple(read_submissions(package, task, cases.indexes, version)),
        toolkit=replace(
            task.toolkit, input_validators=partial(input_validator_calls, cases, task.subtasks)
        ),
    )
    if "submit-answer" in words:
        task = replace(task, cases=tuple(map(_as_output_only_case, task.cases)), time_rule=None)
    _refuse_constant_placeholders(package, problem["constants"], task)

    return _with_output_validator(task, package, words, is_legacy, score_is_multiplier)


def _with_output_validator(
    task: Task, package: Package, words: set[str], is_legacy: bool, score_is_multiplier: bool
) -> Task:
    """Return the task with its checker or interactor, which Kattis calls an output validator.

    The task is returned unchanged if the package uses none.
    """
    problem = package.read_manifest("problem.yaml")
    folders = ["output_validators", "output_validator"]
    if not is_legacy:
        folders.reverse()
    folder = next(filter(package.names_in, folders), folders[0])
    is_custom = "custom" in words or (not is_legacy and bool(package.names_in(folder)))
    if not (is_custom or words & {"interactive", "multi-pass"}):
        if package.names_in(folder):
            package.warnings.append(
                problem["validation"].format_message(f"is not custom, so {folder}/ is not used")
            )
        return task
    code = load_single_program(package, folder, "output validator")
    # The last drafts write the multiplier to score_multiplier.txt instead of score.txt.
    if any(
        "score_multiplier" in package.read_head(path)
        for path in (code.main, *code.companions.values())
    ):
        score_is_multiplier = False
    validator = CheckerProgram(
        code,
        CheckerProtocol.KATTIS,
        scores_out_of=1 if score_is_multiplier else None,
        may_score="score" in words if is_legacy else "scoring" in words,
        must_score="score" in words,
    )
    if "interactive" in words:
        task = replace(task, type=Interactive(validator))
    else:
        task = replace(task, checker=validator)
    if "multi-pass" in words:
        passes = problem["limits"]["validation_passes"].as_integer(2, 2, 1000)
        return replace(task, type=MultiPass(task.type, passes))
    return task


def _read_task_type_words(problem: Field) -> set[str]:
    """Return the words under `type` and `validation` in problem.yaml, such as "interactive".

    In early drafts of the format, `validation` is a mapping from such words to true or false.
    """
    words = set()
    for key, known in (("type", TYPES), ("validation", VALIDATION_WORDS)):
        stated = problem[key]
        if key == "validation" and isinstance(stated.value, dict):
            chosen = (word for word, value in stated.items().items() if value.as_bool(False))
            key_words = {"custom", *(DRAFT_VALIDATION_WORDS.get(word, word) for word in chosen)}
        else:
            key_words = set(stated.as_words())
        if unknown := key_words - known:
            stated.refuse(
                f"has {min(unknown)!r}, a task type that is not supported",
                f"use one of {', '.join(sorted(known))}",
            )
        words |= key_words
    return words


def _allowed_languages(codes: Field) -> tuple[str, ...]:
    """Convert the `languages` list in problem.yaml to our language keys. () means any language."""
    if codes.as_words() in ((), ("all",)):
        return ()
    keys = tuple(
        language.key for language in map(language_for_kattis_name, codes.as_words()) if language
    )
    return keys or codes.refuse(
        "names no language that we can build", "remove that key to allow all languages"
    )


def _read_limits(
    package: Package, stated: Field, words: set[str], is_legacy: bool
) -> tuple[Limits, TimeLimitRule | None]:
    time = stated["time_limit"]
    domjudge = package.read_manifest("domjudge-problem.ini", optional=True)
    for key in ("special_run", "special_compare", "special_compare_args"):
        name = domjudge[key].as_text("")
        is_shipped = key == "special_compare" and [name] == package.names_in("output_validators")
        if name and not (is_shipped and "custom" in words):
            domjudge[key].refuse(
                "needs a program that exists only on the DOMjudge server",
                "add that program to output_validators/ as a custom validator, and remove the key",
            )
    if not time.is_set and package.has_file(".timelimit"):  # DOMjudge's two ways to state it
        time = Field(package.read_text(".timelimit").strip(), package.display_path(".timelimit"))
    time |= domjudge["timelimit"]
    limits = Limits(
        time.as_number(UNSTATED_SECONDS, 0.001, 3600),
        int(
            package.note_if_unset("memory_limit", stated["memory"]).as_number(1024, 1, 1 << 20)
            * MIB
        ),
        int(stated["output"].as_number(8, 0.001, 1024) * MIB),
        stated["compilation_time"].as_number(60, 1, 3600),
        stated["validation_time"].as_number(60, 0.001, 3600),
        int(stated["compilation_memory"].as_number(2048, 1, 1 << 20) * MIB),
        int(stated["code"].as_number(None, 0.001) * 1024) if stated["code"].is_set else None,
    )
    factor = stated["time_multiplier"] | stated["time_multipliers"]["ac_to_time_limit"]
    step = stated["time_resolution"].as_number(1, 0.001, 3600)
    return limits, None if time.is_set else TimeLimitRule(
        factor.as_number(5 if is_legacy else 2, 1, 1000), step
    )


def _as_output_only_case(case: Case) -> Case:
    stem = case.name.rpartition("/")[2]
    names = (f"{stem}.out", f"{stem}.ans", f"{stem}.txt", f"output_{stem}.txt")
    return replace(case, output_names=names, output_only=True)


def _refuse_constant_placeholders(package: Package, constants: Field, task: Task) -> None:
    """Raise `GraderError` if a program or argument uses a {{name}}, which we do not fill in."""
    if not constants.is_set:
        return
    placeholder = re.compile(rf"\{{\{{({'|'.join(map(re.escape, constants.items()))})[.\w]*\}}\}}")
    arguments = {word for case in task.cases for word in (*case.arguments, *case.checker_arguments)}
    texts = {"data/": " ".join(arguments)}
    for folder in ("output_validator", "output_validators", "include", "submissions"):
        files = package.read_files(folder, lambda _: True)
        texts |= {f"{folder}/{name}": text.decode(errors="replace") for name, text in files.items()}
    for location, text in texts.items():
        if match := placeholder.search(text):
            package.refuse(
                f"{location} uses the constant {match[0]}, but constants are not supported",
                "replace it with its value from problem.yaml",
            )


LEGACY_SPELLINGS = ("input_validator_flags", "output_validator_flags")


def _with_groups(
    task: Task, cases: DataFolder, grading: Field, is_legacy: bool, words: set[str]
) -> tuple[Task, bool]:
    """Read the cases and test groups in data/, and return the task with them added.

    Also return whether the checker's score is a fraction of a case's points, and not the points.
    """
    scored = "scoring" in words
    if _uses_new_group_scoring(cases, is_legacy, scored):
        new = NewGroups(cases, scored=scored)
        subtasks, rule, max_score = tuple(new.subtasks), new.rule, new.max_score
        task = replace(
            task, subtasks=subtasks, scoring=replace(task.scoring, rule=rule, max_score=max_score)
        )
        return replace(task, cases=tuple(cases.collected)), new.score_is_multiplier
    old = LegacyGroups(cases, grading, scored=scored, validator_scores="score" in words)
    grader = (
        load_single_program(cases.package, "graders", "grader") if old.has_custom_grader else None
    )
    tree = GroupTree(old.root, scored, grader)
    task = replace(
        task,
        subtasks=tuple(old.subtasks),
        scoring=replace(task.scoring, tree=tree, max_score=old.max_score),
    )
    return replace(task, cases=tuple(cases.collected)), False


def _uses_new_group_scoring(cases: DataFolder, is_legacy: bool, scored: bool) -> bool:
    """Return whether the test groups use the scoring of the 2025-09 format, not the legacy one.

    Real packages mix the two formats, so the keys in their files outweigh the version they declare.
    """
    has_new_keys, legacy_settings = _scan_group_settings(cases)
    if has_new_keys and (scored or not legacy_settings):
        for key, setting in legacy_settings.items():
            if key not in ("on_reject", "range") and setting.value != "default":
                setting.refuse(
                    "is from the legacy Kattis format, but other groups use the new format",
                    "use one format for all groups",
                )
        return True
    has_new_file = any(name.endswith("/test_group.yaml") for name in cases.package.manifests)
    spellings = (
        first_present_key(cases.read_settings(name), *LEGACY_SPELLINGS)
        for name in cases.group_folders()
    )
    is_legacy |= any(setting.is_set for setting in spellings)
    return not legacy_settings and (has_new_file or not is_legacy)


def _scan_group_settings(cases: DataFolder) -> tuple[bool, dict[str, Field]]:
    """Look through the settings of every test group for signs of the format's version.

    Return whether any group has a scoring key of the 2025-09 format, and the legacy keys found.
    """
    has_new_keys, legacy_settings = False, {}
    for folder in cases.group_folders():
        settings = cases.read_settings(folder)
        if (static := settings["static_validation_score"]).is_set:
            static.refuse(
                "needs a static validator, a program that scores source code, which is not"
                " supported"
            )
        # Mark these keys as read, so that they are not reported in a folder with no case.
        first_present_key(settings, *VALIDATOR_KEYS, "args")
        has_new_keys |= GroupScoring.from_settings(settings).first_set_field.is_set
        for key in LEGACY_KEYS:
            if settings[key].is_set and not isinstance(settings[key].value, dict):
                legacy_settings[key] = settings[key]
    return has_new_keys, legacy_settings
