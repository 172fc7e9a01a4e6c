"""Reads the scoring of newer Kattis formats: each group has a maximum and an aggregation."""

import math
from collections.abc import Iterator, Mapping, Sequence

from grader.common.frozen import frozen
from grader.formats.kattis.data_folder import DataFolder, number_groups
from grader.formats.manifests import Field, first_present_key
from grader.task.score_rules import Rule, Subtask

AGGREGATIONS = {"pass-fail": Rule.ALL, "min": Rule.MIN, "sum": Rule.SUM}


@frozen
class GroupScoring:
    """The scoring settings of one folder, in the 2025-09 revision or one of its drafts."""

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
        return self.maximum | self.draft_maximum | self.score

    @property
    def any_key(self) -> Field:
        """Return one of the scoring fields that is set, or an unset field if there is none."""
        return self.points | self.aggregation | self.requires | self.draft


class NewGroups:
    """Reads the groups of data/secret, each with a maximum score and an aggregation.

    `score_is_multiplier` is true if score.txt holds a fraction of a case's points, as in the
    drafts.
    """

    def __init__(self, cases: DataFolder, *, scored: bool) -> None:
        self._cases = cases
        self._scoring = {
            folder: GroupScoring.from_settings(cases.settings(folder)) for folder in cases.folders()
        }
        scorings = self._scoring.values()
        self._is_draft = any(scoring.draft.is_set for scoring in scorings)
        self.score_is_multiplier = self._is_draft and not any(
            scoring.draft_maximum.is_set and not scoring.score.is_set for scoring in scorings
        )
        self.rule, self.max_score = Rule.SUM, 100.0
        self.subtasks = [Subtask(1, 100, "all cases", Rule.ALL)]
        if not self._case_paths("secret"):
            cases.refuse_empty("secret")
        if scored:
            self._add_scored_groups()
        else:
            for folder in cases.secret_groups():
                if cases.settings(folder).is_set and not self._case_paths(folder):
                    cases.refuse_empty(folder)
            for path in (*self._case_paths("sample"), *self._case_paths("secret")):
                cases.add(path, 1, None)

    def _add_scored_groups(self) -> None:
        groups, secret = self._scored_folders(), self._scoring["secret"]
        numbers = number_groups(groups)
        if groups != ["secret"]:
            self.rule = self._aggregation_rule("secret")
        points = self._group_points(groups)
        self.subtasks = [Subtask(0, 0, "sample", Rule.ALL)] if self._case_paths("sample") else []
        for path in self._case_paths("sample"):
            self._cases.add(path, 0, None)
        for group in groups:
            paths, rule = self._case_paths(group), self._aggregation_rule(group)
            requires = {
                *self._required_subtasks(self._scoring[group], numbers),
                *self._required_subtasks(secret, numbers),
            }
            name = group.removeprefix("secret/")
            self.subtasks.append(
                Subtask(numbers[group], points[group], name, rule, tuple(sorted(requires)))
            )
            worth = points[group] / (len(paths) if rule is Rule.SUM else 1)
            for path in paths:
                self._cases.add(path, numbers[group], worth, rule)
        self._refuse_misplaced_scoring(groups)

    def _scored_folders(self) -> list[str]:
        """Return the folders that become subtasks. In the drafts, they need no settings file."""
        cases = self._cases
        folders = cases.secret_groups()
        marked = [folder for folder in folders if self._is_draft or self._is_test_group(folder)]
        if marked and marked != folders:
            cases.package.refuse(
                "some folders of data/secret have a test_group.yaml and some do not"
            )
        for folder in marked:
            if not self._case_paths(folder):
                cases.refuse_empty(folder)
        return marked or ["secret"]

    def _is_test_group(self, folder: str) -> bool:
        has_file = self._cases.package.has(f"data/{folder}/test_group.yaml")
        return has_file or self._scoring[folder].any_key.is_set

    def _aggregation_rule(self, folder: str) -> Rule:
        # The drafts' default was min, and later pass-fail. The two agree wherever both are valid.
        default = "min" if self._is_draft else "pass-fail"
        aggregation = self._scoring[folder].aggregation
        return AGGREGATIONS[
            aggregation.choice(list(AGGREGATIONS), "sum" if folder == "secret" else default)
        ]

    def _group_points(self, groups: Sequence[str]) -> dict[str, float]:
        """Return the points of each group, and set the task's `max_score`."""
        if by_case := self._points_of_first_drafts(groups):
            aggregate = min if self.rule is Rule.MIN else sum
            self.max_score = aggregate(by_case.values())
            return by_case
        self.max_score = self._scoring["secret"].points.number(100)
        if groups == ["secret"]:
            return {"secret": self.max_score}
        may_share = self._is_draft or self.rule is Rule.ALL
        stated = {
            group: points.number()
            for group in groups
            if (points := self._scoring[group].points).is_set or not may_share
        }
        share = self._share_remainder(sum(stated.values()), len(groups) - len(stated))
        return {group: stated.get(group, share) for group in groups}

    def _share_remainder(self, stated_total: float, unstated_count: int) -> float:
        """Return the points of each group that states none, and check the groups' total.

        In a draft with no total of its own, the groups' total becomes `max_score`.
        """
        total, remainder = self._scoring["secret"].points, self.max_score - stated_total
        if self._is_draft and not total.is_set and not unstated_count and self.rule is Rule.SUM:
            self.max_score -= remainder
        elif remainder < -1e-6 and (self.rule is Rule.SUM or unstated_count):
            total.refuse(
                f"is {self.max_score:g}, but the groups' points add up to {stated_total:g}"
            )
        return remainder / (1 if self.rule is Rule.MIN else max(1, unstated_count))

    def _points_of_first_drafts(self, groups: Sequence[str]) -> dict[str, float] | None:
        """Return the groups' points if `score` is per case, as in the first drafts, or else None.

        That reading is chosen if the keys are those of the first drafts, or if it totals 100.
        """
        if not self._is_draft:
            return None
        points = {}
        for group in groups:
            scoring = self._scoring[group]
            count = len(self._case_paths(group)) if self._aggregation_rule(group) is Rule.SUM else 1
            points[group] = scoring.score.number(1) * count
            maximum = scoring.draft_maximum.number(points[group])
            if scoring.score.is_set and not math.isclose(maximum, points[group]):
                scoring.draft_maximum.refuse(
                    f"differs from the {points[group]:g} that its score gives"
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

    def _required_subtasks(
        self, scoring: GroupScoring, numbers: Mapping[str, int]
    ) -> Iterator[int]:
        for name in scoring.requires.words():
            number = numbers.get(name, numbers.get(f"secret/{name}"))
            if number is None:
                scoring.requires.refuse(f"names {name}, but no group has that name")
            if number or self._case_paths("sample"):
                yield number

    def _refuse_misplaced_scoring(self, groups: Sequence[str]) -> None:
        for folder, scoring in self._scoring.items():
            if folder in ("", "sample"):
                default = self.max_score if folder == "" else 0
                if scoring.points.number(default) not in (default, 0 if folder else 1):
                    scoring.points.refuse(
                        "gives points outside data/secret, which is not supported"
                    )
                if scoring.requires.is_set or (
                    not folder and scoring.aggregation.text("sum") != "sum"
                ):
                    (scoring.requires | scoring.aggregation).refuse("belongs in data/secret")
            elif folder not in ("secret", *groups) and scoring.any_key.is_set:
                scoring.any_key.refuse(
                    "gives points to a group next to cases or in another group, which is not"
                    " supported"
                )

    def _case_paths(self, folder: str) -> list[str]:
        return [path for path in self._cases.paths_under(folder) if not path.endswith("/")]
