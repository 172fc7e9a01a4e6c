"""Exports a task in the legacy Kattis package format, which DOMjudge also reads."""

import math
import os
import re
import uuid
from collections.abc import Iterator, Sequence, Set
from dataclasses import replace
from pathlib import Path

from grader.common.text import format_shell_command
from grader.export import checker_adapters, scripts
from grader.export.contents import (
    ACCEPT_ALL_VALIDATOR,
    collect_common_materials,
    describe_languages_without_grader,
)
from grader.export.identifiers import to_legal_id
from grader.export.rounding import round_keeping_total
from grader.export.validator_scripts import input_validator_files
from grader.export.writer import (
    Content,
    Link,
    PackageFile,
    PackageMaterials,
    ScoredGroup,
    UnsupportedFeatureError,
    to_yaml,
)
from grader.judge.session import Session
from grader.languages import languages_for
from grader.languages.c.c_family import CFamily
from grader.scoring.points import round_points
from grader.system.host import system
from grader.task.programs import CheckerProtocol
from grader.task.score_rules import ScoreRule
from grader.task.task import MIB, Task

NAME = "Kattis"
FOLDER_NAME = re.compile(r"[a-z0-9]+")
DOMJUDGE_JVM_BYTES = 128 * MIB
GRADER_DECIMALS = 6  # Kattis's default grader rounds each group's score to this


def collect_materials(session: Session, pdf: bytes | None) -> PackageMaterials:
    """Collect the task's files and settings for Kattis, or raise `UnsupportedFeatureError`."""
    task, settings = session.task, dict[str, object]()
    if not (task.streams.stdin and task.streams.stdout):
        remedy = "set input_file to stdin and output_file to stdout in dreaming.yaml"
        raise UnsupportedFeatureError(
            "the task's solutions read or write files, but Kattis uses only standard input and"
            " output",
            remedy,
        )
    graders = _collect_grader_files(task)
    files = {name: text for grader in graders.values() for name, text in grader.items()}
    materials, checker = collect_common_materials(session, CheckerProtocol.KATTIS, pdf)
    if checker:
        folder = _prepare_output_validator(checker, session)
        files |= {f"output_validators/checker/{name}": text for name, text in folder.items()}
        settings["validation"] = "custom score" if materials.checker_scores else "custom"
    if flags := checker.arguments if checker else checker_adapters.checker_arguments(task):
        settings["validator_flags"] = " ".join(flags)

    for warning in _grader_warnings(task, graders.keys()):
        session.listener.warn(warning)
    if validators := input_validator_files(session, materials):
        files |= {f"input_validators/{name}": content for name, content in validators.items()}
        materials = replace(materials, validator=None)
    return replace(
        materials,
        files=files,
        settings=settings,
        solutions=_buildable_solutions(task, materials, graders.keys()),
    )


def _buildable_solutions(
    task: Task, materials: PackageMaterials, suffixes: Set[str]
) -> dict[str, bytes]:
    """Return the solutions that Kattis will be able to build from the exported package.

    If the task needs a grader, these are the solutions in a language whose grader is exported.
    `suffixes` names those languages, as in ".cpp".
    """
    return {
        name: text
        for name, text in materials.solutions.items()
        if Path(name).suffix in suffixes or not task.rules.needs_stub
    }


def _grader_warnings(task: Task, suffixes: Set[str]) -> Iterator[str]:
    """Yield warnings that some languages have no grader, and that DOMjudge cannot use graders.

    `suffixes` names the languages whose grader is exported, as in ".cpp".
    """
    if task.rules.needs_stub or not suffixes >= task.rules.stubs.keys():
        yield (
            f"the package has no grader for {describe_languages_without_grader(suffixes)}, so do"
            " not allow"
            " those languages in the contest"
        )
    if suffixes:
        yield "DOMjudge ignores include/, the folder with the grader, so use this package on Kattis"


