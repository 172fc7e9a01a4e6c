"""The export steps that CMS and Kattis share, and the checks for unsupported features."""

import contextlib
import re
from collections.abc import Collection, Iterator
from dataclasses import replace
from pathlib import Path

from grader.common.errors import GraderError
from grader.export import checker_adapters
from grader.export.checker_adapters import CheckerSources
from grader.export.groups import GroupFinder, PartialScore, fit_partial_scores
from grader.export.writer import (
    PackageMaterials,
    ScoredGroup,
    UnsupportedFeatureError,
    subtask_case_indexes,
)
from grader.judge.selection import require_case_files
from grader.judge.session import Session
from grader.languages import all_languages, languages_for
from grader.submissions.solutions import list_correct_author_solutions
from grader.task.programs import CheckerProgram, CheckerProtocol
from grader.task.task import Task
from grader.tasktypes.group_grader import GroupGrader
from grader.tasktypes.task_type import Batch
from grader.tasktypes.worker_context import WorkerContext

ACCEPT_ALL_VALIDATOR = b"""#!/usr/bin/env python3
# This accepts any input. Write the task's own rules here.
raise SystemExit(42)
"""
TEX_ESCAPES = {"\\": r"\textbackslash{}", "^": r"\^{}", "~": r"\~{}"}


def refuse_unsupported_settings(task: Task) -> None:
    """Raise an error if the task uses a feature that neither CMS nor Kattis has."""
    if not isinstance(task.type, Batch) or task.accepts_output_files:
        raise UnsupportedFeatureError(
            f"the task's type is {task.type_name}",
            "only batch tasks can be exported, in which a program reads one input and writes one"
            " output",
        )
    if any(case.limit_overrides for case in task.cases):
        remedy = "set the same limits for all with --time-limit and --memory-limit"
        raise UnsupportedFeatureError("the limits differ between cases or languages", remedy)
    grader_files = {name for stub in task.rules.stubs.values() for name in stub.files}
    if shared_files := task.rules.shared_files.keys() - grader_files:
        raise UnsupportedFeatureError(
            f"every solution needs extra files, such as {min(shared_files)}, which the exported"
            " package cannot supply"
        )
    is_used = {
        "slower solutions get fewer points": task.scoring.slow_runs_earn_less,
        "a case has its own command-line arguments or files": any(
            case.arguments or case.files for case in task.cases
        ),
        "each output must start with a token": task.streams.token,
    }
    for feature in filter(is_used.get, is_used):
        raise UnsupportedFeatureError(feature)


def collect_common_materials(
    session: Session, judge: CheckerProtocol, pdf: bytes | None
) -> tuple[PackageMaterials, CheckerSources | None]:
    """Collect what both CMS and Kattis packages need, such as scored groups and solutions.

    Also return the checker's sources, or None if the judge can compare outputs without a checker.
    """
    require_case_files(session.task, session.task.cases)
    session.derive_final_time_limit()
    task = session.task
    with session.listener.progress() as progress:
        session.builder.build_all(task, [], session.jobs, progress)
    with WorkerContext(task, session.workspace, session.builder.helpers) as worker:
        finder = GroupFinder(task, GroupGrader(worker))
        groups, checker, partial_score = _convert_scoring_and_checker(session, finder, judge)
    samples = [subtask for subtask in task.subtasks if subtask.id == 0 and not subtask.points]
    title = re.sub(
        r"[\\^~#$%&_{}]", lambda match: TEX_ESCAPES.get(match[0], f"\\{match[0]}"), task.title
    )
    materials = PackageMaterials(
        title=task.title,
        source="",
        statement_tex=f"\\problemname{{{title}}}\n\nThe statement is handed out apart.\n".encode(),
        statement_pdf=pdf,
        validator=ACCEPT_ALL_VALIDATOR,
        solutions=dict(_read_correct_solutions(task)),
        samples=subtask_case_indexes(task, samples[0]) if samples else (),
        groups=groups,
        checker_scores=partial_score is PartialScore.KEPT,
    )
    return materials, checker


