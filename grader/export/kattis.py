"""A problem package in the Kattis format ("legacy" version), which DOMjudge reads too."""

import math
import os
import re
import uuid
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from grader.common.text import shell_line
from grader.export import checker_adapters, scripts
from grader.export.contents import ANY_INPUT, common_materials, languages_without_grader
from grader.export.identifiers import legal_id
from grader.export.rounding import apportion
from grader.export.validator_scripts import input_validator_files
from grader.export.writer import (
    Content,
    InexpressibleError,
    Link,
    Materials,
    PackageFile,
    ScoredGroup,
    to_yaml,
)
from grader.judge.session import Session
from grader.languages import languages_for
from grader.languages.c.c_family import CFamily
from grader.scoring.points import round_points
from grader.system.host import system
from grader.task.programs import CheckerProtocol
from grader.task.score_rules import Rule
from grader.task.task import MIB, Task

NAME = "Kattis"
FOLDER_NAME = re.compile(r"[a-z0-9]+")
DOMJUDGE_JVM_BYTES = 128 * MIB
GRADER_DECIMALS = 6  # to which Kattis's default grader rounds the score of each group


def materials_of(session: Session, pdf: bytes | None) -> Materials:
    """Gather what Kattis needs of a task, or raise `InexpressibleError`."""
    task, settings = session.task, dict[str, object]()
    if not (task.streams.stdin and task.streams.stdout):
        remedy = "set input_file to stdin and output_file to stdout in dreaming.yaml"
        raise InexpressibleError("solutions that open files", remedy)
    graders = _graders(task)
    files = {name: text for its in graders.values() for name, text in its.items()}
    materials, checker = common_materials(session, CheckerProtocol.KATTIS, pdf)
    if checker:
        folder = _output_validator(checker, session)
        files |= {f"output_validators/checker/{name}": text for name, text in folder.items()}
        settings["validation"] = "custom score" if materials.checker_scores else "custom"
    if flags := checker.arguments if checker else checker_adapters.arguments_of(task):
        settings["validator_flags"] = " ".join(flags)
    solutions = {
        name: text
        for name, text in materials.solutions.items()
        if Path(name).suffix in graders or not task.rules.needs_stub
    }
    if task.rules.needs_stub or not graders.keys() >= task.rules.stubs.keys():
        session.listener.warn(
            f"the package has no grader for {languages_without_grader(graders)}, so do not allow"
            " those in the contest"
        )
    if graders:
        session.listener.warn("DOMjudge ignores include/, and so cannot use the grader")
    if validators := input_validator_files(session, materials):
        files |= {f"input_validators/{name}": content for name, content in validators.items()}
        materials = replace(materials, validator=None)
    return replace(materials, files=files, settings=settings, solutions=solutions)


def _output_validator(checker: scripts.Sources, session: Session) -> scripts.ProgramFolder:
    """Return the files of the output validator, after making sure that they build."""
    folder = scripts.output_validator_folder(checker)
    if "build" in folder and system.is_unix:
        scripts.check_build_script("checker", folder, session.workspace)
    else:
        scripts.build_sources("checker", checker, session.workspace)
    return folder


def _graders(task: Task) -> dict[str, dict[str, Content]]:
    """Return the files for include/, by each language's suffix. Kattis just builds them too."""
    found: dict[str, dict[str, Content]] = {}
    for suffix, stub in task.rules.stubs.items():
        language = languages_for(Path(f"grader{suffix}"))[0]
        if stub.is_included or isinstance(language, CFamily):
            folder = f"include/{language.kattis_folder or language.key}"
            found[suffix] = {f"{folder}/{name}": text for name, text in stub.files.items()}
    if task.rules.stubs and not found:
        raise InexpressibleError("a grader in another language than C or C++")
    return found


def entries(task: Task, materials: Materials) -> Iterator[PackageFile]:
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
    yield from _data(task, materials)


