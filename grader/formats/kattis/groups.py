"""Choosing between the two ways in which Kattis scores groups."""

from dataclasses import replace

from grader.formats.kattis.data import VALIDATOR_KEYS, Cases
from grader.formats.kattis.legacy_groups import LEGACY_KEYS, LegacyGroups
from grader.formats.kattis.new_groups import GroupScoring, NewGroups
from grader.formats.kattis.programs import only_program_in
from grader.formats.manifests import Field, first_set
from grader.task.scoring import GroupTree
from grader.task.task import Task

LEGACY_SPELLINGS = ("input_validator_flags", "output_validator_flags")


def with_groups(
    task: Task, cases: Cases, grading: Field, is_legacy: bool, words: set[str]
) -> tuple[Task, bool]:
    """Add the cases and groups. Also tell whether score.txt multiplies a case's points."""
    scored = "scoring" in words
    if _has_new_groups(cases, is_legacy, scored):
        new = NewGroups(cases, scored=scored)
        subtasks, rule, max_score = tuple(new.subtasks), new.rule, new.max_score
        task = replace(
            task, subtasks=subtasks, scoring=replace(task.scoring, rule=rule, max_score=max_score)
        )
        return replace(task, cases=tuple(cases.all)), new.multiplies
    old = LegacyGroups(cases, grading, scored=scored, validator_scores="score" in words)
    grader = only_program_in(cases.package, "graders", "grader") if old.has_custom_grader else None
    tree = GroupTree(old.root, scored, grader)
    task = replace(
        task,
        subtasks=tuple(old.subtasks),
        scoring=replace(task.scoring, tree=tree, max_score=old.max_score),
    )
    return replace(task, cases=tuple(cases.all)), False


def _has_new_groups(cases: Cases, is_legacy: bool, scored: bool) -> bool:
    """Tell which way the groups are scored. Packages mix the revisions, so their keys decide."""
    new: list[Field] = []
    old: dict[str, Field] = {}
    for folder in cases.folders():
        settings = cases.settings(folder)
        if settings["static_validation_score"].is_set:
            settings["static_validation_score"].refuse("needs a static validator, which we lack")
        first_set(settings, *VALIDATOR_KEYS, "args")  # which count even where no case lies
        new.append(GroupScoring.of(settings).any_key)
        stated = (key for key in LEGACY_KEYS if settings[key].is_set)
        old |= {key: settings[key] for key in stated if not isinstance(settings[key].value, dict)}
    if any(each.is_set for each in new) and (scored or not old):
        for key in old.keys() - {"on_reject", "range"}:
            if old[key].value != "default":
                old[key].refuse("is of the legacy format, but other groups are scored the new way")
        return True
    has_new_file = any(name.endswith("/test_group.yaml") for name in cases.package.manifests)
    spellings = (first_set(cases.settings(each), *LEGACY_SPELLINGS) for each in cases.folders())
    is_legacy |= any(each.is_set for each in spellings)
    return not old and (has_new_file or not is_legacy)
