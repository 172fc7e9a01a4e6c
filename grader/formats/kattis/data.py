"""Kattis's data/ folder: its cases, and the two ways in which groups give them points."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from grader.formats.manifests import Field
from grader.formats.package import Package
from grader.formats.parsers import MAX_DEPTH
from grader.task.groups import Group, default_grade
from grader.task.task import Case, Rule, Subtask
from grader.text import natural_key

MAX_CASES = 20_000
AGGREGATIONS = {"pass-fail": Rule.ALL, "min": Rule.MIN, "sum": Rule.SUM}
GENERATORS = {
    "generators/generators.yaml": "bt generate",
    "data/generator.sh": "data/generator.sh",
    "data/gen.sh": "data/gen.sh",
}


@dataclass
class Cases:
    """Collects the cases. Links to one case make one, unless it is judged differently in each."""

    package: Package
    flags: tuple[str, ...]
    all: list[Case] = field(default_factory=list)
    indexes: dict[str, int] = field(default_factory=dict)
    _visits: int = 0
    _known: dict[tuple[object, ...], int] = field(default_factory=dict)

    @property
    def remedy(self) -> str:
        command = next((run for file, run in GENERATORS.items() if self.package.has(file)), None)
        return f"make the tests with {command}" if command else "download the whole package again"

    def names_in(self, folder: str) -> list[str]:
        """List a folder's cases and its subfolders, ending in "/", in the order of judging."""
        if folder.count("/") > MAX_DEPTH or len(self.indexes) > MAX_CASES:
            self.package.refuse(f"data/ is over {MAX_DEPTH} levels deep, or {MAX_CASES:,} cases")
        self._visits += 1
        if self._visits > MAX_CASES:
            self.package.refuse("data/ has too many folders, or links that lead in a circle")
        found = set()
        for name in self.package.names_in(f"data/{folder}"):
            stem, _, suffix = name.rpartition(".")
            if self.package.has_folder(f"data/{folder}/{name}"):
                if suffix != "files":
                    found.add(f"{name}/")
            elif suffix in ("in", "ans"):
                found.add(stem)
        return sorted(found, key=lambda name: name[:-1] if name.endswith("/") else f"{name}.in")

    def add(
        self,
        name: str,
        subtask: int,
        flags: Sequence[str],
        arguments: Sequence[str],
        worth: float | None,
    ) -> int:
        """Add a case and return its index. `name` is its path from data/, without a suffix."""
        package, stem = self.package, f"data/{name}"
        input_file, answer = (package.test_file(stem + end, self.remedy) for end in (".in", ".ans"))
        files: Path | None = None
        if package.has_folder(f"{stem}.files"):
            for each in package.files_under(f"{stem}.files"):
                package.test_file(f"{stem}.files/{each}", self.remedy)
            files = package.path(f"{stem}.files")
        flags, arguments = (*self.flags, *flags), tuple(arguments)
        key = (input_file, answer, flags, arguments, files, worth)
        index = self.indexes[name] = self._known.setdefault(key, len(self.all))
        if index == len(self.all):
            location = package.where(f"{stem}.in")
            self.all.append(
                Case(name, location, input_file, answer, (), worth, flags, arguments, files)
            )
        case = self.all[index]
        self.all[index] = replace(case, subtasks=tuple(sorted({*case.subtasks, subtask})))
        return index

    def groups_of_secret(self) -> list[str]:
        """List the subfolders of data/secret, if it holds nothing else."""
        names = self.names_in("secret")
        groups = [f"secret/{name[:-1]}" for name in names if name.endswith("/")]
        return sorted(groups, key=natural_key) if len(groups) == len(names) else []

    def refuse_empty(self, folder: str) -> None:
        self.package.refuse(f"data/{folder} has no test; {self.remedy}")


