"""Kattis's example submissions, labelled by their folders and by submissions.yaml."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from fnmatch import fnmatchcase

from grader.common.frozen import frozen
from grader.formats.kattis.program_layout import language_of_code
from grader.formats.manifests import Field
from grader.formats.package import Package
from grader.formats.program_sources import solution_at
from grader.languages import languages_for
from grader.languages.python_2 import is_python_2
from grader.task.labels import (
    ACCEPTED,
    ANY,
    CRASHED,
    FAILED,
    PARTIAL,
    SLOW,
    WRONG,
    AuthorSolution,
    Expectation,
    Level,
    Verdicts,
)
from grader.task.programs import Code
from grader.task.score_rules import Subtask
from grader.task.task import Task

PASSED = ACCEPTED | PARTIAL
WORDS = {"AC": PASSED, "WA": WRONG, "TLE": SLOW, "RTE": CRASHED, "MLE": CRASHED}
# What a folder's name claims of the cases: the verdicts permitted, and those required of one.
FOLDERS = {
    "accepted": (PASSED, ANY),
    "rejected": (ANY, FAILED),
    "wrong_answer": (PASSED | WRONG, WRONG),
    "time_limit_exceeded": (PASSED | SLOW, SLOW),
    "run_time_error": (PASSED | CRASHED, CRASHED),
    "brute_force": (PASSED | SLOW | CRASHED, SLOW | CRASHED),
}
LEGACY_FOLDERS = {
    "accepted": (PASSED, ANY),
    "wrong_answer": (PASSED | WRONG, WRONG),
    "time_limit_exceeded": (PASSED | WRONG | SLOW, SLOW),
    "run_time_error": (ANY, CRASHED),
}
NOT_GROUPS = {
    "language",
    "entrypoint",
    "authors",
    "model_solution",
    "use_for_time_limit",
    "permitted",
    "required",
    "score",
    "message",
}
MAX_ALTERNATIVES = 1000


@frozen
class Requirement:
    """What a folder or a rule of submissions.yaml asks of some cases."""

    expectation: Expectation
    for_time_limit: str = ""  # "false", "lower" or "upper" if the rule says so, and else ""

    @property
    def bounds_time_limit(self) -> bool:
        return self.for_time_limit != "false" and _forbids_timeouts(self.expectation)


def authors(
    package: Package, task: Task, indexes: Mapping[str, int], version: str
) -> Iterator[AuthorSolution]:
    """Yield the example submissions. `indexes` are the cases', by their paths from data/."""
    manifest = package.manifest("submissions/submissions.yaml", optional=True)
    rules = manifest.items()
    has_named_model = any(rule["model_solution"].flag(False) for rule in rules.values())
    used: set[str] = set()
    for folder in package.names_in("submissions"):
        for file in package.names_in(f"submissions/{folder}"):
            name = f"{folder}/{file}"
            own = {
                pattern: rule for pattern, rule in rules.items() if _matches(pattern, name, rule)
            }
            used.update(own)
            entry_point, language = (
                next(filter(None, [rule[key].text("") for rule in own.values()]), "")
                for key in ("entrypoint", "language")
            )
            code = solution_at(package, f"submissions/{name}", entry_point)
            stated = [each for rule in own.values() for each in _requirements(rule, indexes)]
            usual = _of_folder(folder, manifest[folder], task, indexes, version)
            expectations = [
                *usual,
                *(each.expectation for each in stated if each.expectation.word),
                *_expected_grades(package.head(code.main), task.subtasks),
                *(
                    each
                    for rule in own.values()
                    for each in _score_expectations(rule, task.subtasks)
                ),
            ]
            is_timed = folder == "accepted" or not version.startswith("legacy")
            is_named_model = any(rule["model_solution"].flag(False) for rule in own.values())
            yield AuthorSolution(
                name,
                code,
                folder,
                tuple(expectations),
                is_model=is_named_model if has_named_model else folder == "accepted",
                is_correct=folder == "accepted",
                timed_cases=_timed_cases(usual if is_timed else [], stated, indexes),
                skip_reason=_skip_reason(package, code, language),
            )
    for pattern in rules.keys() - used:
        rules[pattern].dismiss()


def _skip_reason(package: Package, code: Code, language: str) -> str:
    if is_python_2(code):
        return "it is in Python 2"
    if language and language_of_code(language) not in languages_for(code.main):
        return f"submissions.yaml says that it is in {language}"
    return ""


def _forbids_timeouts(expectation: Expectation) -> bool:
    return expectation.level is Level.CASES and not expectation.permitted >= SLOW


def _timed_cases(
    usual: Sequence[Expectation], stated: Sequence[Requirement], indexes: Mapping[str, int]
) -> frozenset[int]:
    """Find the cases on which a submission may not time out, and so bounds the time limit."""
    by_folder = set(indexes.values()) if any(map(_forbids_timeouts, usual)) else set()
    left_out = {
        at for each in stated if each.for_time_limit == "false" for at in each.expectation.scope
    }
    by_rule = {at for each in stated if each.bounds_time_limit for at in each.expectation.scope}
    return frozenset((by_folder - left_out) | by_rule)


