"""Match the name of a test, a student's source or a checker to a task."""

import posixpath
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from enum import IntEnum
from functools import cache
from typing import NamedTuple

from grader.common import vocabulary
from grader.common.vocabulary import matches_fully
from grader.files.archives import without_archive_ending

# Every character except these and digits counts as a letter, including combining marks.
PUNCTUATION = r"\s!-/:-@\[-`{-~"
SEPARATOR = rf"[{PUNCTUATION}]+"
TOKEN = re.compile(rf"\d+|[^\d{PUNCTUATION}]+")
# Only this many tokens of a name are searched, because the search takes quadratic time.
MAX_TOKENS = 16


def name_key(name: str) -> str:
    """Normalise a name for comparison: casefolded, in Unicode NFC, and with no archive suffix."""
    return unicodedata.normalize("NFC", without_archive_ending(name)).casefold()


def stem_of(path: str) -> str:
    """Return a path's file name without its extension or archive suffix."""
    return posixpath.splitext(without_archive_ending(posixpath.basename(path)))[0]


def name_prefixes(key: str) -> list[str]:
    """Return the prefixes of a name that end at a word or number boundary, shortest first.

    For "a2_big" they are "a", "a2" and "a2_big".
    """
    return list(dict.fromkeys([*(key[: token.end()] for token in TOKEN.finditer(key)), key]))


def without_version(key: str) -> str:
    """Remove a version suffix from a name: "add (1)" and "add_final" both become "add"."""
    return re.sub(rf"(?<=.)(?:{SEPARATOR}(?:{vocabulary.VERSION})\d*|\s*\(\d+\))+$", "", key)


class Closeness(IntEnum):
    """How closely a name matches a task's name."""

    NONE = 0
    MENTION = 1  # for the task "add": add_brute or bob_add
    VERSION = 2  # for the task "add": add (1), add_final or ADD-v2
    EXACT = 3


class Match(NamedTuple):
    """The tasks that a name matches most closely."""

    closeness: Closeness = Closeness.NONE
    tasks: frozenset[str] = frozenset()

    @property
    def is_sure(self) -> bool:
        return self.closeness >= Closeness.VERSION


class _Span(NamedTuple):
    """A range of tokens in a file name that spells a task's name."""

    start: int
    end: int
    task: str


class NameMatcher:
    """Finds the task that a file or a folder is named after."""

    def __init__(
        self, tasks: Mapping[str, str], is_task: Callable[[str], bool] = lambda _: True
    ) -> None:
        """`tasks` maps each alias to its task. `is_task` is called lazily to confirm a match."""
        self._by_key = {name_key(name): task for name, task in tasks.items()}
        self._by_spelling = {_spelling(name_tokens(name)): task for name, task in tasks.items()}
        self._is_task = cache(is_task)
        self.match = cache(self._match)

    def match_path(self, path: str) -> Match:
        """Return the closest match among a file's stem and its folder names.

        Generic names lose ties: with the tasks "main" and "walk", walk/main.py matches "walk".
        """
        matches = {part: self.match(part) for part in (*path.split("/")[:-1], stem_of(path))}
        closest = max(match.closeness for match in matches.values())
        parts = _most_specific_parts(matches, closest)
        return Match(closest, frozenset(task for part in parts for task in matches[part].tasks))

    def _match(self, name: str) -> Match:
        task = self._by_key.get(name_key(name))
        if task and self._is_task(task):
            return Match(Closeness.EXACT, frozenset([task]))
        task = self._by_key.get(without_version(name_key(name)))
        if task and self._is_task(task):
            return Match(Closeness.VERSION, frozenset([task]))
        return self._match_tokens(name_tokens(name))

    def _match_tokens(self, tokens: Sequence[re.Match[str]]) -> Match:
        """Search for task names among the words and numbers of a longer name."""
        all_spans = list(self._spans_in(tokens))
        spans = _longest_spans(all_spans)
        # With the tasks sum and sum2, sum-2 may be for either.
        spans += (
            span
            for span in all_spans
            if span not in spans and _is_followed_by_number(tokens, span, self._by_key)
        )
        if versions := frozenset(span.task for span in spans if _is_version_of_span(tokens, span)):
            return Match(Closeness.VERSION, versions)
        if mentions := frozenset(span.task for span in spans if _is_whole_words(tokens, span)):
            return Match(Closeness.MENTION, mentions)
        return Match()

    def _spans_in(self, tokens: Sequence[re.Match[str]]) -> Iterator[_Span]:
        for start in range(min(len(tokens), MAX_TOKENS)):
            for end in range(start + 1, min(len(tokens), MAX_TOKENS) + 1):
                task = self._by_spelling.get(_spelling(tokens[start:end]))
                if task and self._is_task(task):
                    yield _Span(start, end, task)


