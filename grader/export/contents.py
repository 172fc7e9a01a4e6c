"""What any batch task gives to an exported package, and what no package can say of it."""

import contextlib
import re
from collections.abc import Collection, Iterator
from dataclasses import replace
from pathlib import Path

from grader.common.errors import GraderError
from grader.export import checker_adapters
from grader.export.checker_adapters import CheckerSources
from grader.export.groups import Part, Scorer, with_parts
from grader.export.writer import InexpressibleError, Materials, ScoredGroup, members_of
from grader.judge.selection import refuse_absent_cases
from grader.judge.session import Session
from grader.languages import all_languages, languages_for
from grader.submissions.solutions import model_authors
from grader.task.programs import CheckerProgram, CheckerProtocol
from grader.task.task import Task
from grader.tasktypes.group_grader import GroupGrader
from grader.tasktypes.task_type import Batch
from grader.tasktypes.worker_context import WorkerContext

ANY_INPUT = b"""#!/usr/bin/env python3
# This accepts any input. Write the task's own rules here.
raise SystemExit(42)
"""
TEX_WORDS = {"\\": r"\textbackslash{}", "^": r"\^{}", "~": r"\~{}"}


def refuse_settings(task: Task) -> None:
    """Refuse what neither judge has a setting for. Nothing has to be run for that."""
    if not isinstance(task.type, Batch) or task.takes_outputs:
        raise InexpressibleError(f"its type, {task.type_name}", "export takes only batch tasks")
    if any(case.own_limits for case in task.cases):
        remedy = "give one of each with --time-limit and --memory-limit"
        raise InexpressibleError("limits that differ between its cases or languages", remedy)
    grader_files = {name for stub in task.rules.stubs.values() for name in stub.files}
    if shared_files := task.rules.shared_files.keys() - grader_files:
        raise InexpressibleError(f"files that every solution gets, such as {min(shared_files)}")
    lacking = {
        "points that fall with the running time": task.scoring.slow_runs_earn_less,
        "a case's arguments or files": any(each.arguments or each.files for each in task.cases),
        "the token that an output must start with": task.streams.token,
    }
    for what in filter(lacking.get, lacking):
        raise InexpressibleError(what)


def common_materials(
    session: Session, judge: CheckerProtocol, pdf: bytes | None
) -> tuple[Materials, CheckerSources | None]:
    """Return all but the judge's own files, and the checker unless the judge's own will do."""
    refuse_absent_cases(session.task, session.task.cases)
    session.derive_final_time_limit()
    task = session.task
    with session.listener.progress() as progress:
        session.builder.build_all(task, [], session.jobs, progress)
    with WorkerContext(task, session.workspace, session.builder.helpers) as worker:
        scorer = Scorer(task, GroupGrader(worker))
        groups, checker, part = _scoring(session, scorer, judge)
    is_samples = [each for each in task.subtasks if each.id == 0 and not each.points]
    title = re.sub(
        r"[\\^~#$%&_{}]", lambda each: TEX_WORDS.get(each[0], f"\\{each[0]}"), task.title
    )
    materials = Materials(
        title=task.title,
        source="",
        statement_tex=f"\\problemname{{{title}}}\n\nThe statement is handed out apart.\n".encode(),
        statement_pdf=pdf,
        validator=ANY_INPUT,
        solutions=dict(_right_solutions(task)),
        samples=members_of(task, is_samples[0]) if is_samples else (),
        groups=groups,
        checker_scores=part is Part.KEPT,
    )
    return materials, checker


def _scoring(
    session: Session, scorer: Scorer, judge: CheckerProtocol
) -> tuple[tuple[ScoredGroup, ...], CheckerSources | None, Part]:
    task, groups, part, full = session.task, scorer.groups(), Part.ERROR, 1.0
    if checker_adapters.is_native(task, judge):
        return groups, None, part
    sources = checker_adapters.sources_of(task)
    if isinstance(task.checker, CheckerProgram):
        gives_parts = checker_adapters.gives_parts(task.checker, sources)
        known = checker_adapters.full_score_of(task.checker, task)
        if gives_parts is not False and known:
            groups, part = with_parts(scorer, groups, may_multiply=judge is CheckerProtocol.CMS)
        if gives_parts and part is Part.ERROR:
            what = "how its checker's partial scores count"
            raise InexpressibleError(what, "give checker_out_of and subtasks in dreaming.yaml")
        if gives_parts is None and part is Part.ERROR:
            session.listener.warn(
                f"we assume that {sources.main} gives no partial scores; one would be an error"
            )
        full = known or 1
    needs_no_adapter = {
        CheckerProtocol.CMS: part is Part.KEPT and full == 1 and not sources.arguments,
        CheckerProtocol.KATTIS: part is Part.ERROR,
    }
    if sources.protocol is judge and needs_no_adapter[judge]:
        return groups, sources, part
    return groups, checker_adapters.adapted(sources, judge, part, full), part


def _right_solutions(task: Task) -> Iterator[tuple[str, bytes]]:
    """Yield the authors' right solutions that are one file each, the best first."""
    names: set[str] = set()
    with contextlib.suppress(GraderError):  # there may be none
        for author in model_authors(task, ""):
            language = languages_for(author.code.main)[0]
            stub = task.rules.stubs.get(language.suffix)
            code = replace(author.code, is_users=True)
            texts = list(language.gather(code, stub.files if stub else ()).files.values())
            if len(texts) == 1:
                stem = re.sub(r"[^A-Za-z0-9]+", "_", Path(author.name).stem).strip("_")
                name = f"{stem or 'solution'}{language.suffix}"
                if name not in names:
                    names.add(name)
                    yield name, texts[0]


def languages_without_grader(suffixes: Collection[str]) -> str:
    """Name each language whose suffix is not among those of the package's graders."""
    names = [language.name for language in all_languages() if language.suffix not in suffixes]
    return f"{', '.join(names)} or any other language" if names else "any other language"


def common_warnings(task: Task) -> Iterator[str]:
    for each in task.provenance.assumptions:
        yield f"the package states as a fact what we only assumed: {each.text}"
    if task.limits.time_origin:
        yield f"the time limit of {task.limits.cpu_seconds:g} s was derived on this machine"
    if task.streams.stdin and task.streams.input_names and not task.rules.needs_stub:
        yield "solutions must use the standard streams there, unless dreaming.yaml names files"
    if task.rules.languages:
        yield f"allow only these languages in the contest: {', '.join(task.rules.languages)}"
