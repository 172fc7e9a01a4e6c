"""Exports a task or a contest for CMS, in the task.yaml layout that CMS calls Italian."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from grader.common.text import format_shell_command
from grader.export import checker_adapters
from grader.export.checker_adapters import CheckerSources
from grader.export.contents import collect_common_materials, describe_languages_without_grader
from grader.export.identifiers import to_legal_id
from grader.export.rounding import decimals_needed, round_keeping_total
from grader.export.scripts import build_sources
from grader.export.writer import (
    Content,
    Executable,
    PackageFile,
    PackageMaterials,
    ScoredGroup,
    UnsupportedFeatureError,
    to_yaml,
)
from grader.formats.program_sources import CODE_FIRST
from grader.judge.session import Session
from grader.languages import languages_for
from grader.languages.c.c_family import CFamily
from grader.system.host import require_unix, system
from grader.task.programs import CheckerProtocol
from grader.task.score_rules import ScoreRule
from grader.task.task import MIB, Task

NAME = "CMS"
# CMS's loader accepts only files with these endings next to a grader.
HEADER_ENDINGS = (".h", "lib.pas")


def collect_materials(session: Session, pdf: bytes | None) -> PackageMaterials:
    """Collect the task's files and settings for CMS, or raise `UnsupportedFeatureError`."""
    task = session.task
    files = dict(_collect_grader_files(task))
    materials, checker = collect_common_materials(session, CheckerProtocol.CMS, pdf)
    files |= _build_checker_files(checker, session) if checker else {}
    for name, text in list(materials.solutions.items())[:1]:  # dreaming grade uses it; CMS does not
        files[f"sol/solution{Path(name).suffix}"] = text
    streams = task.streams
    settings = {
        "infile": "" if streams.stdin else streams.input_names[0],
        "outfile": "" if streams.stdout else streams.output_name,
        "score_mode": task.scoring.score_mode,
    }
    return replace(materials, files=files, settings=settings)


def _collect_grader_files(task: Task) -> Iterator[tuple[str, Content]]:
    """Yield the path and content of each grader file, such as sol/grader.cpp and its headers."""
    for suffix, stub in task.rules.stubs.items():
        sources = [name for name in stub.files if languages_for(Path(name))]
        is_linked = isinstance(languages_for(Path(f"grader{suffix}"))[0], CFamily)
        driver = stub.driver or next(iter(sources), "")
        if not driver or (stub.is_included and not is_linked):
            raise UnsupportedFeatureError(
                f"{suffix} solutions need library files, but CMS can add only one grader source"
                " and its headers"
            )
        yield f"sol/grader{suffix}", stub.files[driver]
        for name in stub.files.keys() - {driver}:
            if "/" in name or not name.endswith(HEADER_ENDINGS):
                raise UnsupportedFeatureError(
                    f"the grader needs {name}, but CMS takes only one source and its headers",
                    f"paste that file's code into {driver}",
                )
            yield f"sol/{name}", stub.files[name]
            # The grader itself may hold secrets, so contestants get only its headers.
            yield from [(f"att/{name}", stub.files[name])] * name.endswith(".h")


def _build_checker_files(sources: CheckerSources, session: Session) -> dict[str, Content]:
    """Return the files of check/: the checker as one executable, and any sources to rebuild it."""
    main = sources.main
    if main.suffix == ".py" and len(sources.files) == 1:
        return {"check/checker": Executable(b"#!/usr/bin/env python3\n" + sources.files[main.name])}
    if main.suffix in (".py", ".java"):
        raise UnsupportedFeatureError(
            f"the checker {main} cannot be made into one executable file",
            checker_adapters.CHECKER_REMEDY,
        )
    data = [name for name in sources.files if not name.endswith(CODE_FIRST)]
    if data:
        raise UnsupportedFeatureError(
            f"the checker needs the data file {data[0]}", "put that data in the checker's source"
        )
    require_unix("the build of a checker for CMS")
    if not system.has_supervisor:
        session.listener.warn(
            "check/checker was not built for Linux, which CMS needs; compile it again on the CMS"
            " server from the sources in check/src"
        )
    program = Executable(build_sources("checker", sources, session.workspace).read_bytes())
    return {"check/checker": program} | {
        f"check/src/{name}": text for name, text in sources.files.items()
    }


def package_files(task: Task, materials: PackageMaterials) -> Iterator[PackageFile]:
    """Yield the path and content of each file of a CMS task folder."""
    yield "task.yaml", to_yaml(_task_yaml_fields(task, materials))
    for index, case in enumerate(task.cases):
        yield f"input/input{index}.txt", case.read_input()
        yield f"output/output{index}.txt", case.answer.read_bytes()
    yield from materials.files.items()
    if materials.statement_pdf:
        yield "statement/statement.pdf", materials.statement_pdf