def _most_specific_parts(matches: Mapping[str, Match], closest: Closeness) -> list[str]:
    """Return the best-matching parts of a path, preferring those that are not generic names."""
    parts = [part for part, match in matches.items() if match.closeness is closest]
    specific = [part for part in parts if not _is_generic_name(part)]
    if not specific and closest is Closeness.EXACT:  # as in src/walk_final.py
        specific = [
            part for part in matches if matches[part].is_sure and not _is_generic_name(part)
        ]
    return specific or parts


def _is_generic_name(name: str) -> bool:
    return matches_fully(rf"{vocabulary.GENERIC_NAME}|{vocabulary.TASK_PART_FOLDER}", name) and (
        len(name) > 1  # "C" is more likely a task than a language
    )


def name_tokens(name: str) -> list[re.Match[str]]:
    """Split a name into lower-case words and numbers: "twoSum_2" has "two", "sum" and "2"."""
    return list(TOKEN.finditer(name_key(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name))))


def _spelling(tokens: Sequence[re.Match[str]]) -> str:
    """Join tokens so that two_sum equals TwoSum, while 1_2 still differs from 12."""
    return "".join(f"{token[0]}." if token[0].isdigit() else token[0] for token in tokens)


def _longest_spans(spans: Sequence[_Span]) -> list[_Span]:
    """Drop each span that is inside a longer span, such as "add" inside "add2"."""
    return [
        span
        for span in spans
        if not any(
            other != span and other.start <= span.start < span.end <= other.end for other in spans
        )
    ]


def _is_version_of_span(tokens: Sequence[re.Match[str]], span: _Span) -> bool:
    """Return whether the other tokens are only version words, or numbers after the span."""
    if span.start and tokens[span.start][0].isdigit():
        return False  # try2 is a second attempt, and not an attempt at task 2
    after = [token for token in tokens[span.end :] if not token[0].isdigit()]
    return all(
        matches_fully(vocabulary.VERSION, token[0]) for token in (*tokens[: span.start], *after)
    )


def _is_followed_by_number(
    tokens: Sequence[re.Match[str]], span: _Span, names: Collection[str]
) -> bool:
    """Return whether the span is followed by a separator and a number, as "sum" is in "sum-2".

    This is false if that exact spelling is itself one of the task `names`.
    """
    if span.end == len(tokens) or not tokens[span.end][0].isdigit():
        return False
    number = tokens[span.end]
    spelling = number.string[tokens[span.start].start() : number.end()]
    return tokens[span.end - 1].end() < number.start() and spelling not in names


def _is_whole_words(tokens: Sequence[re.Match[str]], span: _Span) -> bool:
    """Return whether the span has a separator on each side. The "1" in "x1" does not."""
    edges = (edge for edge in (span.start, span.end) if 0 < edge < len(tokens))
    return all(tokens[edge - 1].end() < tokens[edge].start() for edge in edges)


class SourceNames:
    """The file and folder names of the solutions, used as evidence for which names are tasks."""

    def __init__(self, paths: Iterable[str] = ()) -> None:
        """The paths are relative to the class's folder, so the first part is usually a student."""
        self._all_names: set[str] = set()
        self._counts_inside_student_folders: Counter[str] = Counter()
        self._source_count = 0
        for path in paths:
            keys = [name_key(part) for part in (*path.split("/")[:-1], stem_of(path))]
            keys = list(map(without_version, keys))
            self._all_names.update(keys)
            self._counts_inside_student_folders.update(set(keys[1:]))
            self._source_count += 1

    def __contains__(self, name: str) -> bool:
        return name_key(name) in self._all_names

    def tasks_among(self, names: Collection[str], plain: Collection[str]) -> set[str]:
        """Return the sibling `names` that sources are named after, if there are at least two.

        `plain` lists the names that are not in the vocabulary. If no source has one of those names,
        as with folders 1 and 2, over a third of the sources must be named after a sibling.
        """
        named = {name for name in names if name in self}
        if named.isdisjoint(plain):
            counts = {name: self._counts_inside_student_folders[name_key(name)] for name in named}
            is_common = 3 * sum(counts.values()) > self._source_count
            named = {name for name, count in counts.items() if count and is_common}
        return named if len(named) > 1 else set()


NO_SOURCES = SourceNames()
