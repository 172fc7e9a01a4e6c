"""Reads the authors' solutions in a Kattis package, and the results that each should get."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from fnmatch import fnmatchcase

from grader.common.frozen import frozen
from grader.formats.kattis.program_layout import language_for_kattis_name
from grader.formats.manifests import Field
from grader.formats.package import Package
from grader.formats.program_sources import load_author_solution
from grader.languages import languages_for
from grader.languages.python_2 import is_python_2
from grader.task.labels import (
    ACCEPTED,
    ANY_VERDICT,
    CRASHED,
    FAILED,
    PARTIAL,
    SLOW,
    WRONG,
    AuthorSolution,
    Expectation,
    ExpectationLevel,
    Verdicts,
)
from grader.task.programs import ProgramFiles
from grader.task.score_rules import Subtask
from grader.task.task import Task

PASSED = ACCEPTED | PARTIAL
VERDICT_WORDS = {"AC": PASSED, "WA": WRONG, "TLE": SLOW, "RTE": CRASHED, "MLE": CRASHED}
# For each folder: the verdicts allowed on any case, and those that at least one case must get.
FOLDER_VERDICTS = {
    "accepted": (PASSED, ANY_VERDICT),
    "rejected": (ANY_VERDICT, FAILED),
    "wrong_answer": (PASSED | WRONG, WRONG),
    "time_limit_exceeded": (PASSED | SLOW, SLOW),
    "run_time_error": (PASSED | CRASHED, CRASHED),
    "brute_force": (PASSED | SLOW | CRASHED, SLOW | CRASHED),
}
LEGACY_FOLDER_VERDICTS = {
    "accepted": (PASSED, ANY_VERDICT),
    "wrong_answer": (PASSED | WRONG, WRONG),
    "time_limit_exceeded": (PASSED | WRONG | SLOW, SLOW),
    "run_time_error": (ANY_VERDICT, CRASHED),
}
RULE_KEYS = {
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
class VerdictRequirement:
    """The verdicts that submissions.yaml expects from an author's solution on a set of cases."""

    expectation: Expectation
    for_time_limit: str = ""  # "false", "lower" or "upper" if the rule says so, and else ""

    @property
    def bounds_time_limit(self) -> bool:
        """Whether the solution's times on these cases are used to derive the time limit."""
        return self.for_time_limit != "false" and _forbids_timeouts(self.expectation)


def read_submissions(
    package: Package, task: Task, indexes: Mapping[str, int], version: str
) -> Iterator[AuthorSolution]:
    """Yield the authors' solutions in submissions/, each with its expected verdicts.

    `indexes` maps a case's path in data/, such as "secret/01", to its index in the task.
    """
    manifest = package.read_manifest("submissions/submissions.yaml", optional=True)
    rules = manifest.items()
    has_named_model = _marks_model_solution(rules.values())
    used: set[str] = set()
    for folder in package.names_in("submissions"):
        for file in package.names_in(f"submissions/{folder}"):
            name = f"{folder}/{file}"
            patterns = [glob for glob, rule in rules.items() if _glob_matches(glob, name, rule)]
            used.update(patterns)
            matching = [rules[pattern] for pattern in patterns]
            code = load_author_solution(
                package, f"submissions/{name}", _first_nonempty_value(matching, "entrypoint")
            )
            stated = [
                need for rule in matching for need in _read_verdict_requirements(rule, indexes)
            ]
            by_folder = _folder_expectations(folder, manifest[folder], task, indexes, version)
            by_author = _stated_expectations(package.read_head(code.main), matching, stated, task)
            is_timed = folder == "accepted" or not version.startswith("legacy")
            yield AuthorSolution(
                name,
                code,
                folder,
                (*by_folder, *by_author),
                is_model=_marks_model_solution(matching)
                if has_named_model
                else folder == "accepted",
                is_correct=folder == "accepted",
                timed_cases=_cases_that_set_time_limit(
                    by_folder if is_timed else [], stated, indexes
                ),
                skip_reason=_reason_to_skip_solution(
                    code, _first_nonempty_value(matching, "language")
                ),
            )
    for pattern in rules.keys() - used:
        rules[pattern].mark_all_read()


