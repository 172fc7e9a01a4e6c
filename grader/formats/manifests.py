"""Reads typed values from a manifest, which is a settings file such as problem.yaml.

Each error names the file and the key.
"""

import functools
import math
import operator
import re
from collections.abc import Iterator, Sequence
from fnmatch import fnmatchcase
from typing import NoReturn

from grader.common.errors import GraderError
from grader.common.text import truncate

NUL_OR_SURROGATE = re.compile("[\0\ud800-\udfff]")
BOOLEAN_WORDS = dict.fromkeys(("true", "yes", "on"), True) | dict.fromkeys(
    ("false", "no", "off"), False
)


class Field:
    """One value in a settings file such as problem.yaml, with its file name and key for errors.

    `value` is None if the key is absent. `field["key"]` returns a nested field and records that the
    key was read, so that unknown keys can be reported later.

    `a | b` is the first of the two fields that is set.
    """

    def __init__(self, value: object, file: str, key: str = "") -> None:
        self.value = value
        self._file = file
        self._key = key
        self._read_keys: set[tuple[int, str]] = set()  # (id of the mapping, key)

    def __getitem__(self, key: str) -> "Field":
        if not isinstance(self.value, dict | None):
            self._raise_wrong_type_error("a mapping")
        self._read_keys.add((id(self.value), key))
        return self._make_child_field((self.value or {}).get(key), key)

    def __or__(self, other: "Field") -> "Field":
        return other if self.value is None and other.value is not None else self

    @property
    def is_set(self) -> bool:
        return self.value is not None

    def refuse(self, problem: str, remedy: str = "") -> NoReturn:
        """Raise a `GraderError` such as "problem.yaml: limits.memory should be a number"."""
        raise GraderError(self.format_message(problem), remedy)

    def format_message(self, text: str) -> str:
        """Put the file name and key before `text`, as in "problem.yaml: type is not valid"."""
        return f"{self._file}: {truncate(self._key, 100) or 'the content'} {text}"

    def with_value(self, value: object) -> "Field":
        return Field(value, self._file, self._key)

    def mark_all_read(self) -> None:
        """Mark every nested key as read, so that none is reported as unknown."""
        for child in self.items().values() if isinstance(self.value, dict) else self.as_list():
            if child is not self:
                child.mark_all_read()

    def unread_keys(self, harmless: Sequence[str]) -> Iterator[str]:
        """Yield the dotted path of each key that was never read, such as "limits.stack".

        `harmless` holds glob patterns, such as "limits.*", for keys that should not be reported.
        Keys nested under them are skipped too. A * does not match a dot.
        """
        patterns = [pattern.split(".") for pattern in harmless]

        def unread_below(value: object, path: list[str]) -> Iterator[str]:
            if isinstance(value, list):
                for element in value:
                    yield from unread_below(element, path)
            for key, child in value.items() if isinstance(value, dict) else ():
                key_path = [*path, str(key)]
                if any(
                    len(key_path) == len(pattern) and all(map(fnmatchcase, key_path, pattern))
                    for pattern in patterns
                ):
                    continue
                if (id(value), str(key)) in self._read_keys:
                    yield from unread_below(child, key_path)
                else:
                    yield ".".join(key_path)

        return unread_below(self.value, [])

    def keys(self) -> list[str]:
        """Return a mapping's keys without marking them as read."""
        return list(map(str, self.value)) if isinstance(self.value, dict) else []

    def items(self) -> dict[str, "Field"]:
        """Return a mapping's values as fields, by key, and mark all its keys as read."""
        if not isinstance(self.value, dict | None):
            self._raise_wrong_type_error("a mapping")
        values = {str(key): value for key, value in (self.value or {}).items()}
        self._read_keys.update((id(self.value), key) for key in values)
        return {key: self._make_child_field(value, key) for key, value in values.items()}

    def as_list(self) -> list["Field"]:
        """Return the elements of a list. A single value counts as a list of one."""
        return self.list_elements() if isinstance(self.value, list | None) else [self]

    def list_elements(self, count: int | None = None) -> list["Field"]:
        """Return a list's elements as fields. With `count`, the list must have that length."""
        if not isinstance(self.value, list | None) or count not in (None, len(self.value or [])):
            self._raise_wrong_type_error("a list" if count is None else f"a list of {count}")
        return [
            self._make_child_field(value, str(index))
            for index, value in enumerate(self.value or [])
        ]

    def as_text(self, default: str | None = None) -> str:
        """Return the value as a string. Without a `default`, a missing value is an error."""
        value = default if self.value is None else self.value
        if isinstance(value, bool) or not isinstance(value, str | int | float):
            self._raise_wrong_type_error("text")
        text = str(value)
        if NUL_OR_SURROGATE.search(text):
            self._raise_wrong_type_error("plain text")
        return text

    def as_words(self) -> tuple[str, ...]:
        """Return the value as strings. Both the list [a, b] and the text "a b" give ("a", "b")."""
        if isinstance(self.value, list):
            return tuple(element.as_text() for element in self.list_elements())
        return tuple(self.as_text("").split())

    def as_choice(self, choices: Sequence[str], default: str | None = None) -> str:
        """Return the value as a string. Raise `GraderError` if it is not one of `choices`."""
        if self.as_text(default) not in choices:
            self._raise_wrong_type_error(f"one of {', '.join(choices)}")
        return self.as_text(default)

    def as_bool(self, default: bool) -> bool:
        """Return the value as a bool. It may be true, yes or on, or else false, no or off."""
        value = BOOLEAN_WORDS.get(str(self.value).lower())
        if self.is_set and value is None:
            self._raise_wrong_type_error("true or false")
        return default if value is None else value

    def as_number(
        self, default: float | None = None, minimum: float = 0, maximum: float = 1e9
    ) -> float:
        """Return the value as a float. Raise `GraderError` if it is out of range or no number."""
        try:
            number = float(self.as_text(None if default is None else str(default)))
        except (ValueError, GraderError):
            number = math.nan
        if not minimum <= number <= maximum:
            self._raise_wrong_type_error(f"a number from {minimum:g} to {maximum:g}")
        return number

    def as_integer(self, default: int | None = None, minimum: int = 0, maximum: int = 10**6) -> int:
        number = self.as_number(default, minimum, maximum)
        if number != int(number):
            self._raise_wrong_type_error("a whole number")
        return int(number)

    def _make_child_field(self, value: object, key: str) -> "Field":
        child = Field(value, self._file, f"{self._key}.{key}" if self._key else key)
        child._read_keys = self._read_keys
        return child

    def _raise_wrong_type_error(self, expected: str) -> NoReturn:
        kinds = {type(None): "missing", list: "a list", dict: "a mapping"}
        actual = kinds.get(type(self.value)) or truncate(str(self.value), 40)
        if isinstance(self.value, str | bool):
            actual = f"'{actual}'" if isinstance(self.value, str) else actual.lower()
        elif isinstance(self.value, list) and expected.startswith("a list"):
            actual = f"a list of {len(self.value)}"
        self.refuse(f"should be {expected}, but is {actual}")


def first_present_key(mapping: Field, *keys: str) -> Field:
    """Return the field for the first of `keys` that `mapping` has, or else an unset field.

    This is for a setting with alternative names, such as "require_pass" and "require-pass".
    """
    return functools.reduce(operator.or_, [mapping[key] for key in keys])
