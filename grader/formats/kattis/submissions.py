"""Kattis's example submissions, labelled by their folders and by submissions.yaml."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from fnmatch import fnmatchcase

from grader.formats.kattis.programs import is_python_2
from grader.formats.manifests import Field
from grader.formats.package import Package
from grader.formats.programs import solution_at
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
from grader.task.task import Subtask

WORDS = {"AC": ACCEPTED | PARTIAL, "WA": WRONG, "TLE": SLOW, "RTE": CRASHED, "MLE": CRASHED}
FAILING_FOLDERS = {
    "wrong_answer": WRONG,
    "time_limit_exceeded": SLOW,
    "run_time_error": CRASHED,
    "brute_force": SLOW | CRASHED,
    "rejected": FAILED,
}
NOT_GROUPS = {"language", "entrypoint", "authors", "model_solution", "use_for_time_limit"}
RULE_KEYS = {"permitted", "required", "score", "message"}
MAX_ALTERNATIVES = 1000


def authors(
    package: Package, subtasks: Sequence[Subtask], indexes: Mapping[str, int]
) -> Iterator[AuthorSolution]:
    """Yield the example submissions. `indexes` are the cases', by their paths from data/."""
    rules = package.manifest("submissions/submissions.yaml", optional=True).items()
    for folder in package.names_in("submissions"):
        for file in package.names_in(f"submissions/{folder}"):
            name = f"{folder}/{file}"
            path = f"submissions/{name}"
            code = solution_at(package, path)
            head = package.head(code.main)
            own = [rule for pattern, rule in rules.items() if _matches(pattern, name, rule)]
            redefined = folder in rules and {"permitted", "required"} & rules[folder].items().keys()
            expectations = [] if redefined else list(_folder_expectations(folder, subtasks))
            expectations += _expected_grades(head, subtasks)
            for rule in own:
                expectations += _rule_expectations(rule, subtasks, indexes)
            opted_out = any(rule["use_for_time_limit"].value is False for rule in own)
            named_model = any(rule["model_solution"].flag(False) for rule in own)
            others_named = any(rule["model_solution"].flag(False) for rule in rules.values())
            yield AuthorSolution(
                name,
                code,
                folder,
                tuple(expectations),
                is_model=named_model if others_named else folder == "accepted",
                sets_time_limit=folder == "accepted" and not opted_out,
                skip_reason="it is in Python 2" if is_python_2(package, code) else "",
            )


def _folder_expectations(folder: str, subtasks: Sequence[Subtask]) -> Iterator[Expectation]:
    if folder == "accepted":
        yield Expectation(folder, Level.WHOLE, permitted=ACCEPTED)
    elif folder == "partially_accepted":
        yield Expectation(folder, Level.WHOLE, permitted=PARTIAL)
    elif meant := FAILING_FOLDERS.get(folder):
        # A solution that fails in that way may well pass a group, and so be accepted as a whole.
        yield Expectation(folder, Level.WHOLE, permitted=FAILED | PARTIAL, expected=meant)
        yield Expectation(
            folder, Level.SUBTASKS, tuple(each.id for each in subtasks), required=meant
        )


def _expected_grades(source: str, subtasks: Sequence[Subtask]) -> Iterator[Expectation]:
    """Read the comment in which olympiads give a verdict for each group."""
    words = re.search(r"@EXPECTED_GRADES@(.*)", source)
    groups = (subtask for subtask in subtasks if subtask.id)
    for word, group in zip(words[1].split() if words else (), groups, strict=False):
        if meant := WORDS.get(word):
            permitted = meant if word == "AC" else FAILED
            yield Expectation(word, Level.SUBTASKS, (group.id,), permitted, expected=meant)


def _rule_expectations(
    rule: Field, subtasks: Sequence[Subtask], indexes: Mapping[str, int]
) -> Iterator[Expectation]:
    yield from _expectations_on(rule, "all cases", tuple(set(indexes.values())))
    if rule["score"].is_set:
        yield _score_expectation(rule["score"], Expectation("", Level.WHOLE))
    for pattern, inner in rule.items().items():
        if pattern in NOT_GROUPS | RULE_KEYS:
            continue
        chosen = {index for path, index in indexes.items() if _matches(pattern, path, inner)}
        yield from _expectations_on(inner, pattern, tuple(chosen))
        if inner["score"].is_set and pattern == "secret":
            yield _score_expectation(inner["score"], Expectation("", Level.WHOLE))
        elif inner["score"].is_set:
            for subtask in subtasks:
                if _matches(pattern, f"secret/{subtask.name}", inner):
                    yield _score_expectation(
                        inner["score"], Expectation("", Level.SUBTASKS, (subtask.id,))
                    )


def _expectations_on(rule: Field, place: str, scope: tuple[int, ...]) -> Iterator[Expectation]:
    def verdicts(key: str) -> Verdicts:
        meant = [WORDS[each.choice(list(WORDS))] for each in rule[key].elements()]
        return frozenset().union(*meant) if meant else ANY

    said = [
        f"{key} {' '.join(rule[key].words())}"
        for key in ("permitted", "required", "message")
        if rule[key].is_set
    ]
    if said and scope:
        word, message = f"{', '.join(said)} in {place}", rule["message"].text("")
        permitted, required = verdicts("permitted"), verdicts("required")
        yield Expectation(
            word, Level.CASES, tuple(sorted(scope)), permitted, required, message=message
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
