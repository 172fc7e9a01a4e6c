"""Matching a name to a task, for tests, students' sources and checkers alike."""

import posixpath
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from enum import IntEnum
from functools import cache
from typing import NamedTuple

from grader.common import vocabulary
from grader.common.vocabulary import is_word
from grader.files.archives import without_archive_ending

# Any other character that is no digit counts as a letter, so that combining marks do too.
PUNCTUATION = r"\s!-/:-@\[-`{-~"
SEPARATOR = rf"[{PUNCTUATION}]+"
TOKEN = re.compile(rf"\d+|[^\d{PUNCTUATION}]+")
# Longer names are sentences, and trying each run of their words would take long.
MAX_TOKENS = 16


def name_key(name: str) -> str:
    """Make equal the spellings of a name that differ in letter case or in Unicode's form."""
    return unicodedata.normalize("NFC", without_archive_ending(name)).casefold()


def stem_of(path: str) -> str:
    return posixpath.splitext(without_archive_ending(posixpath.basename(path)))[0]


def name_prefixes(key: str) -> list[str]:
    """List the starts of a name that end with a word or a number, the shortest first.

    For "a2_big" they are "a", "a2" and "a2_big".
    """
    return list(dict.fromkeys([*(key[: token.end()] for token in TOKEN.finditer(key)), key]))


def without_version(key: str) -> str:
    """Remove the words for a version from the end of a name, as from "add (1)" or "add_final"."""
    return re.sub(rf"(?<=.)(?:{SEPARATOR}(?:{vocabulary.VERSION})\d*|\s*\(\d+\))+$", "", key)


class Closeness(IntEnum):
    """How closely a name matches a task's name."""

    NONE = 0
    MENTION = 1  # as add_brute or bob_add
    VERSION = 2  # as add (1), add_final or ADD-v2
    EXACT = 3


class Match(NamedTuple):
    """The tasks that a name matches most closely."""

    closeness: Closeness = Closeness.NONE
    tasks: frozenset[str] = frozenset()

    @property
    def is_sure(self) -> bool:
        return self.closeness >= Closeness.VERSION


class _Span(NamedTuple):
    """A run of a name's tokens that spells a task's name."""

    start: int
    end: int
    task: str


class NameMatcher:
    """Tells which of some tasks a file or a folder is named for."""

    def __init__(
        self, tasks: Mapping[str, str], is_task: Callable[[str], bool] = lambda _: True
    ) -> None:
        """`tasks` maps each name that a task has to the task. `is_task` confirms a match."""
        self._by_key = {name_key(name): task for name, task in tasks.items()}
        self._by_spelling = {_spelling(_tokens(name)): task for name, task in tasks.items()}
        self._is_task = cache(is_task)
        self.match = cache(self._match)

    def match_path(self, path: str) -> Match:
        """Match a file's stem and folders. Of a task called main and walk/main.py, walk wins."""
        matches = {part: self.match(part) for part in (*path.split("/")[:-1], stem_of(path))}
        closest = max(match.closeness for match in matches.values())
        parts = [part for part, match in matches.items() if match.closeness is closest]
        specific = [part for part in parts if not _names_a_role(part)]
        if not specific and closest is Closeness.EXACT:  # as in src/walk_final.py
            specific = [p for p, match in matches.items() if match.is_sure and not _names_a_role(p)]
        tasks = frozenset(task for part in specific or parts for task in matches[part].tasks)
        return Match(closest, tasks)

    def _match(self, name: str) -> Match:
        task = self._by_key.get(name_key(name))
        if task and self._is_task(task):
            return Match(Closeness.EXACT, frozenset([task]))
        task = self._by_key.get(without_version(name_key(name)))
        if task and self._is_task(task):
            return Match(Closeness.VERSION, frozenset([task]))
        tokens = _tokens(name)
        found = list(self._spans_in(tokens))
        spans = _longest(found)
        # With the tasks sum and sum2, sum-2 may be for either.
        spans += (
            span
            for span in found
            if span not in spans and _is_before_a_number(tokens, span, self._by_key)
        )
        if versions := [span for span in spans if _is_a_version(tokens, span)]:
            return Match(Closeness.VERSION, frozenset(span.task for span in versions))
        if mentions := [span for span in spans if _is_whole_words(tokens, span)]:
            return Match(Closeness.MENTION, frozenset(span.task for span in mentions))
        return Match()

    def _spans_in(self, tokens: Sequence[re.Match[str]]) -> Iterator[_Span]:
        for start in range(min(len(tokens), MAX_TOKENS)):
            for end in range(start + 1, min(len(tokens), MAX_TOKENS) + 1):
                task = self._by_spelling.get(_spelling(tokens[start:end]))
                if task and self._is_task(task):
                    yield _Span(start, end, task)


