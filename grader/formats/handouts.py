"""Collects the files that contestants receive: the statement, the starter kit and examples.

Only the paths that the package format sets aside for these files are read, so that no solution or
secret test is handed out.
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
EDITORIAL_NAME = re.compile(
    r"(?i)solut|soluzion|editorial|tutorial|analys|review|descrier|razbor|solu[cţț]i|题解|(?<![a-z])sol(?![a-z])"
)


@frozen
class HandoutPlaces:
    """The paths where a package format keeps the statement, starter files and example tests."""

    statements: tuple[str, ...]  # globs, in order of preference
    kits: tuple[str, ...] = ()  # folders
    examples: tuple[str, ...] = ()  # globs


@frozen
class Handout:
    """The files of a package that contestants receive."""

    statement: str  # the statement's key in `files`, or "" if there is none
    files: dict[str, Path]  # keyed by the path in the contestant's folder


def gather_handout(package: Package, places: HandoutPlaces, language: Language) -> Handout:
    """Collect the files for a contestant: the statement, starter files and example tests.

    Starter files for programming languages other than `language` are left out.
    """
    files = dict(statement_files(package, places))
    statement = next(iter(files), "")
    for name, path, _ in (
        kit_file for folder in places.kits for kit_file in kit_files(package, folder)
    ):
        top, _, rest = name.partition("/")
        if rest and top in _languages_by_folder_name():
            if _languages_by_folder_name()[top] is language:
                files[rest] = path
        else:  # PDFs get a subfolder, because a kit may hold forty translations
            files[f"statements/{name}" if name.endswith(".pdf") and not rest else name] = path
    for name in next(
        filter(None, (list(glob_package_files(package, glob)) for glob in places.examples)), []
    ):
        if not name.endswith(".yaml"):
            files[f"examples/{posixpath.basename(name)}"] = package.real_path(name)
    if sum(path.stat().st_size for path in files.values()) > MAX_HANDOUT_BYTES:
        package.refuse(
            f"the statement and the contestants' files are over {MAX_HANDOUT_BYTES // MIB} MiB",
            "remove the largest attachments",
        )
    return Handout(statement, files)


def _languages_by_folder_name() -> dict[str, Language]:
    """Map folder names such as "cpp" and "py" to the language whose starter files they hold."""
    return {
        name: language
        for language in all_languages()
        for name in (language.key, language.suffix[1:])
    }


def glob_package_files(package: Package, pattern: str) -> Iterator[str]:
    """Yield the paths of the package's files that match a glob pattern."""
    names = ["."]
    for part in pattern.split("/"):
        names = [
            f"{folder}/{name}"
            for folder in names
            for name in (package.names_in(folder) if "*" in part else [part])
            if fnmatchcase(name, part)
        ]
    return (name[2:] for name in names if package.has_file(name))


def statement_files(package: Package, places: HandoutPlaces) -> Iterator[tuple[str, Path]]:
    """Yield the name and path of the statement, then of each picture that the statement uses."""
    candidates = (name for glob in places.statements for name in glob_package_files(package, glob))
    if name := next((name for name in candidates if not EDITORIAL_NAME.search(name)), None):
        folder, ending = posixpath.dirname(name) or ".", posixpath.splitext(name)[1]
        yield f"statement{ending}", package.real_path(name)
        text = "" if ending == ".pdf" else package.read_head(name)
        for file in package.names_in(folder):
            is_named = file in text or f"{{{posixpath.splitext(file)[0]}}}" in text
            if file.endswith(PICTURE_ENDINGS) and is_named and package.has_file(f"{folder}/{file}"):
                yield file, package.real_path(f"{folder}/{file}")


def kit_files(package: Package, folder: str) -> Iterator[tuple[str, Path, str]]:
    """Yield the starter files for contestants (the kit) that are in `folder`.

    Each is (name within the kit, path on disk, path to show in messages). A zip archive yields the
    files inside it. If those are all in one folder, such as sum/, the names omit that folder.
    """
    for name in package.files_under(folder):
        source = f"{folder}/{name}"
        if name.endswith(".zip") and package.has_file(source):
            archive = package.subpackage(source)
            members = list(filter(archive.has_file, archive.files_under(".")))
            tops = {
                member.partition("/")[0] for member in members
            } - _languages_by_folder_name().keys()
            wrapper = f"{tops.pop()}/" if len(tops) == 1 else ""
            if not all(member.startswith(wrapper) for member in members):
                wrapper = ""
            for member in members:
                yield (
                    member.removeprefix(wrapper),
                    archive.real_path(member),
                    archive.display_path(member),
                )
        elif package.has_file(source) and source != "public/files":  # TPS's index of the kit
            yield name, package.real_path(source), package.display_path(source)
