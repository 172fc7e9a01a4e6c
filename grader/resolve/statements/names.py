"""Finds which task a file name or a heading refers to."""

import re
from collections.abc import Iterable, Sequence

from grader.common import vocabulary
from grader.common.frozen import frozen
from grader.common.vocabulary import matches_fully

NameWords = tuple[str, ...]


def _split_words(text: str) -> list[str]:
    """Split a text into numbers, words, and runs of Chinese, Japanese or Korean letters."""
    return re.findall(r"\d+|[\u2e80-\ud7ff]+|[^\W\d_\u2e80-\ud7ff]+", text.casefold())


def _significant_words(title: str) -> NameWords:
    """Return the words of a task's name, without a leading label such as "q1_" or "A_"."""
    title_words = _split_words(title)
    for index, word in enumerate(title_words):
        is_label = word.isdigit() or (len(word) == 1 and word.isascii())
        if not (is_label or matches_fully(rf"{vocabulary.GENERIC_NAME}|task|problem", word)):
            return tuple(title_words[index:])
    return () if matches_fully(vocabulary.GENERIC_NAME, title) else tuple(title_words)


def _is_mentioned(name: NameWords, text_words: Sequence[str]) -> bool:
    """Return whether a task's name is in a text, ignoring spaces: OldTree is in "the old tree".

    The name must cover whole words.
    """
    spelling = "".join(name)
    if len(spelling) < 2 or spelling.isdigit():  # counts only alone, or as in "Problem A"
        words = [
            word for word in text_words if not matches_fully(vocabulary.LIKELY_STATEMENT, word)
        ]
        return bool(name) and words[:1] == [spelling] and (len(words) == 1 or words != text_words)
    for start in range(len(text_words)):
        joined = ""
        for word in text_words[start:]:
            joined += word
            if joined == spelling:
                return True
            if not spelling.startswith(joined):
                break
    return False


@frozen
class TaskNames:
    """The names of one task, and the names of the other tasks in the same contest or folder."""

    this_task: frozenset[NameWords]
    other_tasks: frozenset[NameWords]

    @classmethod
    def from_titles(cls, titles: Iterable[str], other_titles: Iterable[str]) -> "TaskNames":
        names = frozenset(filter(None, map(_significant_words, titles)))
        return cls(names, frozenset(filter(None, map(_significant_words, other_titles))) - names)

    def find_mentions(self, text: str) -> tuple[bool, bool]:
        """Return two flags: whether `text` names this task, and whether it names another task.

        The longest name wins: "game-2" names only the task game-2, even if a task "game" exists.
        """
        text_words = _split_words(text)
        mentioned = {
            name for name in self.this_task | self.other_tasks if _is_mentioned(name, text_words)
        }
        longest = {
            name
            for name in mentioned
            if not any(len(other) > len(name) and _is_mentioned(name, other) for other in mentioned)
        }
        return bool(longest & self.this_task), bool(longest & self.other_tasks)