def _of_folder(
    folder: str, rule: Field, task: Task, indexes: Mapping[str, int], version: str
) -> list[Expectation]:
    """Say what a folder's name claims in this version, as far as its `rule` does not replace it."""
    if folder == "partially_accepted" and version != "2025-09":
        return [
            Expectation(
                folder, Level.WHOLE, permitted=PARTIAL if task.scoring.tree else PARTIAL | FAILED
            )
        ]
    meanings = LEGACY_FOLDERS if version.startswith("legacy") else FOLDERS
    if folder not in meanings:
        return []
    permitted, required = meanings[folder]
    counted = set(indexes.values())
    if (
        folder == "accepted"
        and task.scoring.tree
        and "ignore_sample" in task.scoring.tree.root.flags
    ):
        counted = {index for path, index in indexes.items() if not path.startswith("sample/")}
    permitted = ANY if rule["permitted"].is_set else permitted
    required = ANY if rule["required"].is_set else required
    claims = [Expectation(folder, Level.CASES, tuple(sorted(counted)), permitted, required)]
    if folder != "accepted":  # claims nothing more, but gives the JSON its subtask_labels
        claims.append(Expectation(folder, Level.SUBTASKS, tuple(s.id for s in task.subtasks)))
    return claims


def _expected_grades(source: str, subtasks: Sequence[Subtask]) -> Iterator[Expectation]:
    """Read the comment in which olympiads give a verdict for each group."""
    words = re.search(r"@EXPECTED_GRADES@(.*)", source)
    groups = (subtask for subtask in subtasks if subtask.id)
    for word, group in zip(words[1].split() if words else (), groups, strict=False):
        if meant := WORDS.get(word):
            permitted = meant if word == "AC" else FAILED
            yield Expectation(word, Level.SUBTASKS, (group.id,), permitted, expected=meant)


def _rules_by_group(rule: Field) -> dict[str, Field]:
    return {pattern: inner for pattern, inner in rule.items().items() if pattern not in NOT_GROUPS}


def _requirements(rule: Field, indexes: Mapping[str, int]) -> Iterator[Requirement]:
    yield _requirement(rule, "all cases", set(indexes.values()), "")
    for pattern, inner in _rules_by_group(rule).items():
        chosen = {index for path, index in indexes.items() if _matches(pattern, path, inner)}
        yield _requirement(inner, pattern, chosen, _use_for_time_limit(rule))


def _use_for_time_limit(rule: Field) -> str:
    use = rule["use_for_time_limit"]
    if isinstance(use.value, bool):
        return "" if use.value else "false"
    return use.choice(("lower", "upper")) if use.is_set else ""


def _requirement(rule: Field, place: str, scope: set[int], outer_use: str) -> Requirement:
    def verdicts(key: str) -> Verdicts:
        meant = [WORDS[each.choice(list(WORDS))] for each in rule[key].elements()]
        return frozenset().union(*meant) if meant else ANY

    said = [
        f"{key} {' '.join(rule[key].words())}"
        for key in ("permitted", "required", "message")
        if rule[key].is_set
    ]
    permitted, required, use = (
        verdicts("permitted"),
        verdicts("required"),
        _use_for_time_limit(rule),
    )
    if use in ("lower", "upper"):
        said.append(f"use_for_time_limit {use}")
        permitted, required = (permitted - SLOW, required) if use == "lower" else (permitted, SLOW)
    word = f"{', '.join(said)} in {place}" if said and scope else ""
    message = rule["message"].text("")
    expectation = Expectation(
        word, Level.CASES, tuple(sorted(scope)), permitted, required, message=message
    )
    return Requirement(expectation, use or outer_use)


def _score_expectations(rule: Field, subtasks: Sequence[Subtask]) -> Iterator[Expectation]:
    for pattern, inner in [("secret", rule), *_rules_by_group(rule).items()]:
        if inner["score"].is_set and pattern == "secret":
            yield _score_expectation(inner["score"], Expectation("", Level.WHOLE))
        elif inner["score"].is_set:
            for subtask in subtasks:
                if _matches(pattern, f"secret/{subtask.name}", inner):
                    yield _score_expectation(
                        inner["score"], Expectation("", Level.SUBTASKS, (subtask.id,))
                    )


def _score_expectation(score: Field, expectation: Expectation) -> Expectation:
    low, high = score.elements(2) if isinstance(score.value, list) else (score, score)
    bounds = low.number(), high.number()
    word = "score " + " to ".join(dict.fromkeys(f"{bound:g}" for bound in bounds))
    return replace(expectation, word=word, score=bounds)


def _matches(pattern: str, path: str, rule: Field) -> bool:
    """Tell whether a glob, braces included, matches `path` or a folder above it."""
    pending, tried = [pattern], 0
    while pending:
        tried += 1
        if tried > MAX_ALTERNATIVES:
            rule.refuse(f"stands for more than {MAX_ALTERNATIVES} patterns")
        glob = pending.pop()
        if braces := re.search(r"\{([^{}]*)\}", glob):
            before, after = glob[: braces.start()], glob[braces.end() :]
            pending += [before + choice + after for choice in braces[1].split(",")]
            continue
        wanted, parts = glob.strip("/").split("/"), path.split("/")
        if len(wanted) <= len(parts) and all(map(fnmatchcase, parts, wanted)):
            return True
    return False
