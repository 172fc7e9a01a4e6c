"""Loads the programs of a Kattis package. A program is a single file or a folder."""

import posixpath
import re
from dataclasses import replace

from grader.formats.package import Package
from grader.formats.program_sources import (
    load_folder_as_program,
    load_program_with_nearby_files,
    warn_of_python_2,
)
from grader.languages import all_languages, source_suffixes
from grader.languages.language import Language
from grader.languages.python_2 import is_python_2
from grader.languages.scripted import SCRIPT_NAMES
from grader.task.programs import ProgramFiles
from grader.task.task import GraderFiles, Task


def load_kattis_program(package: Package, name: str) -> ProgramFiles:
    code = (
        load_folder_as_program(package, name)
        if package.has_folder(name)
        else load_program_with_nearby_files(package, name)
    )
    if is_python_2(code):
        warn_of_python_2(package, name)
    return code


def language_for_kattis_name(name: str) -> Language | None:
    """Return the language for a Kattis language name. "python3numpy" counts as "python3"."""
    base_name = re.sub(r"(numpy|gmp|algs4)$", "", name)
    return next(
        (
            language
            for language in all_languages()
            if (language.kattis_folder or language.key) == base_name
        ),
        None,
    )


def load_single_program(package: Package, folder: str, role: str) -> ProgramFiles:
    """Load the one program in `folder`, such as the checker in output_validators/.

    In newer Kattis formats, the files directly in output_validator/ together form the program.
    `role` names the program in error messages.
    """
    names = package.names_in(folder)
    if not names:
        package.refuse(
            f"the task needs a custom {role}, but {folder}/ is empty or missing",
            "put its source there",
        )
    if len(names) == 1 and names[0] not in SCRIPT_NAMES:
        return load_kattis_program(package, f"{folder}/{names[0]}")
    programs = [
        name
        for name in names
        if name.endswith(source_suffixes()) or package.has_folder(f"{folder}/{name}")
    ]
    if folder == "output_validator" or set(names) & set(SCRIPT_NAMES):
        return load_kattis_program(package, folder)
    if len(programs) != 1:
        package.refuse(
            f"{folder}/ should hold one program, not {len(programs)}",
            "if a program has several files, put them in one subfolder",
        )
    return load_kattis_program(package, f"{folder}/{programs[0]}")


def with_included_files(task: Task, package: Package) -> Task:
    """Return the task with the files in include/, which Kattis adds to every solution.

    Each language gets include/default and its own folder, such as include/cpp. If both have a file
    of the same name, the language's own is used.
    """
    common = package.read_files("include/default", lambda _: True)
    stubs = {}
    for language in all_languages():
        specific = package.read_files(
            f"include/{language.kattis_folder or language.key}", lambda _: True
        )
        if files := common | specific:
            names = {posixpath.basename(name).lower(): name for name in sorted(files)}
            driver = next((names[name] for name in language.kattis_drivers if name in names), "")
            stubs[language.suffix] = GraderFiles(driver, files, is_included=True)
    included = (
        package.root / "include/default" / name for name in package.names_in("include/default")
    )
    return replace(task, rules=replace(task.rules, stubs=stubs, included=tuple(included)))
