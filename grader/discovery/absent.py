"""Deciding what becomes of the cases whose files a package lacks."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from grader.task.cases import Case
from grader.task.task import Task


def with_absences(task: Task, absent: Mapping[Path, str], *, makes_answers: bool) -> Task:
    """Mark each case that lacks a file as one to make or as one that cannot be judged."""
    has_model = any(author.is_model or author.is_correct for author in task.authors)

    def marked(case: Case) -> Case:
        if case.input in absent and not case.recipe:
            return replace(case, absence=absent[case.input])
        # An answer that lies there may be to another input than the one that we make.
        is_stale = bool(case.recipe and has_model and case.answer.is_file())
        if not (case.answer in absent or is_stale):
            return case
        if makes_answers and has_model:
            return replace(case, needs_answer=True)
        cause = absent[case.answer].rpartition("; ")[0]
        remedy = "name a right solution as model in dreaming.yaml, to make it"
        return replace(case, recipe=None, absence=f"{cause}; {remedy}")

    return replace(task, cases=tuple(map(marked, task.cases)))