def _task_yaml_fields(task: Task, materials: PackageMaterials) -> dict[str, object]:
    score_type, parameters = _score_type_and_parameters(task, materials.groups)
    return {
        "name": task.name,
        "title": materials.title,
        "primary_language": "en",
        "time_limit": task.limits.cpu_seconds,
        "memory_limit": math.ceil(task.limits.memory_bytes / MIB),
        "infile": "",
        "outfile": "",
        "n_input": len(task.cases),
        "score_type": score_type,
        "score_type_parameters": parameters,
        "score_mode": "max_subtask",
        "score_precision": _score_precision(task, materials.groups),
        "token_mode": "disabled",
        "public_testcases": "all",
        **materials.settings,
    }


def _is_plain_sum(task: Task, groups: Sequence[ScoredGroup]) -> bool:
    """Return whether each case earns an equal share of the points (CMS's score type "Sum")."""
    return [(group.rule, len(group.cases)) for group in groups] == [
        (ScoreRule.SUM, len(task.cases))
    ]


def _to_cms_subtasks(groups: Sequence[ScoredGroup]) -> list[ScoredGroup]:
    """Convert the groups to CMS subtasks, which are scored as a whole.

    A group in which each case earns its own points becomes one subtask per case.
    """
    subtasks = []
    for group in groups:
        if group.rule is ScoreRule.SUM:
            share = group.points / len(group.cases)
            subtasks += [ScoredGroup(group.name, share, (index,)) for index in group.cases]
        else:
            subtasks.append(group)
    return subtasks


def _score_precision(task: Task, groups: Sequence[ScoredGroup]) -> int:
    """Return the number of decimals to write as score_precision in task.yaml.

    CMS rounds each subtask's points before adding them, so too few decimals would change the total.
    """
    if _is_plain_sum(task, groups):
        return task.scoring.decimals
    return decimals_needed(
        [subtask.points for subtask in _to_cms_subtasks(groups)], task.scoring.decimals
    )


def _score_type_and_parameters(task: Task, groups: Sequence[ScoredGroup]) -> tuple[str, object]:
    """Return the values of score_type and score_type_parameters for task.yaml."""
    if _is_plain_sum(task, groups):
        return "Sum", groups[0].points / len(task.cases)
    subtasks = _to_cms_subtasks(groups)
    exact = [subtask.points for subtask in subtasks]
    total = round(math.fsum(exact), task.scoring.decimals)
    # Subtasks can overlap only if they are regexes over the loader's case names: 000, 001, ...
    patterns = ["|".join(f"{index:03d}" for index in subtask.cases) for subtask in subtasks]
    rounded = round_keeping_total(exact, total, _score_precision(task, groups))
    parameters = [[points, f"^({names})$"] for points, names in zip(rounded, patterns, strict=True)]
    is_product = any(group.rule is ScoreRule.PRODUCT for group in groups)
    return "GroupMul" if is_product else "GroupMin", parameters


def import_warnings(task: Task, materials: PackageMaterials, folder: Path) -> Iterator[str]:
    """Yield warnings about what the user must check or set in CMS after the import."""
    if graded := [Path(name).suffix for name in materials.files if name.startswith("sol/grader.")]:
        yield (
            f"there is no grader for {describe_languages_without_grader(graded)}. CMS cannot judge"
            " a"
            " submission in those languages, so do not allow them in the contest"
        )
    if task.rules.pythons[0] != "python3":
        yield "the time limit assumes that Python runs under PyPy, so allow PyPy in CMS"
    is_split = any(group.rule is ScoreRule.SUM or "-" in group.name for group in materials.groups)
    is_sum = _is_plain_sum(task, materials.groups)
    if is_split and not is_sum and task.scoring.score_mode == "max_subtask":
        yield (
            "each case with its own points becomes a subtask in CMS, so a contestant's best"
            " result on each such case counts, even from different submissions"
        )


def import_instructions(folder: Path, materials: PackageMaterials) -> list[str]:
    """Return the lines to print that tell the user how to import the task into CMS."""
    skip_statement = [] if materials.statement_pdf else ["--no-statement"]
    command = ["cmsImportTask", "-L", "italy_yaml", *skip_statement, str(folder.absolute())]
    return ["Import it into CMS with:", f"  {format_shell_command(*command)}"]


def contest_package_files(
    name: str, tasks: Sequence[tuple[Task, PackageMaterials]]
) -> Iterator[PackageFile]:
    """Yield the path and content of contest.yaml and of every task's files.

    The contest's start time, end time and users are left for the user to set in CMS.
    """
    contest = {
        "name": to_legal_id(name),
        "description": name,
        "tasks": [task.name for task, _ in tasks],
        "token_mode": "disabled",
        "score_precision": max(
            _score_precision(task, materials.groups) for task, materials in tasks
        ),
    }
    yield "contest.yaml", to_yaml(contest)
    for task, materials in tasks:
        yield from ((f"{task.name}/{path}", text) for path, text in package_files(task, materials))


def contest_import_instructions(folder: Path, materials: Sequence[PackageMaterials]) -> list[str]:
    """Return the lines to print that tell the user how to import the contest into CMS."""
    skip = [] if all(task.statement_pdf for task in materials) else ["--no-statements"]
    command = ["cmsImportContest", "-L", "italy_yaml", "-i", *skip, str(folder.absolute())]
    return [
        "Import it into CMS, and set its times and users there:",
        f"  {format_shell_command(*command)}",
    ]
