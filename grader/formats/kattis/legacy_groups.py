"""Reads the scoring of Kattis's legacy format: a tree of test groups set by testdata.yaml."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from grader.formats.kattis.data_folder import DataFolder, assign_subtask_ids
from grader.formats.manifests import Field
from grader.task.score_rules import (
    DEFAULT_GRADER_FLAGS,
    KattisGroup,
    Subtask,
    compute_default_kattis_grade,
)

LEGACY_KEYS = ("accept_score", "reject_score", "grader_flags", "grading", "on_reject", "range")
OVERRIDABLE_KEYS = ("accept_score", "reject_score", "range")
OLDER_ON_REJECT = {"first_error": "break", "grade": "continue", "worst_error": ""}


class LegacyGroups:
    """Reads the tree of test groups in a legacy Kattis package. Each folder of data/ is a group.

    A group's settings are in its testdata.yaml, and a missing key is inherited from the parent
    folder. The `grading` key of problem.yaml overrides these files, as it does in Kattis's own
    tools.
    """

    def __init__(
        self, cases: DataFolder, grading: Field, *, scored: bool, validator_scores: bool
    ) -> None:
        self._cases = cases
        self._grading = grading
        self._scored = scored
        self._validator_scores = validator_scores
        self._numbers = (
            assign_subtask_ids(cases.secret_groups() or ["secret"]) if scored else {"": 1}
        )
        self.subtasks: list[Subtask] = []
        self.has_custom_grader = False
        self.root, self.max_score = self._read_group("", 0)
        if "ignore_sample" in self.root.flags:
            self.subtasks = [
                replace(subtask, points=0) if subtask.id == 0 else subtask
                for subtask in self.subtasks
            ]
        self.subtasks.sort(key=lambda subtask: subtask.id)
        if not math.isfinite(self.max_score + sum(subtask.points for subtask in self.subtasks)):
            cases.package.refuse(
                "the score has no maximum", "add a line such as 'range: 0 100' to testdata.yaml"
            )

    def _group_setting(self, folder: str, key: str) -> Field:
        inherited = self._cases.inherited_setting(folder, key)
        return self._grading[key] | inherited if key in OVERRIDABLE_KEYS else inherited

    def _make_group_without_children(self, folder: str) -> KattisGroup:
        """Return a test group with the settings of `folder`. The caller adds its cases."""
        setting = partial(self._group_setting, folder)
        on_reject = setting("on_reject").as_choice(("break", "continue"), "break")
        older_word = self._grading["on_reject"].as_choice(list(OLDER_ON_REJECT), "worst_error")
        flags = setting("grader_flags").as_words()
        group = KattisGroup(
            (),
            self._numbers.get(folder),
            # Subgroups inherit ignore_sample, but it is meant only for the root.
            tuple(flag for flag in flags if not folder or flag != "ignore_sample"),
            setting("grading").as_choice(("default", "custom"), "default") == "custom",
            (OLDER_ON_REJECT[older_word] or on_reject) == "break",
            setting("accept_score").as_number(1, -1e9),
            setting("reject_score").as_number(0, -1e9),
        )
        local_flags = self._cases.read_settings(folder)["grader_flags"]
        unknown = [flag for flag in local_flags.as_words() if flag not in DEFAULT_GRADER_FLAGS]
        if unknown and not group.has_custom_grader:
            remark = f"has {unknown[0]!r}, which the default grader ignores; check the spelling"
            self._cases.package.warnings.append(local_flags.format_message(remark))
        return group

    def _read_group(self, folder: str, subtask: int) -> tuple[KattisGroup, float]:
        """Read `folder` as a test group, recursively. Return the group and its maximum score."""
        settings, group = (
            self._cases.read_settings(folder),
            self._make_group_without_children(folder),
        )
        subtask = self._numbers.get(folder, subtask)
        maximum = _read_max_score_of_range(settings["range"])
        inherited_maximum = _read_max_score_of_range(self._group_setting(folder, "range"))
        children = list(self._read_children(folder, group, subtask, maximum))
        if not children:
            if folder == "secret" or (folder.startswith("secret/") and settings.is_set):
                self._cases.refuse_folder_without_tests(folder)
            return group, 0
        self.has_custom_grader |= group.has_custom_grader
        if maximum == math.inf and not group.has_custom_grader:
            maximum = compute_default_kattis_grade(
                [("AC", best) for _, best in children], group.flags
            )[1]
        maximum = min(maximum, inherited_maximum) if self._scored else 100
        if group.subtask is not None:
            name = folder.removeprefix("secret/") or "all cases"
            self.subtasks.append(Subtask(subtask, maximum, name))
        return replace(group, children=tuple(child for child, _ in children)), maximum

    def _read_children(
        self, folder: str, group: KattisGroup, subtask: int, maximum: float
    ) -> Iterator[tuple[KattisGroup | int, float]]:
        """Yield (child, the child's maximum score) for each case and subgroup in `folder`.

        A case is given as its index in the task. Empty subgroups are skipped.
        """
        best_case, worth = group.accept_score, None
        if self._validator_scores:
            if not self._group_setting(folder, "accept_score").is_set:
                best_case = math.inf
            if "min" in group.flags and not group.has_custom_grader and 0 < maximum < math.inf:
                worth = maximum
        for name in self._cases.names_in(folder) if folder else ("sample/", "secret/"):
            path = f"{folder}/{name}".strip("/")
            if name.endswith("/"):
                child, best = self._read_group(path, subtask)
                if child.children:
                    yield child, best
            else:
                yield self._cases.add_case(path, subtask, worth), best_case


def _read_max_score_of_range(bounds: Field) -> float:
    words = bounds.as_words()
    try:
        _, maximum = map(float, words or ("-inf", "inf"))
    except ValueError:
        maximum = math.nan
    return (
        maximum
        if maximum >= 0
        else bounds.refuse("should be two numbers, and the second must be 0 or more")
    )
