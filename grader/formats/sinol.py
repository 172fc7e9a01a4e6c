"""Loads a sinol package, the format of the Polish olympiad and its judge SIO2."""

import posixpath
import re
import shlex
import tempfile
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from grader.common.errors import GraderError
from grader.common.fingerprints import file_digest
from grader.common.text import natural_sort_key
from grader.formats.handouts import HandoutPlaces
from grader.formats.manifests import Field
from grader.formats.package import (
    ASSUMED_MIB,
    ASSUMED_SECONDS,
    DEFAULT_OUTPUT_LIMIT_BYTES,
    MISSING_TEST_REMEDY,
    Package,
    limit_assumptions,
    safe_short_name,
)
from grader.formats.program_sources import (
    find_program,
    load_author_solution,
    load_program_with_code_only,
    load_program_with_nearby_files,
)
from grader.languages import all_languages, languages_for
from grader.languages.language import Language
from grader.task.cases import Case
from grader.task.labels import (
    ACCEPTED,
    ANY_VERDICT,
    FAILED,
    PARTIAL,
    WRONG,
    AuthorSolution,
    Expectation,
    ExpectationLevel,
)
from grader.task.programs import CheckerProgram, CheckerProtocol, ProgramFiles, ValidatorCall
from grader.task.score_rules import Rounding, ScoreRule, Scoring, Subtask
from grader.task.task import (
    MIB,
    Assumption,
    GraderFiles,
    InputWriter,
    Limits,
    Provenance,
    SolutionRules,
    Task,
)
from grader.task.toolkit import Toolkit
from grader.tasktypes.task_type import Batch

CONTEST_TYPES = ("default", "oi", "oij", "icpc")
# The supported languages, by sinol's name for each.
LANGUAGE_KEYS = {language.suffix[1:]: language for language in all_languages()}
TEST_NAME = re.compile(r"(\D*)(\d{1,6})(\w*)\.in")
# Runs the generator script in the in/ folder of a writable copy of the package.
SCRIPT_RUNNER = """#!/bin/sh
cp -RL task copy && chmod -R u+wx copy && mkdir copy/in && cd copy/in || exit
if head -n 1 {script} | grep -q '^#!'; then "$PWD"/{script}; else bash {script}; fi || exit
for input in *.in; do [ ! -f "$input" ] || mv -- "$input" ../..; done
"""
HARMLESS = {
    "config.yml": (
        "title_* sinol_latex_compiler sinol_static_tests sinol_total_score sinol_undocumented_*"
        " sinol_expected_scores.*.expected testrun_soc no_outgen"
    )
}
MAKES_ANSWERS = True
HANDOUT = HandoutPlaces(("doc/*zad-en.pdf", "doc/*zad.pdf", "doc/*zad.tex"), ("public", "dlazaw"))


def recognises(package: Package) -> bool:
    """Return whether the package has the folders of a sinol package: tests in in/, or prog/."""
    has_tests = any(map(TEST_NAME.fullmatch, package.names_in("in")))
    return has_tests or package.has_folder("prog")


def load_task(package: Package) -> Task:
    """Read a task from config.yml and the folders in/, out/ and prog/."""
    config = package.read_manifest("config.yml", optional=True)
    name = _find_task_id(package, config)
    if find_program(package, f"prog/{name}soc"):
        package.refuse(
            f"the task uses the interactor prog/{name}soc, but interactive sinol tasks are not"
            " supported"
        )
    kind = config["sinol_contest_type"]
    contest = kind.with_value(kind.as_text("default").lower()).as_choice(CONTEST_TYPES)
    seconds, memory_bytes = _read_test_limits([config, _read_makefile_limits(package)], "", "")
    task = Task(
        name=safe_short_name(Field(None, ""), name),
        type=Batch(),
        limits=Limits(seconds, memory_bytes, DEFAULT_OUTPUT_LIMIT_BYTES),
        authors=tuple(_read_author_solutions(package, config, name, is_scored=contest != "icpc")),
        provenance=Provenance(
            title=(config["title_en"] | config["title"]).as_text(""), format="sinol"
        ),
        rules=SolutionRules(meant_for_cms=False),
        scoring=Scoring(
            rounding=Rounding.UP, score_mode="max", slow_runs_earn_less=contest == "oi"
        ),
        toolkit=Toolkit(input_validators=partial(_input_validator_calls, package, name)),
    )
    task = _with_extra_solution_files(task, package, config)
    if checker := find_program(package, f"prog/{name}chk"):
        task = replace(
            task, checker=CheckerProgram(_load_program(package, checker), CheckerProtocol.SINOL)
        )
    if not package.generated and (writer := _find_input_generator(package, name)):
        config.mark_all_read()  # the config is read again once the tests exist
        subtasks = (
            Subtask(int(group), points.as_number())
            for group, points in config["scores"].items().items()
            if group.isdecimal()
        )
        return replace(
            task,
            subtasks=tuple(subtasks),
            input_writer=writer,
            provenance=replace(
                task.provenance,
                assumptions=_assumptions_for_missing_limits(
                    [config, _read_makefile_limits(package)], {"": 0}
                ),
            ),
        )
    task = _with_cases_and_subtasks(task, package, config, name)
    if contest == "icpc":
        cases = tuple(replace(case, subtasks=(1,)) for case in task.cases)
        return replace(
            task,
            cases=cases,
            subtasks=(Subtask(1, 100, "all cases", ScoreRule.ALL),),
            scoring=replace(task.scoring, max_score=100),
        )
    return task