def _marks_model_solution(rules: Iterable[Field]) -> bool:
    return any(rule["model_solution"].as_bool(False) for rule in rules)


def _first_nonempty_value(rules: Sequence[Field], key: str) -> str:
    """Return the value of `key` in the first submissions.yaml rule that sets it, or ""."""
    return next(filter(None, [rule[key].as_text("") for rule in rules]), "")


def _stated_expectations(
    source: str, rules: Sequence[Field], requirements: Sequence[VerdictRequirement], task: Task
) -> Iterator[Expectation]:
    """Yield the verdicts and scores that submissions.yaml and the source's comments expect."""
    yield from (need.expectation for need in requirements if need.expectation.word)
    yield from _expectations_from_comment(source, task.subtasks)
    for rule in rules:
        yield from _read_expected_scores(rule, task.subtasks)


def _reason_to_skip_solution(code: ProgramFiles, language: str) -> str:
    if is_python_2(code):
        return "it is in Python 2"
    if language and language_for_kattis_name(language) not in languages_for(code.main):
        return f"submissions.yaml says that it is in {language}"
    return ""


def _forbids_timeouts(expectation: Expectation) -> bool:
    return expectation.level is ExpectationLevel.CASES and not expectation.permitted >= SLOW


def _cases_that_set_time_limit(
    folder_expectations: Sequence[Expectation],
    stated: Sequence[VerdictRequirement],
    indexes: Mapping[str, int],
) -> frozenset[int]:
    """Return the indexes of the cases that an author's solution must finish in time.

    If the package states no time limit, it is derived from the running times on these cases.
    """
    by_folder = set(indexes.values()) if any(map(_forbids_timeouts, folder_expectations)) else set()
    left_out = {
        index
        for need in stated
        if need.for_time_limit == "false"
        for index in need.expectation.scope
    }
    by_rule = {
        index for need in stated if need.bounds_time_limit for index in need.expectation.scope
    }
    return frozenset((by_folder - left_out) | by_rule)


def _folder_expectations(
    folder: str, rule: Field, task: Task, indexes: Mapping[str, int], version: str
) -> list[Expectation]:
    """Return the verdicts expected of a solution in a folder such as submissions/accepted.

    `rule` is the folder's entry in submissions.yaml, which may override the folder's usual meaning.
    """
    if folder == "partially_accepted" and version != "2025-09":
        return [
            Expectation(
                folder,
                ExpectationLevel.WHOLE,
                permitted=PARTIAL if task.scoring.tree else PARTIAL | FAILED,
            )
        ]
    meanings = LEGACY_FOLDER_VERDICTS if version.startswith("legacy") else FOLDER_VERDICTS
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
    permitted = ANY_VERDICT if rule["permitted"].is_set else permitted
    required = ANY_VERDICT if rule["required"].is_set else required
    claims = [
        Expectation(folder, ExpectationLevel.CASES, tuple(sorted(counted)), permitted, required)
    ]
    if folder != "accepted":  # adds no constraint, but fills subtask_labels in the JSON
        claims.append(
            Expectation(folder, ExpectationLevel.SUBTASKS, tuple(s.id for s in task.subtasks))
        )
    return claims


def _expectations_from_comment(source: str, subtasks: Sequence[Subtask]) -> Iterator[Expectation]:
    """Yield one expected verdict per test group, from a comment like "@EXPECTED_GRADES@ AC TLE"."""
    words = re.search(r"@EXPECTED_GRADES@(.*)", source)
    groups = (subtask for subtask in subtasks if subtask.id)
    for word, group in zip(words[1].split() if words else (), groups, strict=False):
        if expected := VERDICT_WORDS.get(word):
            permitted = expected if word == "AC" else FAILED
            yield Expectation(
                word, ExpectationLevel.SUBTASKS, (group.id,), permitted, expected=expected
            )


