"""The newer way to give groups points: each has a maximum score and an aggregation."""

import math
from collections.abc import Iterator, Mapping, Sequence

from grader.common.frozen import frozen
from grader.formats.kattis.data_folder import Cases, subtask_numbers
from grader.formats.manifests import Field, first_set
from grader.task.score_rules import Rule, Subtask

AGGREGATIONS = {"pass-fail": Rule.ALL, "min": Rule.MIN, "sum": Rule.SUM}


@frozen
class GroupScoring:
    """What one folder's settings say of points, in the 2025-09 revision or any draft of that."""

    draft: Field  # the mapping in which a draft keeps these settings
    maximum: Field
    draft_maximum: Field  # the group's points, in the first drafts
    score: Field  # the group's points, but each case's in the first drafts
    aggregation: Field
    requires: Field
    is_of_first_drafts: bool

    @classmethod
    def of(cls, settings: Field) -> "GroupScoring":
        has_grading = isinstance(settings["grading"].value, dict)
        draft = first_set(settings, "scoring", *(["grading"] if has_grading else []))
        requires = (first_set(each, "require_pass", "require-pass") for each in (settings, draft))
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
        return self.points | self.aggregation | self.requires | self.draft


class NewGroups:
    """Reads the groups of data/secret, each of which has a maximum score and an aggregation.

    If it `multiplies`, the number in score.txt is a share of a case's points, as in the drafts.
    """

    def __init__(self, cases: Cases, *, scored: bool) -> None:
        self._cases = cases
        self._scoring = {
            folder: GroupScoring.of(cases.settings(folder)) for folder in cases.folders()
        }
        scorings = self._scoring.values()
        self._is_draft = any(each.draft.is_set for each in scorings)
        self.multiplies = self._is_draft and not any(
            each.draft_maximum.is_set and not each.score.is_set for each in scorings
        )
        self.rule, self.max_score = Rule.SUM, 100.0
        self.subtasks = [Subtask(1, 100, "all cases", Rule.ALL)]
        if not self._paths("secret"):
            cases.refuse_empty("secret")
        if scored:
            self._add_scored_groups()
        else:
            for folder in cases.groups_of_secret():
                if cases.settings(folder).is_set and not self._paths(folder):
                    cases.refuse_empty(folder)
            for path in (*self._paths("sample"), *self._paths("secret")):
                cases.add(path, 1, None)

    def _add_scored_groups(self) -> None:
        groups, secret = self._groups(), self._scoring["secret"]
        numbers = subtask_numbers(groups)
        if groups != ["secret"]:
            self.rule = self._rule("secret")
        points = self._points(groups)
        self.subtasks = [Subtask(0, 0, "sample", Rule.ALL)] if self._paths("sample") else []
        for path in self._paths("sample"):
            self._cases.add(path, 0, None)
        for group in groups:
            paths, rule = self._paths(group), self._rule(group)
            requires = {
                *self._requires(self._scoring[group], numbers),
                *self._requires(secret, numbers),
            }
            name = group.removeprefix("secret/")
            self.subtasks.append(
                Subtask(numbers[group], points[group], name, rule, tuple(sorted(requires)))
            )
            worth = points[group] / (len(paths) if rule is Rule.SUM else 1)
            for path in paths:
                self._cases.add(path, numbers[group], worth, rule)
        self._refuse_other_scoring(groups)

    def _groups(self) -> list[str]:
        """List the folders that get a score each. In a draft, they need no file to mark them."""
        cases = self._cases
        folders = cases.groups_of_secret()
        marked = [folder for folder in folders if self._is_draft or self._is_marked(folder)]
        if marked and marked != folders:
            cases.package.refuse(
                "some folders of data/secret have a test_group.yaml and some do not"
            )
        for folder in marked:
            if not self._paths(folder):
                cases.refuse_empty(folder)
        return marked or ["secret"]

    def _is_marked(self, folder: str) -> bool:
        has_file = self._cases.package.has(f"data/{folder}/test_group.yaml")
        return has_file or self._scoring[folder].any_key.is_set

    def _rule(self, folder: str) -> Rule:
        # The drafts' groups were min and then pass-fail, which agree wherever both are valid.
        usual = "min" if self._is_draft else "pass-fail"
        aggregation = self._scoring[folder].aggregation
        return AGGREGATIONS[
            aggregation.choice(list(AGGREGATIONS), "sum" if folder == "secret" else usual)
        ]

    def _points(self, groups: Sequence[str]) -> dict[str, float]:
        """Find the points of each group, and set the `max_score` of the whole."""
        secret = self._scoring["secret"].points
        if by_case := self._points_of_first_drafts(groups):
            whole = min if self.rule is Rule.MIN else sum
            self.max_score = whole(by_case.values())
            return by_case
        self.max_score = secret.number(100)
        if groups == ["secret"]:
            return {"secret": self.max_score}
        may_share = self._is_draft or self.rule is Rule.ALL
        fields = {group: self._scoring[group].points for group in groups}
        stated = {name: its.number() for name, its in fields.items() if its.is_set or not may_share}
        left = self.max_score - sum(stated.values())
        if (
            self._is_draft
            and not secret.is_set
            and len(stated) == len(groups)
            and self.rule is Rule.SUM
        ):
            self.max_score -= left
        elif left < -1e-6 and (self.rule is Rule.SUM or len(stated) < len(groups)):
            secret.refuse(
                f"is {self.max_score:g}, but the groups have {self.max_score - left:g} points"
            )
        sharing = 1 if self.rule is Rule.MIN else max(1, len(groups) - len(stated))
        return {group: stated.get(group, left / sharing) for group in groups}

    def _points_of_first_drafts(self, groups: Sequence[str]) -> dict[str, float] | None:
        """Read each score as that of one case, if the spelling or a total of 100 says so."""
        if not self._is_draft:
            return None
        points = {}
        for group in groups:
            own = self._scoring[group]
            count = len(self._paths(group)) if self._rule(group) is Rule.SUM else 1
            points[group] = own.score.number(1) * count
            maximum = own.draft_maximum.number(points[group])
            if own.score.is_set and not math.isclose(maximum, points[group]):
                own.draft_maximum.refuse(f"differs from the {points[group]:g} that its score gives")
            points[group] = maximum
        are_stated = all(self._scoring[group].score.is_set for group in groups)
        has_total = groups != ["secret"] and self._scoring["secret"].points.is_set
        fits = are_stated and not has_total and math.isclose(sum(points.values()), 100)
        return (
            points
            if fits or any(each.is_of_first_drafts for each in self._scoring.values())
            else None
        )

    def _requires(self, scoring: GroupScoring, numbers: Mapping[str, int]) -> Iterator[int]:
        for name in scoring.requires.words():
            number = numbers.get(name, numbers.get(f"secret/{name}"))
            if number is None:
                scoring.requires.refuse(f"names {name}, which is no group")
            if number or self._paths("sample"):
                yield number

    def _refuse_other_scoring(self, groups: Sequence[str]) -> None:
        for folder, own in self._scoring.items():
            if folder in ("", "sample"):
                usual = self.max_score if folder == "" else 0
                if own.points.number(usual) not in (usual, 0 if folder else 1):
                    own.points.refuse("gives points outside data/secret, which we cannot add up")
                if own.requires.is_set or (not folder and own.aggregation.text("sum") != "sum"):
                    (own.requires | own.aggregation).refuse("belongs in data/secret")
            elif folder not in ("secret", *groups) and own.any_key.is_set:
                own.any_key.refuse("scores a group beside cases or in another group, which we lack")

    def _paths(self, folder: str) -> list[str]:
        return [path for path in self._cases.paths_under(folder) if not path.endswith("/")]
