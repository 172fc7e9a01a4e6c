"""The newer way to give groups points: each has a maximum score and an aggregation."""

from grader.formats.kattis.data import Cases
from grader.formats.manifests import Field
from grader.task.task import Rule, Subtask

AGGREGATIONS = {"pass-fail": Rule.ALL, "min": Rule.MIN, "sum": Rule.SUM}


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
                its = cases.package.manifest(f"data/{path}.yaml", optional=True)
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
        return self._cases.package.manifest(f"data/{folder}/test_group.yaml", optional=True)

    def _paths_under(self, folder: str) -> list[str]:
        paths = []
        for name in self._cases.names_in(folder):
            path = f"{folder}/{name}"
            paths += self._paths_under(path[:-1]) if name.endswith("/") else [path]
        return paths