def _nested_group_rules(rule: Field) -> dict[str, Field]:
    return {
        pattern: group_rule
        for pattern, group_rule in rule.items().items()
        if pattern not in RULE_KEYS
    }


def _read_verdict_requirements(
    rule: Field, indexes: Mapping[str, int]
) -> Iterator[VerdictRequirement]:
    yield _requirement_for_cases(rule, "all cases", set(indexes.values()), "")
    for pattern, group_rule in _nested_group_rules(rule).items():
        chosen = {
            index for path, index in indexes.items() if _glob_matches(pattern, path, group_rule)
        }
        yield _requirement_for_cases(group_rule, pattern, chosen, _read_use_for_time_limit(rule))


def _read_use_for_time_limit(rule: Field) -> str:
    use = rule["use_for_time_limit"]
    if isinstance(use.value, bool):
        return "" if use.value else "false"
    return use.as_choice(("lower", "upper")) if use.is_set else ""


def _requirement_for_cases(
    rule: Field, scope_name: str, scope: set[int], outer_use: str
) -> VerdictRequirement:
    def verdicts(key: str) -> Verdicts:
        expected = [
            VERDICT_WORDS[word.as_choice(list(VERDICT_WORDS))] for word in rule[key].list_elements()
        ]
        return frozenset().union(*expected) if expected else ANY_VERDICT

    descriptions = [
        f"{key} {' '.join(rule[key].as_words())}"
        for key in ("permitted", "required", "message")
        if rule[key].is_set
    ]
    permitted, required, use = (
        verdicts("permitted"),
        verdicts("required"),
        _read_use_for_time_limit(rule),
    )
    if use in ("lower", "upper"):
        descriptions.append(f"use_for_time_limit {use}")
        permitted, required = (permitted - SLOW, required) if use == "lower" else (permitted, SLOW)
    word = f"{', '.join(descriptions)} in {scope_name}" if descriptions and scope else ""
    message = rule["message"].as_text("")
    expectation = Expectation(
        word, ExpectationLevel.CASES, tuple(sorted(scope)), permitted, required, message=message
    )
    return VerdictRequirement(expectation, use or outer_use)


def _read_expected_scores(rule: Field, subtasks: Sequence[Subtask]) -> Iterator[Expectation]:
    for pattern, group_rule in [("secret", rule), *_nested_group_rules(rule).items()]:
        if group_rule["score"].is_set and pattern == "secret":
            yield _with_expected_score(group_rule["score"], Expectation("", ExpectationLevel.WHOLE))
        elif group_rule["score"].is_set:
            for subtask in subtasks:
                if _glob_matches(pattern, f"secret/{subtask.name}", group_rule):
                    yield _with_expected_score(
                        group_rule["score"],
                        Expectation("", ExpectationLevel.SUBTASKS, (subtask.id,)),
                    )


def _with_expected_score(score: Field, expectation: Expectation) -> Expectation:
    low, high = score.list_elements(2) if isinstance(score.value, list) else (score, score)
    bounds = low.as_number(), high.as_number()
    word = "score " + " to ".join(dict.fromkeys(f"{bound:g}" for bound in bounds))
    return replace(expectation, word=word, score=bounds)


def _glob_matches(pattern: str, path: str, rule: Field) -> bool:
    """Return whether the glob `pattern` matches `path` or one of the folders above `path`.

    The pattern may have alternatives, as in "{a,b}/*". `rule` is used only for error messages.
    """
    pending, tried = [pattern], 0
    while pending:
        tried += 1
        if tried > MAX_ALTERNATIVES:
            rule.refuse(
                f"expands to more than {MAX_ALTERNATIVES} patterns", "use fewer {a,b} alternatives"
            )
        glob = pending.pop()
        if braces := re.search(r"\{([^{}]*)\}", glob):
            before, after = glob[: braces.start()], glob[braces.end() :]
            pending += [before + choice + after for choice in braces[1].split(",")]
            continue
        wanted, parts = glob.strip("/").split("/"), path.split("/")
        if len(wanted) <= len(parts) and all(map(fnmatchcase, parts, wanted)):
            return True
    return False