def _find_task_id(package: Package, config: Field) -> str:
    """Return the task's short id, such as "abc", which starts names like abc1a.in."""
    matches = filter(None, map(TEST_NAME.fullmatch, package.names_in("in")))
    writers = (re.match(r"(\w+)ingen\.", file) for file in package.names_in("prog"))
    prefixes = Counter(match[1] for match in (*filter(None, writers), *matches))
    return config["sinol_task_id"].as_text(
        prefixes.most_common(1)[0][0] if prefixes else package.root.name
    )


def _load_program(package: Package, name: str) -> ProgramFiles:
    """Load a program from prog/, with the headers that it includes.

    All sinol packages use the same header oi.h. If this package lacks it, use the copy from another
    package in the same parent folder.
    """
    code = load_program_with_code_only(package, name)
    if "oi.h" in package.read_head(name) and "oi.h" not in code.companions:
        for header in sorted(package.root.parent.glob("*/prog/oi.h"))[:1]:
            if header.is_file() and not header.is_symlink():
                package.warnings.append(
                    f"{package.location} has no prog/oi.h, so {header} is used instead"
                )
                return replace(code, companions={**code.companions, "oi.h": header})
    return code


def _find_input_generator(package: Package, name: str) -> InputWriter | None:
    """Return the program that writes the test inputs, such as prog/abcingen.cpp, or None.

    If there is also a script prog/abcingen.sh, return the script, since it may run the program.
    """
    script = f"prog/{name}ingen.sh"
    if not package.has_file(script):
        source = find_program(package, f"prog/{name}ingen")
        return InputWriter(_load_program(package, source)) if source else None
    runner = Path(tempfile.mkdtemp(dir=package.scratch), "run")
    runner.write_text(SCRIPT_RUNNER.format(script=shlex.quote(f"../{script}")), "utf-8")
    code = load_program_with_nearby_files(package, script)
    files = {f"task/prog/{file}": path for file, path in code.companions.items()}
    files |= {
        f"task/{file}": package.real_path(file)
        for file in (script, "config.yml")
        if package.has_file(file)
    }
    has_tests = any(map(TEST_NAME.fullmatch, package.names_in("in")))
    return InputWriter(
        ProgramFiles(runner, {**files, "run": runner}), title=script, is_optional=has_tests
    )


def _input_validator_calls(package: Package, name: str, case: Case, _: int) -> list[ValidatorCall]:
    """Return the call of the input validator for `case`, or [] if the package has no validator.

    The validator gets the test's file name, such as abc1a.in, from which it learns the group.
    """
    source = find_program(package, f"prog/{name}inwer")
    return [ValidatorCall(_load_program(package, source), (f"{case.name}.in",))] if source else []


def _with_cases_and_subtasks(task: Task, package: Package, config: Field, name: str) -> Task:
    inputs, configs = _find_inputs(package, name), [config, _read_makefile_limits(package)]
    groups = {test: 0 if "ocen" in test else int(re.split(r"\D", test)[0]) for test in inputs}
    points = _read_group_points(package, config["scores"], sorted(set(groups.values())))
    counted_in = _dependent_groups(config["subtask_dependencies"], points)
    cases = []
    for test, input_file in inputs.items():
        answer = package.test_file_path(f"out/{name}{test}.out", MISSING_TEST_REMEDY)
        stored = package.real_path(f"in/{name}{test}.in")
        if (
            stored != input_file
            and stored.is_file()
            and file_digest(stored) != file_digest(input_file)
        ):
            package.missing_files[answer] = GraderError(
                f"{package.display_path(answer.name)} is out of date, because the generator now"
                " writes a different input",
                "generate the answers again",
            )
        limits = _limits_by_language(configs, test, str(groups[test]), task.limits)
        location, subtask_ids = (
            package.display_path(f"in/{name}{test}.in"),
            tuple(sorted(counted_in[groups[test]])),
        )
        cases.append(
            Case(name + test, location, input_file, answer, subtask_ids, limit_overrides=limits)
        )
    for key in ("time_limits", "memory_limits", "override_limits"):
        config[key].mark_all_read()  # they may be for other languages, or for groups with no test
    subtasks = (
        Subtask(group, score, f"group {group}" if group else "samples")
        for group, score in points.items()
    )
    return replace(
        task,
        subtasks=tuple(subtasks),
        cases=tuple(cases),
        scoring=replace(task.scoring, max_score=sum(points.values())),
        provenance=replace(
            task.provenance, assumptions=_assumptions_for_missing_limits(configs, groups)
        ),
    )


