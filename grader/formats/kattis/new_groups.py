"""Reads the scoring of test groups in the Kattis format 2025-09 and in its drafts.

Each group has a maximum score, and a rule that combines its cases: pass-fail, min or sum.
"""

import math
from collections.abc import Iterator, Mapping, Sequence

from grader.common.frozen import frozen
from grader.formats.kattis.data_folder import DataFolder, assign_subtask_ids
from grader.formats.manifests import Field, first_present_key
from grader.task.score_rules import ScoreRule, Subtask

AGGREGATIONS = {"pass-fail": ScoreRule.ALL, "min": ScoreRule.MIN, "sum": ScoreRule.SUM}


@frozen
class GroupScoring:
    """The scoring settings of one folder of data/, in the Kattis format 2025-09 or its drafts."""

    draft: Field  # the mapping in which a draft keeps these settings
    maximum: Field
    draft_maximum: Field  # the group's points, in the first drafts
    score: Field  # the group's points, but each case's in the first drafts
    aggregation: Field
    requires: Field
    is_of_first_drafts: bool

    @classmethod
    def from_settings(cls, settings: Field) -> "GroupScoring":
        has_grading = isinstance(settings["grading"].value, dict)
        draft = first_present_key(settings, "scoring", *(["grading"] if has_grading else []))
        requires = (
            first_present_key(mapping, "require_pass", "require-pass")
            for mapping in (settings, draft)
        )
        return cls(
            draft,
            settings["max_score"],
            draft["max_score"],
            draft["score"],
            settings["score_aggregation"] | draft["aggregation"],
            next(requires) | next(requires),
            has_grading or draft["max_score"].is_set,
        )

    @property
    def points(self) -> Field:
        """The group's points, from whichever of `max_score` and `score` is set."""
        return self.maximum | self.draft_maximum | self.score

    @property
    def first_set_field(self) -> Field:
        """The first scoring setting that this folder has. The field is unset if it has none."""
        return self.points | self.aggregation | self.requires | self.draft