class LegacyGroups:
    """Reads testdata.yaml files, each of which inherits from its parent's, key by key."""

    def __init__(self, cases: Cases, *, scored: bool, validator_scores: bool) -> None:
        self._cases = cases
        self._scored = scored
        self._validator_scores = validator_scores
        shown = ["sample", *(cases.groups_of_secret() or ["secret"])] if scored else ["", ""]
        self._numbers = {name: number for number, name in enumerate(shown)}
        self.subtasks: list[Subtask] = []
        self.has_custom_grader = False
        self.root, self.max_score = self._read("", {}, 0)
        if "ignore_sample" in self.root.flags:
            self.subtasks = [replace(s, points=0) if s.id == 0 else s for s in self.subtasks]
        self.subtasks.sort(key=lambda subtask: subtask.id)
        if not math.isfinite(self.max_score + sum(each.points for each in self.subtasks)):
            cases.package.refuse("its score has no upper bound; give its groups a range")

    def _read(self, folder: str, inherited: dict[str, Field], subtask: int) -> tuple[Group, float]:
        """Read a group, and return it with the most that it can score."""
        package = self._cases.package
        own = package.yaml(f"data/{folder}/testdata.yaml".replace("//", "/"), optional=True)
        settings = inherited | {key: value for key, value in own.items().items() if value.is_set}

        def setting(key: str) -> Field:
            return settings.get(key, own[key])

        group = Group(
            (),
            self._numbers.get(folder),
            # Meant for the root alone, though its groups inherit it.
            tuple(w for w in setting("grader_flags").words() if not folder or w != "ignore_sample"),
            setting("grading").choice(("default", "custom"), "default") == "custom",
            setting("on_reject").choice(("break", "continue"), "break") == "break",
            setting("accept_score").number(1, -1e9),
            setting("reject_score").number(0, -1e9),
        )
        subtask = self._numbers.get(folder, subtask)
        top, inherited_top = _range_top(own["range"]), _range_top(setting("range"))
        best_case = group.accept_score
        if self._validator_scores and not setting("accept_score").is_set:
            best_case = math.inf
        is_one_share = (
            self._validator_scores and "min" in group.flags and not group.has_custom_grader
        )
        worth = top if is_one_share and 0 < top < math.inf else None
        flags = (setting("output_validator_flags") | setting("output_validator_args")).words()
        children: list[Group | int] = []
        bests = []
        for name in self._cases.names_in(folder) if folder else ("sample/", "secret/"):
            path = f"{folder}/{name}".strip("/")
            if not name.endswith("/"):
                children.append(self._cases.add(path, subtask, flags, (), worth))
                bests.append(best_case)
                continue
            child, best = self._read(path, settings, subtask)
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


class NewGroups:
    """Reads the test_group.yaml files of the 2025-09 revision."""

    def __init__(self, cases: Cases, *, scored: bool) -> None:
        self._cases = cases
        secret = self._settings("secret")
        self.rule, self.max_score = Rule.SUM, 100.0
        self.subtasks = [Subtask(1, 100, "all cases", Rule.ALL)]
        groups = [name for name in cases.groups_of_secret() if self._has_settings(name)]
        if groups and groups != cases.groups_of_secret():
            cases.package.refuse(
                "some folders of data/secret have a test_group.yaml and some do not"
            )
        numbers = {name: number for number, name in enumerate(["sample", *(groups or ["secret"])])}
        if scored:
            self.max_score = secret["max_score"].number(100)
            rule = AGGREGATIONS[secret["score_aggregation"].choice(list(AGGREGATIONS), "sum")]
            self.rule = rule if groups else Rule.SUM
            self.subtasks = []
        for name, number in numbers.items():
            own = self._settings(name)
            above = secret if name in groups else own
            paths = self._paths_under(name)
            if not paths and name != "sample":
                cases.refuse_empty(name)
            worth = None
            if scored and name == "sample":
                if paths:
                    self.subtasks.append(Subtask(0, 0, name, Rule.ALL))
            elif scored:
                subtask = self._subtask(name, own, secret, numbers)
                self.subtasks.append(subtask)
                worth = subtask.points / (len(paths) if subtask.rule is Rule.SUM else 1)
            for path in paths:
                its = cases.package.yaml(f"data/{path}.yaml", optional=True)
                flags, arguments = (
                    (its[key] | own[key] | above[key]).words()
                    for key in ("output_validator_args", "args")
                )
                cases.add(path, number if scored else 1, flags, arguments, worth)

    def _subtask(self, name: str, own: Field, secret: Field, numbers: dict[str, int]) -> Subtask:
        if own["static_validation_score"].is_set:
            own["static_validation_score"].refuse("needs a static validator, which we lack")
        is_secret = name == "secret"
        way = own["score_aggregation"].choice(
            list(AGGREGATIONS), "sum" if is_secret else "pass-fail"
        )
        needed = {*own["require_pass"].words(), *secret["require_pass"].words()}
        if unknown := needed - numbers.keys():
            own["require_pass"].refuse(f"names {min(unknown)}, which is no group")
        if not self._paths_under("sample"):
            needed.discard("sample")
        return Subtask(
            numbers[name],
            own["max_score"].number(100 if is_secret else None),
            name.removeprefix("secret/"),
            AGGREGATIONS[way],
            tuple(sorted(numbers[each] for each in needed)),
        )

    def _has_settings(self, folder: str) -> bool:
        return self._cases.package.has(f"data/{folder}/test_group.yaml")

    def _settings(self, folder: str) -> Field:
        return self._cases.package.yaml(f"data/{folder}/test_group.yaml", optional=True)

    def _paths_under(self, folder: str) -> list[str]:
        paths = []
        for name in self._cases.names_in(folder):
            path = f"{folder}/{name}"
            paths += self._paths_under(path[:-1]) if name.endswith("/") else [path]
        return paths
