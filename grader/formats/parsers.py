"""Parsing the text of a manifest, within limits on its size and depth."""

import json
import re
import sys
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any

from grader.common.errors import GraderError
from grader.formats.manifests import Field

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element

MAX_MANIFEST_BYTES = 1 << 20
MAX_DEPTH = 32
MAX_VALUES = 200_000
TOO_DEEP = f"nested more than {MAX_DEPTH} levels deep"
# YAML's numbers in base 16 or 60, which take minutes to convert at this length.
ENDLESS_NUMBER = re.compile(r"[-+]?\d[\dxa-fA-F:_.]{1000,}")
# What a line that is no YAML may have, the words for that, and the remedy.
YAML_SLIPS = (
    (r"^[ -]*\t", "is indented with a tab", "use spaces"),
    (r"^[ -]*(\w+:)?\xa0", "has a no-break space", "type a plain one"),
    (r"^```", "is a fence of Markdown", "delete it"),
    (r"(^|:\s|- |[\[{,])\s*\*", "has a value that starts with *", 'put it in quotes, as in "*.in"'),
    (r"^[ -]*\w+:\s+[^\[{\"'#]*: ", "has a second colon", "put the value in quotes"),
)


def parse_json(text: str, file: str) -> Field:
    try:
        value = json.loads(text)
    except RecursionError:
        raise GraderError(f"{file}: {TOO_DEEP}") from None
    except ValueError as error:
        raise GraderError(f"{file}: not valid JSON: {error}") from None
    return _within_depth(value, file)


def _within_depth(value: object, file: str) -> Field:
    level: list[Any] = [value]
    for _ in range(MAX_DEPTH + 1):
        nests = (each.values() if isinstance(each, dict) else each for each in level)
        level = [inner for nest in nests if _is_nest(nest) for inner in nest]
    if level:
        raise GraderError(f"{file}: {TOO_DEEP}")
    return Field(value, file)


def _is_nest(value: object) -> bool:
    return not isinstance(value, str | int | float | None)


def parse_yaml(text: str, file: str, *, as_text: bool = False) -> Field:
    """Read YAML. With `as_text`, each value stays as it is written, so 010 is not taken for 8."""
    import yaml  # only some formats need it

    loader: Any = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
    if as_text:
        loader = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
    try:
        _check_yaml_size(yaml.parse(text, loader), file)
        return Field(yaml.load(text, loader), file)
    except GraderError:
        raise
    except Exception as error:  # each of YAML's types fails in its own way
        raise _yaml_error(error, text, file) from None


def _yaml_error(error: Exception, text: str, file: str) -> GraderError:
    """Name the line that YAML stumbles on, and what is wrong there if it is a usual slip."""
    lines, mark = text.split("\n"), getattr(error, "problem_mark", None)
    if not mark:
        problem = str(error).partition("\n")[0]
        at = getattr(error, "position", None)
        line = "" if at is None else f"line {len(text[:at].split(chr(10)))}: "
        return GraderError(f"{file}: not valid YAML: {line}{problem}")
    index = min(mark.line, len(text.rstrip().split("\n")) - 1)
    for at in (index, max(index - 1, 0)):  # a slip may show only on the next line
        for pattern, slip, remedy in YAML_SLIPS:
            if re.search(pattern, lines[at]):
                return GraderError(f"{file}: not valid YAML: line {at + 1} {slip}", remedy)
    cause = f"{file}: not valid YAML: line {index + 1}: {getattr(error, 'problem', '')}"
    start = getattr(error, "context_mark", None)
    is_in_flow = start and re.search("flow|quoted", getattr(error, "context", None) or "")
    if start and is_in_flow:
        return GraderError(cause, f"close the bracket or the quotes from line {start.line + 1}")
    return GraderError(cause, "check the indentation and the colons, there and on the line above")


def repeated_yaml_keys(text: str) -> Iterator[tuple[str, int]]:
    """Yield each key that a mapping of valid YAML has again, with the number of that line."""
    import yaml

    pending = [yaml.compose(text, getattr(yaml, "CBaseLoader", yaml.BaseLoader))]
    for node in pending:
        if isinstance(node, yaml.SequenceNode):
            pending += node.value
        elif isinstance(node, yaml.MappingNode):
            seen = set()
            for key, value in node.value:
                if key.value in seen:
                    yield key.value, key.start_mark.line + 1
                seen.add(key.value)
                pending.append(value)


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


def parse_xml(text: str, file: str) -> Field:
    """Read XML as mappings. An attribute's key starts with @, and a repeated tag makes a list."""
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
    return Field(_xml_value(root), file)


def _xml_value(element: "Element") -> object:
    children = defaultdict(list)
    for child in element:
        children[child.tag].append(_xml_value(child))
    value: dict[str, object] = {f"@{name}": text for name, text in element.attrib.items()}
    value |= {tag: its[0] if len(its) == 1 else its for tag, its in children.items()}
    return value or (element.text or "").strip() or {}


def parse_ini(text: str, file: str) -> Field:
    """Read lines of key = value, as DOMjudge writes them."""
    pairs = re.findall(r"""(?m)^[ \t]*([\w-]+)[ \t]*=[ \t]*['"]?([^'";\r\n]*)""", text)
    return Field({key: value.strip() for key, value in pairs}, file)


def parse_toml(text: str, file: str) -> Field:
    if sys.version_info >= (3, 11):
        import tomllib
    else:
        import tomli as tomllib

    try:
        value = tomllib.loads(text)
    except RecursionError:
        raise GraderError(f"{file}: {TOO_DEEP}") from None
    except ValueError as error:
        raise GraderError(f"{file}: not valid TOML: {error}") from None
    return _within_depth(value, file)


def parse_conf(text: str, file: str) -> Field:
    """Read words in pairs of key and value, as UOJ does. The last of two values counts."""
    words = text.split()
    if len(words) % 2:
        lone = next((line for line in text.splitlines() if len(line.split()) % 2), words[-1])
        raise GraderError(f"{file}: the line {lone[:60]!r} should be a key and one value")
    return Field(dict(zip(words[::2], words[1::2], strict=True)), file)