class NewGroups:
    """Reads the folders of data/secret as subtasks, in the Kattis format 2025-09 or a draft of it.

    The checker writes a case's score to score.txt. `score_is_multiplier` is true if that score is a
    fraction of the case's points, as in the drafts, and false if it is the points themselves.
    """

    def __init__(self, cases: DataFolder, *, scored: bool) -> None:
        self._cases = cases
        self._scoring = {
            folder: GroupScoring.from_settings(cases.read_settings(folder))
            for folder in cases.group_folders()
        }
        scorings = self._scoring.values()
        self._is_draft = any(scoring.draft.is_set for scoring in scorings)
        self.score_is_multiplier = self._is_draft and not any(
            scoring.draft_maximum.is_set and not scoring.score.is_set for scoring in scorings
        )
        self.rule, self.max_score = ScoreRule.SUM, 100.0
        self.subtasks = [Subtask(1, 100, "all cases", ScoreRule.ALL)]
        if not self._case_paths("secret"):
            cases.refuse_folder_without_tests("secret")
        if scored:
            self._add_scored_groups()
        else:
            for folder in cases.secret_groups():
                if cases.read_settings(folder).is_set and not self._case_paths(folder):
                    cases.refuse_folder_without_tests(folder)
            for path in (*self._case_paths("sample"), *self._case_paths("secret")):
                cases.add_case(path, 1, None)

    def _add_scored_groups(self) -> None:
        groups, secret = self._find_subtask_folders(), self._scoring["secret"]
        numbers = assign_subtask_ids(groups)
        if groups != ["secret"]:
            self.rule = self._aggregation_rule("secret")
        points = self._read_group_points(groups)
        self.subtasks = (
            [Subtask(0, 0, "sample", ScoreRule.ALL)] if self._case_paths("sample") else []
        )
        for path in self._case_paths("sample"):
            self._cases.add_case(path, 0, None)
        for group in groups:
            paths, rule = self._case_paths(group), self._aggregation_rule(group)
            requires = {
                *self._required_subtask_ids(self._scoring[group], numbers),
                *self._required_subtask_ids(secret, numbers),
            }
            name = group.removeprefix("secret/")
            self.subtasks.append(
                Subtask(numbers[group], points[group], name, rule, tuple(sorted(requires)))
            )
            worth = points[group] / (len(paths) if rule is ScoreRule.SUM else 1)
            for path in paths:
                self._cases.add_case(path, numbers[group], worth, rule)
        self._refuse_misplaced_scoring(groups)

    def _find_subtask_folders(self) -> list[str]:
        """Return the folders of data/secret that become subtasks, or ["secret"] if none does.

        In the final format, such a folder needs a settings file. In the drafts, every folder
        counts.
        """
        cases = self._cases
        folders = cases.secret_groups()
        marked = [folder for folder in folders if self._is_draft or self._is_test_group(folder)]
        if marked and marked != folders:
            cases.package.refuse(
                "some folders of data/secret have a test_group.yaml and some do not",
                "add one to each folder",
            )
        for folder in marked:
            if not self._case_paths(folder):
                cases.refuse_folder_without_tests(folder)
        return marked or ["secret"]

    def _is_test_group(self, folder: str) -> bool:
        has_file = self._cases.package.has_file(f"data/{folder}/test_group.yaml")
        return has_file or self._scoring[folder].first_set_field.is_set

    def _aggregation_rule(self, folder: str) -> ScoreRule:
        # The drafts' default was min, and later pass-fail. The two agree wherever both are valid.
        default = "min" if self._is_draft else "pass-fail"
        aggregation = self._scoring[folder].aggregation
        return AGGREGATIONS[
            aggregation.as_choice(list(AGGREGATIONS), "sum" if folder == "secret" else default)
        ]

    def _read_group_points(self, groups: Sequence[str]) -> dict[str, float]:
        """Return the points of each group, and set the task's `max_score`."""
        if by_case := self._points_from_per_case_scores(groups):
            aggregate = min if self.rule is ScoreRule.MIN else sum
            self.max_score = aggregate(by_case.values())
            return by_case
        self.max_score = self._scoring["secret"].points.as_number(100)
        if groups == ["secret"]:
            return {"secret": self.max_score}
        may_share = self._is_draft or self.rule is ScoreRule.ALL
        stated = {
            group: points.as_number()
            for group in groups
            if (points := self._scoring[group].points).is_set or not may_share
        }
        share = self._share_remaining_points(sum(stated.values()), len(groups) - len(stated))
        return {group: stated.get(group, share) for group in groups}

    def _share_remaining_points(self, stated_total: float, unstated_count: int) -> float:
        """Share the points that are left among the groups that state none, and return one share.

        Raise `GraderError` if the stated points exceed the task's total. If a package in a draft
        format states no total, `max_score` is set to the sum of the groups' points.
        """
        total, remainder = self._scoring["secret"].points, self.max_score - stated_total
        if (
            self._is_draft
            and not total.is_set
            and not unstated_count
            and self.rule is ScoreRule.SUM
        ):
            self.max_score -= remainder
        elif remainder < -1e-6 and (self.rule is ScoreRule.SUM or unstated_count):
            total.refuse(
                f"is {self.max_score:g}, but the groups' points add up to {stated_total:g}",
                "raise it, or lower the groups' points",
            )
        return remainder / (1 if self.rule is ScoreRule.MIN else max(1, unstated_count))

    def _points_from_per_case_scores(self, groups: Sequence[str]) -> dict[str, float] | None:
        """Return each group's points if its `score` key means points per case, or else None.

        `score` was per case in the first drafts of the format, and per group later. We read it as
        per case if the package has other keys from those drafts, or if the points then add up to
        100.
        """
        if not self._is_draft:
            return None
        points = {}
        for group in groups:
            scoring = self._scoring[group]
            count = (
                len(self._case_paths(group))
                if self._aggregation_rule(group) is ScoreRule.SUM
                else 1
            )
            points[group] = scoring.score.as_number(1) * count
            maximum = scoring.draft_maximum.as_number(points[group])
            if scoring.score.is_set and not math.isclose(maximum, points[group]):
                scoring.draft_maximum.refuse(
                    f"differs from the {points[group]:g} points that the group's score key gives",
                    "correct one of the two keys",
                )
            points[group] = maximum
        are_stated = all(self._scoring[group].score.is_set for group in groups)
        has_total = groups != ["secret"] and self._scoring["secret"].points.is_set
        fits = are_stated and not has_total and math.isclose(sum(points.values()), 100)
        return (
            points
            if fits or any(settings.is_of_first_drafts for settings in self._scoring.values())
            else None
        )

    def _required_subtask_ids(
        self, scoring: GroupScoring, numbers: Mapping[str, int]
    ) -> Iterator[int]:
        for name in scoring.requires.as_words():
            number = numbers.get(name, numbers.get(f"secret/{name}"))
            if number is None:
                scoring.requires.refuse(
                    f"names {name}, but no group has that name",
                    "use the name of a folder in data/secret",
                )
            if number or self._case_paths("sample"):
                yield number

    def _refuse_misplaced_scoring(self, groups: Sequence[str]) -> None:
        for folder, scoring in self._scoring.items():
            if folder in ("", "sample"):
                default = self.max_score if folder == "" else 0
                if scoring.points.as_number(default) not in (default, 0 if folder else 1):
                    scoring.points.refuse(
                        "gives points outside data/secret, which is not supported",
                        "remove that key",
                    )
                if scoring.requires.is_set or (
                    not folder and scoring.aggregation.as_text("sum") != "sum"
                ):
                    (scoring.requires | scoring.aggregation).refuse(
                        "belongs in data/secret", "move it to the settings file in that folder"
                    )
            elif folder not in ("secret", *groups) and scoring.first_set_field.is_set:
                scoring.first_set_field.refuse(
                    "gives points to a group next to cases or in another group, which is not"
                    " supported",
                    "put every case in a group, and every group directly in data/secret",
                )

    def _case_paths(self, folder: str) -> list[str]:
        return [path for path in self._cases.paths_under(folder) if not path.endswith("/")]