def _convert_scoring_and_checker(
    session: Session, finder: GroupFinder, judge: CheckerProtocol
) -> tuple[tuple[ScoredGroup, ...], CheckerSources | None, PartialScore]:
    """Return the scored groups, the checker to export if any, and how partial scores count."""
    task, groups, partial_score, full_score = (
        session.task,
        finder.find_groups(),
        PartialScore.ERROR,
        1.0,
    )
    if checker_adapters.matches_builtin_comparison(task, judge):
        return groups, None, partial_score
    sources = checker_adapters.read_checker_sources(task)
    if isinstance(task.checker, CheckerProgram):
        gives_partial_scores = checker_adapters.gives_partial_scores(task.checker, sources)
        known_full_score = checker_adapters.checker_full_score(task.checker, task)
        if gives_partial_scores is not False and known_full_score:
            groups, partial_score = fit_partial_scores(
                finder, groups, may_multiply=judge is CheckerProtocol.CMS
            )
        if gives_partial_scores and partial_score is PartialScore.ERROR:
            cause = "the checker gives partial scores, which that judge would add up differently"
            raise UnsupportedFeatureError(
                cause,
                "in dreaming.yaml, set checker_out_of to the checker's full score, and list the"
                " subtasks",
            )
        if gives_partial_scores is None and partial_score is PartialScore.ERROR:
            session.listener.warn(
                f"we assume that the checker {sources.main} gives no partial scores; if it does,"
                " the contest system will report a checker error"
            )
        full_score = known_full_score or 1
    needs_no_adapter = {
        CheckerProtocol.CMS: partial_score is PartialScore.KEPT
        and full_score == 1
        and not sources.arguments,
        CheckerProtocol.KATTIS: partial_score is PartialScore.ERROR,
    }
    if sources.protocol is judge and needs_no_adapter[judge]:
        return groups, sources, partial_score
    return (
        groups,
        checker_adapters.with_protocol_adapter(sources, judge, partial_score, full_score),
        partial_score,
    )


def _read_correct_solutions(task: Task) -> Iterator[tuple[str, bytes]]:
    """Yield the file name and source code of the task authors' correct solutions, best first.

    Solutions that consist of several files are left out.
    """
    names: set[str] = set()
    with contextlib.suppress(GraderError):  # there may be none
        for author in list_correct_author_solutions(task, ""):
            language = languages_for(author.code.main)[0]
            stub = task.rules.stubs.get(language.suffix)
            code = replace(author.code, is_contestant_code=True)
            texts = list(language.read_sources(code, stub.files if stub else ()).files.values())
            if len(texts) == 1:
                stem = re.sub(r"[^A-Za-z0-9]+", "_", Path(author.name).stem).strip("_")
                name = f"{stem or 'solution'}{language.suffix}"
                if name not in names:
                    names.add(name)
                    yield name, texts[0]


def describe_languages_without_grader(suffixes: Collection[str]) -> str:
    """Return a phrase for a warning, such as "Java, Python or any other language".

    It lists the languages that have no grader. `suffixes` are those that have one, such as ".cpp".
    """
    names = [language.name for language in all_languages() if language.suffix not in suffixes]
    return f"{', '.join(names)} or any other language" if names else "any other language"


def common_warnings(task: Task) -> Iterator[str]:
    """Yield the warnings about an exported task that apply to both CMS and Kattis."""
    for assumption in task.provenance.assumptions:
        yield f"the exported package relies on this guess, so check it: {assumption.text}"
    if task.limits.time_origin:
        yield (
            f"the time limit of {task.limits.cpu_seconds:g} s was measured on this machine, so"
            " check it on the judge"
        )
    if task.streams.stdin and task.streams.input_names and not task.rules.needs_stub:
        yield (
            "solutions must use standard input and output; to use files, name them in dreaming.yaml"
        )
    if task.rules.languages:
        yield f"allow only these languages in the contest: {', '.join(task.rules.languages)}"