def _prepare_output_validator(checker: scripts.Sources, session: Session) -> scripts.ProgramFolder:
    """Return the files of the checker (an "output validator" in Kattis), after a trial build."""
    folder = scripts.output_validator_folder(checker)
    if "build" in folder and system.is_unix:
        scripts.check_build_script("checker", folder, session.workspace)
    else:
        scripts.build_sources("checker", checker, session.workspace)
    return folder


def _collect_grader_files(task: Task) -> dict[str, dict[str, Content]]:
    """Return each language's grader files, keyed by a suffix such as ".cpp".

    They go in the package's include/ folder, which Kattis compiles together with each solution.
    """
    files: dict[str, dict[str, Content]] = {}
    for suffix, stub in task.rules.stubs.items():
        language = languages_for(Path(f"grader{suffix}"))[0]
        if stub.is_included or isinstance(language, CFamily):
            folder = f"include/{language.kattis_folder or language.key}"
            files[suffix] = {f"{folder}/{name}": text for name, text in stub.files.items()}
    if task.rules.stubs and not files:
        raise UnsupportedFeatureError(
            "the grader is not in C or C++", "add a grader in one of those languages"
        )
    return files


def package_files(task: Task, materials: PackageMaterials) -> Iterator[PackageFile]:
    """Yield the path and content of each file of a Kattis package."""
    limits = task.limits
    yield (
        "problem.yaml",
        to_yaml(
            {
                "name": materials.title,
                "uuid": str(uuid.uuid5(uuid.NAMESPACE_OID, f"{materials.source}/{task.name}")),
                **({"source": materials.source} if materials.source else {}),
                "type": "scoring",
                "grading": {"show_test_data_groups": True},
                "limits": {
                    "memory": math.ceil(limits.memory_bytes / MIB),
                    "output": math.ceil(limits.output_bytes / MIB),
                },
                **materials.settings,
            }
        ),
    )
    # The format has no field for the time limit; DOMjudge reads this file.
    yield ".timelimit", f"{limits.cpu_seconds:g}\n".encode()
    yield "problem_statement/problem.en.tex", materials.statement_tex
    if materials.statement_pdf:
        yield "problem_statement/problem.pdf", materials.statement_pdf
    if materials.validator:
        yield "input_validators/validate.py", materials.validator
    for name, text in materials.solutions.items():
        yield f"submissions/accepted/{name}", text
    yield from materials.files.items()
    yield from _data_folder_files(task, materials)


def _data_folder_files(task: Task, materials: PackageMaterials) -> Iterator[PackageFile]:
    """Yield the files of data/: each group's testdata.yaml, then the cases."""
    groups = [
        group for group in materials.groups if group.points or group.cases != materials.samples
    ]
    exact = [group.points for group in groups]
    total = round_points(math.fsum(exact), task.scoring.decimals)
    rounded = round_keeping_total(exact, total, GRADER_DECIMALS)
    groups = [replace(group, points=points) for group, points in zip(groups, rounded, strict=True)]

    def score_settings(points: float) -> dict[str, object]:
        flags = {"output_validator_flags": str(points)} if materials.checker_scores else {}
        return {"accept_score": points, **flags}

    yield _make_testdata_yaml("data", total, "continue", grader_flags="ignore_sample")
    yield _make_testdata_yaml(
        "data/sample", 0, "continue", **score_settings(0), grader_flags="first_error"
    )
    yield _make_testdata_yaml(
        "data/secret", total, "continue", grader_flags="first_error accept_if_any_accepted"
    )
    for group in groups:
        is_sum = group.rule is ScoreRule.SUM
        yield _make_testdata_yaml(
            _group_folder_path(group),
            group.points,
            "continue" if is_sum else "break",
            **score_settings(group.points / len(group.cases) if is_sum else group.points),
            grader_flags="sum accept_if_any_accepted" if is_sum else "min",
            input_validator_flags=group.name,
        )
    yield from _case_files(task, materials, groups)