def _data(task: Task, materials: Materials) -> Iterator[PackageFile]:
    groups = [each for each in materials.groups if each.points or each.cases != materials.samples]
    exact = [group.points for group in groups]
    total = round_points(math.fsum(exact), task.scoring.decimals)
    rounded = apportion(exact, total, GRADER_DECIMALS)
    groups = [replace(group, points=points) for group, points in zip(groups, rounded, strict=True)]

    def worth(points: float) -> dict[str, object]:
        flags = {"output_validator_flags": str(points)} if materials.checker_scores else {}
        return {"accept_score": points, **flags}

    yield _group("data", total, "continue", grader_flags="ignore_sample")
    yield _group("data/sample", 0, "continue", **worth(0), grader_flags="first_error")
    yield _group(
        "data/secret", total, "continue", grader_flags="first_error accept_if_any_accepted"
    )
    for group in groups:
        is_sum = group.rule is Rule.SUM
        yield _group(
            _folder_of(group),
            group.points,
            "continue" if is_sum else "break",
            **worth(group.points / len(group.cases) if is_sum else group.points),
            grader_flags="sum accept_if_any_accepted" if is_sum else "min",
            input_validator_flags=group.name,
        )
    digits, members = len(str(len(task.cases))), [set(each.cases) for each in groups]
    for index, case in enumerate(task.cases):
        name = f"{index + 1:0{digits}d}-{re.sub(r'[^A-Za-z0-9_-]+', '_', case.name)[:100]}"
        places = [
            f"{_folder_of(g)}/{name}"
            for g, its in zip(groups, members, strict=True)
            if index in its
        ]
        if index in materials.samples:
            places.insert(0, f"data/sample/{name if materials.samples[1:] else 'sample'}")
        for suffix, content in ((".in", case.read_input()), (".ans", case.answer.read_bytes())):
            for place in places:  # problemtools refuses a link between groups with other flags
                is_link = place != places[0] and not materials.checker_scores
                yield place + suffix, Link(places[0] + suffix) if is_link else content


def _folder_of(group: ScoredGroup) -> str:
    return f"data/secret/subtask{group.name}"


def _group(folder: str, points: float, on_reject: str, **fields: object) -> PackageFile:
    settings = {"on_reject": on_reject, "range": f"0 {points}", **fields}
    return f"{folder}/testdata.yaml", to_yaml(settings)


def warnings(task: Task, materials: Materials, folder: Path) -> Iterator[str]:
    if task.limits.memory_bytes <= DOMJUDGE_JVM_BYTES:
        yield (
            f"DOMjudge reserves {DOMJUDGE_JVM_BYTES // MIB} MiB for the JVM, so at"
            f" {task.limits.memory_bytes / MIB:g} MiB one Java submission raises an internal error"
            " that disables Java for the contest, and PyPy may not start. If you allow either,"
            " export with --memory-limit 256"
        )
    yield "DOMjudge 8.3 and 9.0 ignore subtasks: there a solution must pass every case"
    if materials.checker_scores:
        yield (
            "DOMjudge 8.3 ignores a checker that gives partial scores. For that version, change"
            " 'custom score' to 'custom' in problem.yaml"
        )
    if materials.validator == ANY_INPUT:
        yield "the package's input validator accepts anything"
    if not materials.source:
        yield "the package's statement in TeX is only a title"
    if not materials.solutions:
        yield "verifyproblem needs a right solution in submissions/accepted, and we found none"
    if not FOLDER_NAME.fullmatch(folder.resolve().name):
        yield "verifyproblem wants the folder's name in lower-case letters and digits only"


def instructions(folder: Path, source: Path) -> list[str]:
    """Return the commands that check and import the package. `source` is the task's download."""
    place = shell_line(str(folder.absolute()))
    # DOMjudge takes the problem's id from the name of the zip, and drops all but ASCII from it.
    parent, name = os.path.split(os.path.abspath(folder))
    path = Path(parent, f"{legal_id(name)}.zip")
    if path.resolve() == source.resolve():  # which the command would delete
        path = path.with_stem(f"{path.stem}-export")
    archive = shell_line(str(path))
    return [
        "Check it with Kattis's problemtools:",
        f"  verifyproblem {place}",
        "Import it into DOMjudge, with your own API_URL and contest CID:",
        # zip adds to an archive that exists, which would keep an earlier export's cases.
        f"  rm -f {archive} && (cd {place} && zip -qr {archive} .)",
        f'  http --check-status -b -f POST "$API_URL/contests/$CID/problems" zip@{archive}',
    ]
