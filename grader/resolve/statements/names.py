"""Find the task that a file name or a heading refers to."""

import re
from collections.abc import Iterable, Sequence

from grader.common import vocabulary
from grader.common.frozen import frozen
from grader.common.vocabulary import is_word

Name = tuple[str, ...]


def _words(text: str) -> list[str]:
    """Split a text into numbers, words, and runs of Chinese, Japanese or Korean letters."""
    return re.findall(r"\d+|[\u2e80-\ud7ff]+|[^\W\d_\u2e80-\ud7ff]+", text.casefold())


def name_of(title: str) -> Name:
    """Return the words of a folder's name, without a label in front such as "q1_" or "A_"."""
    title_words = _words(title)
    for place, word in enumerate(title_words):
        is_label = word.isdigit() or (len(word) == 1 and word.isascii())
        if not (is_label or is_word(rf"{vocabulary.GENERIC_NAME}|task|problem", word)):
            return tuple(title_words[place:])
    return () if is_word(vocabulary.GENERIC_NAME, title) else tuple(title_words)


def _is_in(name: Name, text_words: Sequence[str]) -> bool:
    """Look for a name as whole words, however it is spaced: OldTree is in "the old tree"."""
    spelling = "".join(name)
    if len(spelling) < 2 or spelling.isdigit():  # which is a name only as in "Problem A"
        words = [word for word in text_words if not is_word(vocabulary.LIKELY_STATEMENT, word)]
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
    """The names of one task, and those of the tasks beside it."""

    own: frozenset[Name]
    others: frozenset[Name]

    @classmethod
    def of(cls, own: Iterable[str], others: Iterable[str]) -> "TaskNames":
        own_names = frozenset(filter(None, map(name_of, own)))
        return cls(own_names, frozenset(filter(None, map(name_of, others))) - own_names)

    def in_text(self, text: str) -> tuple[bool, bool]:
        """Tell whether a text names this task, and whether it names another.

        "game-2" names only the task game-2, even if there is a task called game.
        """
        text_words = _words(text)
        named = {name for name in self.own | self.others if _is_in(name, text_words)}
        longest = {
            name
            for name in named
            if not any(len(other) > len(name) and _is_in(name, other) for other in named)
        }
        return bool(longest & self.own), bool(longest & self.others)
