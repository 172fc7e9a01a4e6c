"""Reading manifests within limits, and their fields with errors that name the place."""

import json
import math
import re
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, NoReturn

from grader.errors import GraderError
from grader.text import shortened

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element

MAX_MANIFEST_BYTES = 1 << 20
MAX_DEPTH = 32
MAX_VALUES = 200_000
TOO_DEEP = f"nested more than {MAX_DEPTH} levels deep"
NOT_PLAIN = re.compile("[\0\ud800-\udfff]")
# YAML's numbers in base 16 or 60, which take minutes to convert at this length.
ENDLESS_NUMBER = re.compile(r"[-+]?\d[\dxa-fA-F:_.]{1000,}")


class Field:
    """A value in a manifest. `value` is None if it is absent, and then a default may stand in."""

    def __init__(self, value: object, file: str, key: str = "") -> None:
        self.value = value
        self._file = file
        self._key = key

    def __getitem__(self, key: str) -> "Field":
        if not isinstance(self.value, dict | None):
            self._expected("a mapping")
        return self._child((self.value or {}).get(key), key)

    def __or__(self, other: "Field") -> "Field":
        return other if self.value is None and other.value is not None else self

    @property
    def is_set(self) -> bool:
        return self.value is not None

    def refuse(self, problem: str) -> NoReturn:
        raise GraderError(f"{self._file}: {self._key or 'it'} {problem}")

    def items(self) -> dict[str, "Field"]:
        if not isinstance(self.value, dict | None):
            self._expected("a mapping")
        pairs = ((str(key), value) for key, value in (self.value or {}).items())
        return {key: self._child(value, key) for key, value in pairs}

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
        value = {"true": True, "false": False}.get(str(self.value).lower())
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
        return Field(value, self._file, f"{self._key}.{key}" if self._key else key)

    def _expected(self, what: str) -> NoReturn:
        found = "missing" if self.value is None else shortened(repr(self.value), 40)
        self.refuse(f"should be {what}, but is {found}")


def parse_json(text: str, file: str) -> Field:
    try:
        value = json.loads(text)
    except RecursionError:
        raise GraderError(f"{file}: {TOO_DEEP}") from None
    except ValueError as error:
        raise GraderError(f"{file}: not valid JSON: {error}") from None
    level = [value]
    for _ in range(MAX_DEPTH + 1):
        nests = (each.values() if isinstance(each, dict) else each for each in level)
        level = [inner for nest in nests if _is_nest(nest) for inner in nest]
    if level:
        raise GraderError(f"{file}: {TOO_DEEP}")
    return Field(value, file)


def _is_nest(value: object) -> bool:
    return not isinstance(value, str | int | float | None)


def parse_yaml(text: str, file: str) -> Field:
    import yaml  # only some formats need it

    loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
    try:
        _check_yaml_size(yaml.parse(text, loader), file)
        return Field(yaml.load(text, loader), file)
    except GraderError:
        raise
    except Exception as error:  # each of YAML's types fails in its own way
        raise GraderError(f"{file}: not valid YAML: {' '.join(str(error).split())}") from None


def _check_yaml_size(events: Iterable[object], file: str) -> None:
    """Measure a document with its aliases spelled out. A few can stand for a billion values."""
    import yaml

    sizes: dict[str | None, tuple[int, int]] = {}
    opened: list[tuple[str | None, int, int]] = []
    values = characters = 0
    for event in events:
        values += 1
        if isinstance(event, yaml.ScalarEvent):
            if not event.style and ENDLESS_NUMBER.fullmatch(event.value):
                raise GraderError(f"{file}: holds a number of more than 1,000 digits")
            characters += len(event.value)
            sizes[event.anchor] = 0, len(event.value)
        elif isinstance(event, yaml.AliasEvent):
            more_values, more_characters = sizes.get(event.anchor, (0, 0))
            values, characters = values + more_values, characters + more_characters
        elif isinstance(event, yaml.CollectionStartEvent):
            opened.append((event.anchor, values, characters))
            sizes[event.anchor] = MAX_VALUES, 0  # until it ends, an alias of it is endless
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, values_before, characters_before = opened.pop()
            sizes[anchor] = values - values_before, characters - characters_before
        if len(opened) > MAX_DEPTH:
            raise GraderError(f"{file}: {TOO_DEEP}")
        if values > MAX_VALUES:
            raise GraderError(f"{file}: holds more than {MAX_VALUES:,} values")
        if characters > MAX_MANIFEST_BYTES:
            raise GraderError(f"{file}: over the limit of 1 MiB, with its aliases spelled out")


def parse_xml(text: str, file: str) -> "Element":
    from xml.etree import ElementTree

    if "<!DOCTYPE" in text:
        raise GraderError(f"{file}: has a DOCTYPE, which could define entities of any size")
    try:
        root = ElementTree.fromstring(text)
    except (ElementTree.ParseError, ValueError, LookupError) as error:
        raise GraderError(f"{file}: not valid XML: {error}") from None
    level = [root]
    for _ in range(MAX_DEPTH):
        level = [child for element in level for child in element]
    if level:
        raise GraderError(f"{file}: {TOO_DEEP}")
    return root
