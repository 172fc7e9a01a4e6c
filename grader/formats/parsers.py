"""Parses settings files in JSON, YAML, XML, INI, TOML and UOJ's problem.conf format.

The files are untrusted, so their size and nesting depth are limited.
"""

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
TOO_DEEP_MESSAGE = f"the values are nested more than {MAX_DEPTH} levels deep"
# YAML numbers in base 16 or 60 take minutes to convert when they are very long.
HUGE_NUMBER = re.compile(r"[-+]?\d[\dxa-fA-F:_.]{1000,}")
# Common YAML mistakes: a pattern for the line, a description and a remedy.
YAML_MISTAKES = (
    (r"^[ -]*\t", "is indented with a tab", "use spaces"),
    (r"^[ -]*(\w+:)?\xa0", "has a no-break space", "replace it with a normal space"),
    (r"^```", "is a Markdown code fence", "delete that line"),
    (r"(^|:\s|- |[\[{,])\s*\*", "has a value that starts with *", 'put it in quotes, as in "*.in"'),
    (r"^[ -]*\w+:\s+[^\[{\"'#]*: ", "has a second colon", "put the value in quotes"),
)


def parse_json(text: str, file: str) -> Field:
    try:
        value = json.loads(text)
    except RecursionError:
        raise GraderError(f"{file}: {TOO_DEEP_MESSAGE}") from None
    except ValueError as error:
        raise GraderError(f"{file}: not valid JSON: {error}") from None
    return _to_field_with_depth_check(value, file)


def _to_field_with_depth_check(value: object, file: str) -> Field:
    level: list[Any] = [value]
    for _ in range(MAX_DEPTH + 1):
        containers = (node.values() if isinstance(node, dict) else node for node in level)
        level = [
            child for container in containers if _is_container(container) for child in container
        ]
    if level:
        raise GraderError(f"{file}: {TOO_DEEP_MESSAGE}")
    return Field(value, file)


def _is_container(value: object) -> bool:
    return not isinstance(value, str | int | float | None)


def parse_yaml(text: str, file: str, *, as_text: bool = False) -> Field:
    """Parse YAML. With `as_text`, scalars stay strings, so 010 is not read as the octal 8."""
    import yaml  # only some formats need it

    loader: Any = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
    if as_text:
        loader = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
    try:
        _check_yaml_size(yaml.parse(text, loader), file)
        return Field(yaml.load(text, loader), file)
    except GraderError:
        raise
    except Exception as error:  # each YAML type raises a different exception
        raise _explain_yaml_error(error, text, file) from None


def _explain_yaml_error(error: Exception, text: str, file: str) -> GraderError:
    """Turn a YAML parser's exception into an error with the line number and a likely remedy."""
    lines, mark = text.split("\n"), getattr(error, "problem_mark", None)
    if not mark:
        problem = str(error).partition("\n")[0]
        position = getattr(error, "position", None)
        line = "" if position is None else f"line {len(text[:position].split(chr(10)))}: "
        return GraderError(f"{file}: not valid YAML: {line}{problem}")
    index = min(mark.line, len(text.rstrip().split("\n")) - 1)
    for position in (index, max(index - 1, 0)):  # the parser may fail one line after the mistake
        for pattern, mistake, remedy in YAML_MISTAKES:
            if re.search(pattern, lines[position]):
                return GraderError(f"{file}: not valid YAML: line {position + 1} {mistake}", remedy)
    cause = f"{file}: not valid YAML: line {index + 1}: {getattr(error, 'problem', '')}"
    start = getattr(error, "context_mark", None)
    is_in_flow = start and re.search("flow|quoted", getattr(error, "context", None) or "")
    if start and is_in_flow:
        return GraderError(cause, f"close the bracket or the quotes from line {start.line + 1}")
    return GraderError(cause, "check the indentation and the colons on that line and the one above")