def _names_a_role(name: str) -> bool:
    return is_word(rf"{vocabulary.GENERIC_NAME}|{vocabulary.TASK_PART_FOLDER}", name) and (
        len(name) > 1  # C is likelier a task than a language
    )


def _tokens(name: str) -> list[re.Match[str]]:
    return list(TOKEN.finditer(name_key(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name))))


def _spelling(tokens: Sequence[re.Match[str]]) -> str:
    """Join tokens so that two_sum equals TwoSum, while 1_2 still differs from 12."""
    return "".join(f"{token[0]}." if token[0].isdigit() else token[0] for token in tokens)


def _longest(spans: Sequence[_Span]) -> list[_Span]:
    """Drop each span that lies within a longer one, as add does in add2."""
    return [
        span
        for span in spans
        if not any(
            other != span and other.start <= span.start < span.end <= other.end for other in spans
        )
    ]


def _is_a_version(tokens: Sequence[re.Match[str]], span: _Span) -> bool:
    """Tell whether only words for a version, and numbers after the name, stand around the span."""
    if span.start and tokens[span.start][0].isdigit():
        return False  # try2 is a second try, and no try at the task 2
    after = [token for token in tokens[span.end :] if not token[0].isdigit()]
    return all(is_word(vocabulary.VERSION, token[0]) for token in (*tokens[: span.start], *after))


def _is_before_a_number(
    tokens: Sequence[re.Match[str]], span: _Span, names: Collection[str]
) -> bool:
    """Tell whether a separator and a number follow the span, and no task is written that way."""
    if span.end == len(tokens) or not tokens[span.end][0].isdigit():
        return False
    number = tokens[span.end]
    written = number.string[tokens[span.start].start() : number.end()]
    return tokens[span.end - 1].end() < number.start() and written not in names


def _is_whole_words(tokens: Sequence[re.Match[str]], span: _Span) -> bool:
    """Tell whether no token touches the span, as "x" would touch the task 1 in x1."""
    edges = (edge for edge in (span.start, span.end) if 0 < edge < len(tokens))
    return all(tokens[edge - 1].end() < tokens[edge].start() for edge in edges)


class SourceNames:
    """The names of a class's sources, which show which folders and which tests are tasks."""

    def __init__(self, paths: Iterable[str] = ()) -> None:
        """Each path starts at the class's folder, so that its first part is usually a student."""
        self._anywhere: set[str] = set()
        self._below_students: Counter[str] = Counter()
        self._count = 0
        for path in paths:
            keys = [name_key(part) for part in (*path.split("/")[:-1], stem_of(path))]
            keys = list(map(without_version, keys))
            self._anywhere.update(keys)
            self._below_students.update(set(keys[1:]))
            self._count += 1

    def __contains__(self, name: str) -> bool:
        return name_key(name) in self._anywhere

    def tasks_among(self, names: Collection[str], plain: Collection[str]) -> set[str]:
        """Return the sibling names that the sources show to be tasks, if two or more are.

        `plain` are the names that are no vocabulary. With none of those, as for folders called
        1 and 2, over a third of the sources must be named for one of the siblings.
        """
        named = {name for name in names if name in self}
        if named.isdisjoint(plain):
            counts = {name: self._below_students[name_key(name)] for name in named}
            is_common = 3 * sum(counts.values()) > self._count
            named = {name for name, count in counts.items() if count and is_common}
        return named if len(named) > 1 else set()


NO_SOURCES = SourceNames()