def _case_files(
    task: Task, materials: PackageMaterials, groups: Sequence[ScoredGroup]
) -> Iterator[PackageFile]:
    """Yield the path and content of each case's .in and .ans files, in every group of the case.

    A case in several groups is stored once and symlinked, unless the checker gives partial scores.
    """
    digits, members = len(str(len(task.cases))), [set(group.cases) for group in groups]
    for index, case in enumerate(task.cases):
        name = f"{index + 1:0{digits}d}-{re.sub(r'[^A-Za-z0-9_-]+', '_', case.name)[:100]}"
        paths = [
            f"{_group_folder_path(group)}/{name}"
            for group, indexes in zip(groups, members, strict=True)
            if index in indexes
        ]
        if index in materials.samples:
            paths.insert(0, f"data/sample/{name if materials.samples[1:] else 'sample'}")
        for suffix, content in ((".in", case.read_input()), (".ans", case.answer.read_bytes())):
            for path in paths:  # problemtools refuses links between groups with different flags
                is_link = path != paths[0] and not materials.checker_scores
                yield path + suffix, Link(paths[0] + suffix) if is_link else content


def _group_folder_path(group: ScoredGroup) -> str:
    return f"data/secret/subtask{group.name}"


def _make_testdata_yaml(
    folder: str, points: float, on_reject: str, **fields: object
) -> PackageFile:
    settings = {"on_reject": on_reject, "range": f"0 {points}", **fields}
    return f"{folder}/testdata.yaml", to_yaml(settings)


def import_warnings(task: Task, materials: PackageMaterials, folder: Path) -> Iterator[str]:
    """Yield warnings about what the user must check before using the package in a contest."""
    if task.limits.memory_bytes <= DOMJUDGE_JVM_BYTES:
        yield (
            f"DOMjudge reserves {DOMJUDGE_JVM_BYTES // MIB} MiB for the JVM, so at"
            f" {task.limits.memory_bytes / MIB:g} MiB one Java submission raises an internal error"
            " that disables Java for the contest, and PyPy may not start. If you allow either,"
            " export with --memory-limit 256"
        )
    yield "DOMjudge 8.3 and 9.0 ignore subtasks, so a solution must pass every case"
    if materials.checker_scores:
        yield (
            "DOMjudge 8.3 ignores a checker that gives partial scores. For that version, change"
            " 'custom score' to 'custom' in problem.yaml"
        )
    if materials.validator == ACCEPT_ALL_VALIDATOR:
        yield (
            "the package's input validator accepts anything; add checks to"
            " input_validators/validate.py"
        )
    if not materials.source:
        yield "the TeX statement has only a title; add the text to problem_statement/problem.en.tex"
    if not materials.solutions:
        yield "verifyproblem needs a correct solution; add one to submissions/accepted"
    if not FOLDER_NAME.fullmatch(folder.resolve().name):
        yield "verifyproblem needs a folder name that has only lower-case letters and digits"


def import_instructions(folder: Path, source: Path) -> list[str]:
    """Return the lines to print that tell the user how to check and import the package.

    `source` is the folder or archive that the task was read from. The commands must not delete it.
    """
    quoted_folder = format_shell_command(str(folder.absolute()))
    # DOMjudge takes the problem's id from the name of the zip, and drops all but ASCII from it.
    parent, name = os.path.split(os.path.abspath(folder))
    path = Path(parent, f"{to_legal_id(name)}.zip")
    if path.resolve() == source.resolve():  # the printed command would delete the download
        path = path.with_stem(f"{path.stem}-export")
    archive = format_shell_command(str(path))
    return [
        "Check it with Kattis's problemtools:",
        f"  verifyproblem {quoted_folder}",
        "Import it into DOMjudge, with your own API_URL and contest CID:",
        # zip adds to an archive that exists, which would keep an earlier export's cases.
        f"  rm -f {archive} && (cd {quoted_folder} && zip -qr {archive} .)",
        f'  http --check-status -b -f POST "$API_URL/contests/$CID/problems" zip@{archive}',
    ]