def repeated_yaml_keys(text: str) -> Iterator[tuple[str, int]]:
    """Yield each duplicate key in a valid YAML document, with its line number."""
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
    """Refuse a YAML document that is too large or too deep once its aliases are expanded.

    A few nested aliases can expand to a billion values.
    """
    import yaml

    sizes: dict[str | None, tuple[int, int]] = {}
    opened: list[tuple[str | None, int, int]] = []
    values = characters = 0
    for event in events:
        values += 1
        if isinstance(event, yaml.ScalarEvent):
            if not event.style and HUGE_NUMBER.fullmatch(event.value):
                raise GraderError(
                    f"{file}: the file has a number of more than 1,000 digits",
                    "if it is meant as text, put it in quotes",
                )
            characters += len(event.value)
            sizes[event.anchor] = 0, len(event.value)
        elif isinstance(event, yaml.AliasEvent):
            more_values, more_characters = sizes.get(event.anchor, (0, 0))
            values, characters = values + more_values, characters + more_characters
        elif isinstance(event, yaml.CollectionStartEvent):
            opened.append((event.anchor, values, characters))
            sizes[event.anchor] = MAX_VALUES, 0  # an alias inside its own anchor is infinite
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, values_before, characters_before = opened.pop()
            sizes[anchor] = values - values_before, characters - characters_before
        if len(opened) > MAX_DEPTH:
            raise GraderError(f"{file}: {TOO_DEEP_MESSAGE}")
        if values > MAX_VALUES:
            raise GraderError(
                f"{file}: the file has more than {MAX_VALUES:,} values",
                "use shorter lists or fewer YAML aliases (*name)",
            )
        if characters > MAX_MANIFEST_BYTES:
            raise GraderError(
                f"{file}: the file is over 1 MiB when its aliases are expanded",
                "use fewer YAML aliases (*name)",
            )


def parse_xml(text: str, file: str) -> Field:
    """Parse XML into nested dicts. Attribute keys start with @, and a repeated tag gives a list."""
    from xml.etree import ElementTree

    if "<!DOCTYPE" in text:
        raise GraderError(
            f"{file}: a DOCTYPE is not allowed, because it could use up all memory",
            "delete the <!DOCTYPE ...> declaration",
        )
    try:
        root = ElementTree.fromstring(text)
    except (ElementTree.ParseError, ValueError, LookupError) as error:
        raise GraderError(f"{file}: not valid XML: {error}") from None
    level = [root]
    for _ in range(MAX_DEPTH):
        level = [child for element in level for child in element]
    if level:
        raise GraderError(f"{file}: {TOO_DEEP_MESSAGE}")
    return Field(_convert_xml_element(root), file)


def _convert_xml_element(element: "Element") -> object:
    children = defaultdict(list)
    for child in element:
        children[child.tag].append(_convert_xml_element(child))
    value: dict[str, object] = {f"@{name}": text for name, text in element.attrib.items()}
    value |= {tag: values[0] if len(values) == 1 else values for tag, values in children.items()}
    return value or (element.text or "").strip() or {}


def parse_ini(text: str, file: str) -> Field:
    """Parse "key = value" lines, as in domjudge-problem.ini."""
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
        raise GraderError(f"{file}: {TOO_DEEP_MESSAGE}") from None
    except ValueError as error:
        raise GraderError(f"{file}: not valid TOML: {error}") from None
    return _to_field_with_depth_check(value, file)


def parse_conf(text: str, file: str) -> Field:
    """Parse the UOJ judge's problem.conf, which has pairs such as "n_tests 10".

    If a key is repeated, its last value is used.
    """
    words = text.split()
    if len(words) % 2:
        bad_line = next((line for line in text.splitlines() if len(line.split()) % 2), words[-1])
        raise GraderError(
            f"{file}: the line {bad_line[:60]!r} should be a key and one value, as in 'n_tests 10'"
        )
    return Field(dict(zip(words[::2], words[1::2], strict=True)), file)