def _dependent_groups(dependencies: Field, groups: Collection[int]) -> dict[int, set[int]]:
    """Map each test group to the groups whose scores depend on its tests.

    If group 2 requires group 1, the result is {1: {1, 2}, 2: {2}}.
    """
    counted_in = {group: {group} for group in groups}
    for group, required_groups in dependencies.items().items():
        for required in required_groups.as_list():
            if not (group.isdecimal() and int(group) in groups and required.as_integer() in groups):
                required.refuse("names a group that has no test", "correct the group's number")
            counted_in[required.as_integer()].add(int(group))
    return counted_in


def _find_inputs(package: Package, name: str) -> dict[str, Path]:
    """Return the input files by test id. The id of "abc1a.in" in the task abc is "1a"."""
    files = {
        file: package.test_file_path(f"in/{file}", MISSING_TEST_REMEDY)
        for file in package.names_in("in")
        if file.endswith(".in")
    }
    written = {path.name: path for path in package.generated.iterdir()} if package.generated else {}
    files |= written
    inputs = {}
    for file in sorted(files, key=natural_sort_key):
        if test := re.fullmatch(rf"{re.escape(name)}(\d{{1,6}}(?:[^\W\d]\w*)?)\.in", file):
            inputs[test[1]] = files[file]
        else:
            package.warnings.append(
                f"{package.display_path(f'in/{file}')} is not judged;"
                f" give it a name like {name}1a.in"
            )
    for file in package.names_in("out"):  # an answer shows that its input is missing
        test = re.fullmatch(rf"{re.escape(name)}(\d{{1,6}}[a-z]*)\.out", file)
        if test and test[1] not in inputs and "ocen" not in test[1] and not written:
            inputs[test[1]] = package.test_file_path(f"in/{name}{test[1]}.in", MISSING_TEST_REMEDY)
    return inputs


def _read_group_points(package: Package, scores: Field, groups: Sequence[int]) -> dict[int, float]:
    """Return each group's points. If none are stated, 100 points are shared equally."""
    scored = [group for group in groups if group]
    if not scored:
        package.refuse("the folder in/ has no test that earns points", MISSING_TEST_REMEDY)
    points: dict[int, float] = dict.fromkeys(groups, 0)
    if not scores.value:  # the remainder goes to the last groups
        share, remainder = divmod(100, len(scored))
        return points | {
            group: share + (index < remainder) for index, group in enumerate(reversed(scored))
        }
    for group, stated in scores.items().items():
        if stated.as_number() and not (group.isdecimal() and int(group) in scored):
            stated.refuse("is for a group that has no test", MISSING_TEST_REMEDY)
    return points | {
        group: scores.items().get(str(group), scores[str(group)]).as_number() for group in scored
    }


def _read_makefile_limits(package: Package) -> Field:
    """Read the time and memory limits in makefile.in, which old packages use for settings."""
    text = package.read_text("makefile.in") if package.has_file("makefile.in") else ""
    values = dict(re.findall(r"(?m)^(TIME|MEM)LIMIT *= *(\d{1,9})\s", text))
    limits = {
        "time_limit": 1000 * int(values.get("TIME", 0)),
        "memory_limit": int(values.get("MEM", 0)),
    }
    return Field(
        {key: limit for key, limit in limits.items() if limit}, package.display_path("makefile.in")
    )


def _assumptions_for_missing_limits(
    configs: Sequence[Field], groups: Mapping[str, int]
) -> tuple[Assumption, ...]:
    time, memory = (
        any(
            not _find_limit(configs, kind, test, str(group)).is_set
            for test, group in groups.items()
        )
        for kind in ("time", "memory")
    )
    return tuple(
        replace(assumption, value=None)
        for assumption in limit_assumptions(time=time, memory=memory)
    )


def _find_limit(configs: Sequence[Field], kind: str, test: str, group: str) -> Field:
    """Return a test's limit from the first of `configs` that sets it. `kind` is "time" or "memory".

    Each config is searched for the test's own limit, then its group's, then the whole task's.
    """
    for config in configs:
        specific = config[f"{kind}_limits"].items()
        for limit in (specific.get(test), specific.get(group), config[f"{kind}_limit"]):
            if limit and limit.is_set:
                return limit
    return Field(None, "")


