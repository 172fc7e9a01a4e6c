"""Reading the fields of a manifest, with errors that name the place."""

import functools
import math
import operator
import re
from collections.abc import Iterator, Sequence
from fnmatch import fnmatchcase
from typing import NoReturn

from grader.common.errors import GraderError
from grader.common.text import shortened

NOT_PLAIN = re.compile("[\0\ud800-\udfff]")
FLAGS = dict.fromkeys(("true", "yes", "on"), True) | dict.fromkeys(("false", "no", "off"), False)


class Field:
    """A value in a manifest. `value` is None if it is absent, and then a default may stand in.

    The fields of one manifest remember which keys were looked up, so that none is ignored unseen.
    """

    def __init__(self, value: object, file: str, key: str = "") -> None:
        self.value = value
        self._file = file
        self._key = key
        self._read: set[tuple[int, str]] = set()  # by the id of the mapping

    def __getitem__(self, key: str) -> "Field":
        if not isinstance(self.value, dict | None):
            self._expected("a mapping")
        self._read.add((id(self.value), key))
        return self._child((self.value or {}).get(key), key)

    def __or__(self, other: "Field") -> "Field":
        return other if self.value is None and other.value is not None else self

    @property
    def is_set(self) -> bool:
        return self.value is not None

    def refuse(self, problem: str, remedy: str = "") -> NoReturn:
        raise GraderError(self.remark(problem), remedy)

    def remark(self, words: str) -> str:
        """Start a sentence with the field's place."""
        return f"{self._file}: {shortened(self._key, 100) or 'it'} {words}"

    def with_value(self, value: object) -> "Field":
        return Field(value, self._file, self._key)

    def dismiss(self) -> None:
        """Count every key in it as read, since none of them applies."""
        for inner in self.items().values() if isinstance(self.value, dict) else self.each():
            if inner is not self:
                inner.dismiss()

    def unread_keys(self, harmless: Sequence[str]) -> Iterator[str]:
        """Yield the keys at any depth that were never looked up, as in "limits.stack".

        Those that match a `harmless` one are left out, with all below them. A * matches in one key.
        """
        patterns = [each.split(".") for each in harmless]

        def below(value: object, path: list[str]) -> Iterator[str]:
            if isinstance(value, list):
                for element in value:
                    yield from below(element, path)
            for key, inner in value.items() if isinstance(value, dict) else ():
                own = [*path, str(key)]
                if any(
                    len(own) == len(each) and all(map(fnmatchcase, own, each)) for each in patterns
                ):
                    continue
                if (id(value), str(key)) in self._read:
                    yield from below(inner, own)
                else:
                    yield ".".join(own)

        return below(self.value, [])

    def keys(self) -> list[str]:
        """List a mapping's keys, without counting any as read."""
        return list(map(str, self.value)) if isinstance(self.value, dict) else []

    def items(self) -> dict[str, "Field"]:
        if not isinstance(self.value, dict | None):
            self._expected("a mapping")
        values = {str(key): value for key, value in (self.value or {}).items()}
        self._read.update((id(self.value), key) for key in values)
        return {key: self._child(value, key) for key, value in values.items()}

    def each(self) -> list["Field"]:
        """Read a list, for which a lone value may stand."""
        return self.elements() if isinstance(self.value, list | None) else [self]

    def elements(self, count: int | None = None) -> list["Field"]:
        if not isinstance(self.value, list | None) or count not in (None, len(self.value or [])):
            self._expected("a list" if count is None else f"a list of {count}")
        return [self._child(value, str(index)) for index, value in enumerate(self.value or [])]

    def text(self, default: str | None = None) -> str:
        value = default if self.value is None else self.value
        if isinstance(value, bool) or not isinstance(value, str | int | float):
            self._expected("text")
        text = str(value)
        if NOT_PLAIN.search(text):
            self._expected("plain text")
        return text

    def words(self) -> tuple[str, ...]:
        """Read a list of texts, or one text that is split at spaces."""
        if isinstance(self.value, list):
            return tuple(element.text() for element in self.elements())
        return tuple(self.text("").split())

    def choice(self, choices: Sequence[str], default: str | None = None) -> str:
        if self.text(default) not in choices:
            self._expected(f"one of {', '.join(choices)}")
        return self.text(default)

    def flag(self, default: bool) -> bool:
        value = FLAGS.get(str(self.value).lower())
        if self.is_set and value is None:
            self._expected("true or false")
        return default if value is None else value

    def number(self, default: float | None = None, least: float = 0, most: float = 1e9) -> float:
        try:
            number = float(self.text(None if default is None else str(default)))
        except (ValueError, GraderError):
            number = math.nan
        if not least <= number <= most:
            self._expected(f"a number from {least:g} to {most:g}")
        return number

    def whole(self, default: int | None = None, least: int = 0, most: int = 10**6) -> int:
        number = self.number(default, least, most)
        if number != int(number):
            self._expected("a whole number")
        return int(number)

    def _child(self, value: object, key: str) -> "Field":
        child = Field(value, self._file, f"{self._key}.{key}" if self._key else key)
        child._read = self._read
        return child

    def _expected(self, what: str) -> NoReturn:
        kinds = {type(None): "missing", list: "a list", dict: "a mapping"}
        found = kinds.get(type(self.value)) or shortened(str(self.value), 40)
        if isinstance(self.value, str | bool):
            found = f"'{found}'" if isinstance(self.value, str) else found.lower()
        elif isinstance(self.value, list) and what.startswith("a list"):
            found = f"a list of {len(self.value)}"
        self.refuse(f"should be {what}, but is {found}")


def first_set(mapping: Field, *keys: str) -> Field:
    """Read a setting that has several spellings."""
    return functools.reduce(operator.or_, [mapping[key] for key in keys])
