"""The legacy way to give groups points: a tree of graders, set by testdata.yaml."""

import math
from dataclasses import replace

from grader.formats.kattis.data_folder import Cases, subtask_numbers
from grader.formats.manifests import Field
from grader.task.score_rules import DEFAULT_GRADER_FLAGS, Group, Subtask, default_grade

LEGACY_KEYS = ("accept_score", "reject_score", "grader_flags", "grading", "on_reject", "range")
OVERRIDDEN = ("accept_score", "reject_score", "range")
OLDER_ON_REJECT = {"first_error": "break", "grade": "continue", "worst_error": ""}


class LegacyGroups:
    """Reads testdata.yaml files, each of which inherits from its parent's, key by key.

    What `grading` in problem.yaml says overrides them all, as in problemtools.
    """

    def __init__(
        self, cases: Cases, grading: Field, *, scored: bool, validator_scores: bool
    ) -> None:
        self._cases = cases
        self._grading = grading
        self._scored = scored
        self._validator_scores = validator_scores
        self._numbers = (
            subtask_numbers(cases.groups_of_secret() or ["secret"]) if scored else {"": 1}
        )
        self.subtasks: list[Subtask] = []
        self.has_custom_grader = False
        self.root, self.max_score = self._read("", 0)
        if "ignore_sample" in self.root.flags:
            self.subtasks = [replace(s, points=0) if s.id == 0 else s for s in self.subtasks]
        self.subtasks.sort(key=lambda subtask: subtask.id)
        if not math.isfinite(self.max_score + sum(each.points for each in self.subtasks)):
            cases.package.refuse("its score has no upper bound", "give its groups a range")

    def _read(self, folder: str, subtask: int) -> tuple[Group, float]:
        """Read a group, and return it with the most that it can score."""
        own = self._cases.settings(folder)

        def setting(key: str) -> Field:
            inherited = self._cases.inherited(folder, key)
            return self._grading[key] | inherited if key in OVERRIDDEN else inherited

        on_reject = setting("on_reject").choice(("break", "continue"), "break")
        older_word = self._grading["on_reject"].choice(list(OLDER_ON_REJECT), "worst_error")
        group = Group(
            (),
            self._numbers.get(folder),
            # Meant for the root alone, though its groups inherit it.
            tuple(w for w in setting("grader_flags").words() if not folder or w != "ignore_sample"),
            setting("grading").choice(("default", "custom"), "default") == "custom",
            (OLDER_ON_REJECT[older_word] or on_reject) == "break",
            setting("accept_score").number(1, -1e9),
            setting("reject_score").number(0, -1e9),
        )
        unknown = [word for word in own["grader_flags"].words() if word not in DEFAULT_GRADER_FLAGS]
        if unknown and not group.has_custom_grader:
            remark = f"has {unknown[0]!r}, which the default grader ignores; check the spelling"
            self._cases.package.warnings.append(own["grader_flags"].remark(remark))
        subtask = self._numbers.get(folder, subtask)
        top, inherited_top = _range_top(own["range"]), _range_top(setting("range"))
        best_case = group.accept_score
        if self._validator_scores and not setting("accept_score").is_set:
            best_case = math.inf
        is_one_share = (
            self._validator_scores and "min" in group.flags and not group.has_custom_grader
        )
        worth = top if is_one_share and 0 < top < math.inf else None
        children: list[Group | int] = []
        bests = []
        for name in self._cases.names_in(folder) if folder else ("sample/", "secret/"):
            path = f"{folder}/{name}".strip("/")
            if not name.endswith("/"):
                children.append(self._cases.add(path, subtask, worth))
                bests.append(best_case)
                continue
            child, best = self._read(path, subtask)
            if child.children:
                children.append(child)
                bests.append(best)
        if not children:
            if folder == "secret" or (folder.startswith("secret/") and own.is_set):
                self._cases.refuse_empty(folder)
            return group, 0
        self.has_custom_grader |= group.has_custom_grader
        if top == math.inf and not group.has_custom_grader:
            top = default_grade([("AC", best) for best in bests], group.flags)[1]
        top = min(top, inherited_top) if self._scored else 100
        if group.subtask is not None:
            self.subtasks.append(
                Subtask(subtask, top, folder.removeprefix("secret/") or "all cases")
            )
        return replace(group, children=tuple(children)), top


def _range_top(bounds: Field) -> float:
    words = bounds.words()
    try:
        _, top = map(float, words or ("-inf", "inf"))
    except ValueError:
        top = math.nan
    return top if top >= 0 else bounds.refuse("should be two numbers, the second 0 or more")