def _read_test_limits(configs: Sequence[Field], test: str, group: str) -> tuple[float, int]:
    milliseconds = _find_limit(configs, "time", test, group).as_number(
        ASSUMED_SECONDS * 1000, 1, 3.6e6
    )
    kibibytes = _find_limit(configs, "memory", test, group).as_number(
        ASSUMED_MIB * 1024, 1024, 2**30
    )
    return milliseconds / 1000, int(kibibytes * 1024)


def _limits_by_language(
    configs: Sequence[Field], test: str, group: str, task_limits: Limits
) -> dict[str, tuple[float, int]]:
    """Return a test's time limit in seconds and memory limit in bytes, for each language.

    The key "" is for all other languages. Return {} if the test just uses `task_limits`.
    """
    limits = {"": _read_test_limits(configs, test, group)}
    for key, overrides in configs[0]["override_limits"].items().items():
        if key in LANGUAGE_KEYS:
            # Inside override_limits, SIO2 lets the limit for all tests win over a group's limit.
            for_all = {name: overrides[name].value for name in ("time_limit", "memory_limit")}
            layers = [overrides.with_value(for_all), overrides, *configs]
            limits[LANGUAGE_KEYS[key].key] = _read_test_limits(layers, test, group)
    return (
        {}
        if set(limits.values()) == {(task_limits.cpu_seconds, task_limits.memory_bytes)}
        else limits
    )


def _with_extra_solution_files(task: Task, package: Package, config: Field) -> Task:
    """Return the task with the extra files that config.yml adds to solutions, such as a grader.

    An extra C or C++ source is linked with a solution only if extra_compilation_args names it.
    """

    def read(names: Sequence[str]) -> dict[str, bytes]:
        return {
            posixpath.basename(name): package.read_bytes(f"prog/{name}", 16 * MIB) for name in names
        }

    extra = read(config["extra_compilation_files"].as_words())
    arguments, execution = config["extra_compilation_args"].items(), config["extra_execution_files"]
    stubs = {}
    for key, language in LANGUAGE_KEYS.items():
        linked = _read_files_to_link(arguments[key]) if key in arguments else ()
        runtime = read(
            (execution[key] if isinstance(execution.value, dict) else execution).as_words()
        )
        files = _files_usable_without_linking(extra, language) | read(linked) | runtime
        if any(name.endswith(language.suffixes) for name in files) or (files and not arguments):
            mains = (name for name in linked if re.search(rb"\bmain\s*\(", files.get(name, b"")))
            stubs[language.suffix] = GraderFiles(next(mains, ""), files, is_included=bool(runtime))
    execution.mark_all_read()
    return replace(
        task, rules=replace(task.rules, stubs=stubs, needs_stub=bool(stubs and arguments))
    )


def _read_files_to_link(arguments: Field) -> tuple[str, ...]:
    """Return the file names in config.yml's extra_compilation_args for one language.

    Raise `GraderError` for a compiler option such as -O2, since only file names are supported.
    """
    if option := next((word for word in arguments.as_words() if word.startswith("-")), None):
        arguments.refuse(f"has the option {option}, but only file names are supported")
    return arguments.as_words()


def _files_usable_without_linking(
    files: Mapping[str, bytes], language: Language
) -> dict[str, bytes]:
    """Return the files that a solution can use without linking: headers, data and modules."""
    return {
        name: text
        for name, text in files.items()
        if not languages_for(Path(name))
        or (name.endswith(language.suffixes) and not language.has_parts)
    }


def _read_author_solutions(
    package: Package, config: Field, name: str, *, is_scored: bool
) -> Iterator[AuthorSolution]:
    scores: Mapping[str, Field] = config["sinol_expected_scores"].items()
    kinds = {
        "": ("correct", ACCEPTED | PARTIAL, ANY_VERDICT, ACCEPTED),
        "s": ("slow", ANY_VERDICT - WRONG, ANY_VERDICT, ANY_VERDICT),
        "b": ("wrong", ANY_VERDICT, FAILED | PARTIAL, ANY_VERDICT),
    }
    for file in package.names_in("prog"):
        match = re.fullmatch(rf"{re.escape(name)}([bs]?)(\d*)(_\w*)?\.\w+", file)
        if not (match and languages_for(Path(file))):
            continue
        is_model = not any(match.groups())
        label, permitted, required, expected = kinds[match[1]]
        expectation = Expectation(label, ExpectationLevel.WHOLE, (), permitted, required, expected)
        if file in scores and (points := scores[file]["points"]).is_set and is_scored:
            label = f"{points.as_number():g} points"
            expectation = Expectation(
                label, ExpectationLevel.WHOLE, score=(points.as_number(), points.as_number())
            )
        code = load_author_solution(package, f"prog/{file}")
        yield AuthorSolution(file, code, label, (expectation,), is_model, is_correct=not match[1])
    config["sinol_expected_scores"].mark_all_read()
