"""What a package hands to its contestants: the statement, their kit and the examples.

Only the places that a format names are read, so no solution or secret test comes along.
"""

import posixpath
import re
from collections.abc import Iterator
from fnmatch import fnmatchcase
from pathlib import Path

from grader.common.frozen import frozen
from grader.formats.package import Package
from grader.languages import all_languages
from grader.languages.language import Language
from grader.task.task import MIB

MAX_HANDOUT_BYTES = 512 * MIB
PICTURE_ENDINGS = (".png", ".jpg", ".jpeg", ".svg", ".gif", ".pdf", ".eps")
SPOILER = re.compile(
    r"(?i)solut|soluzion|editorial|tutorial|analys|review|descrier|razbor|solu[cţț]i|题解|(?<![a-z])sol(?![a-z])"
)


@frozen
class HandoutPlaces:
    """Where a format keeps what contestants are given."""

    statements: tuple[str, ...]  # globs, best first
    kits: tuple[str, ...] = ()  # folders
    examples: tuple[str, ...] = ()  # globs


@frozen
class Handout:
    """What a package gives to its contestants."""

    statement: str  # one of the files, or ""
    files: dict[str, Path]  # by their paths in the contestant's folder


def gather_handout(package: Package, places: HandoutPlaces, language: Language) -> Handout:
    """Collect the statement, the kit and the examples. Other languages' kits are left out."""
    files = dict(statement_files(package, places))
    statement = next(iter(files), "")
    for name, path, _ in (each for folder in places.kits for each in kit_files(package, folder)):
        top, _, rest = name.partition("/")
        if rest and top in _language_folders():
            if _language_folders()[top] is language:
                files[rest] = path
        else:  # such as forty translations
            files[f"statements/{name}" if name.endswith(".pdf") and not rest else name] = path
    for name in next(filter(None, (list(glob_in(package, glob)) for glob in places.examples)), []):
        if not name.endswith(".yaml"):
            files[f"examples/{posixpath.basename(name)}"] = package.path(name)
    if sum(path.stat().st_size for path in files.values()) > MAX_HANDOUT_BYTES:
        package.refuse(f"its statement and kit are over {MAX_HANDOUT_BYTES // MIB} MiB")
    return Handout(statement, files)


def _language_folders() -> dict[str, Language]:
    """Map the names that a kit's folder for one language may have to that language."""
    return {name: each for each in all_languages() for name in (each.key, each.suffix[1:])}


def glob_in(package: Package, pattern: str) -> Iterator[str]:
    names = ["."]
    for part in pattern.split("/"):
        names = [
            f"{folder}/{name}"
            for folder in names
            for name in (package.names_in(folder) if "*" in part else [part])
            if fnmatchcase(name, part)
        ]
    return (name[2:] for name in names if package.has(name))


def statement_files(package: Package, places: HandoutPlaces) -> Iterator[tuple[str, Path]]:
    """Yield the statement, and then the pictures that it names."""
    found = (name for glob in places.statements for name in glob_in(package, glob))
    if name := next((name for name in found if not SPOILER.search(name)), None):
        folder, ending = posixpath.dirname(name) or ".", posixpath.splitext(name)[1]
        yield f"statement{ending}", package.path(name)
        text = "" if ending == ".pdf" else package.head(name)
        for other in package.names_in(folder):
            is_named = other in text or f"{{{posixpath.splitext(other)[0]}}}" in text
            if other.endswith(PICTURE_ENDINGS) and is_named and package.has(f"{folder}/{other}"):
                yield other, package.path(f"{folder}/{other}")


def kit_files(package: Package, folder: str) -> Iterator[tuple[str, Path, str]]:
    """Yield each file's name in the kit, its path on the disk, and the user's path to it."""
    for name in package.files_under(folder):
        source = f"{folder}/{name}"
        if name.endswith(".zip") and package.has(source):
            inner = package.at(source)
            members = list(filter(inner.has, inner.files_under(".")))
            tops = {member.partition("/")[0] for member in members} - _language_folders().keys()
            wrapper = f"{tops.pop()}/" if len(tops) == 1 else ""
            if not all(member.startswith(wrapper) for member in members):
                wrapper = ""
            for member in members:
                yield member.removeprefix(wrapper), inner.path(member), inner.where(member)
        elif package.has(source) and source != "public/files":  # TPS's list of the others
            yield name, package.path(source), package.where(source)
