"""Kattis's programs, each of which may be a file or a folder."""

import posixpath
import re
from dataclasses import replace

from grader.formats.package import Package
from grader.formats.program_sources import folder_program, warn_of_python_2, with_neighbours
from grader.languages import all_languages, source_suffixes
from grader.languages.language import Language
from grader.languages.python_2 import is_python_2
from grader.languages.scripted import SCRIPTS
from grader.task.programs import Code
from grader.task.task import Stub, Task


def program_at(package: Package, name: str) -> Code:
    code = (
        folder_program(package, name)
        if package.has_folder(name)
        else with_neighbours(package, name)
    )
    if is_python_2(code):
        warn_of_python_2(package, name)
    return code


def language_of_code(code: str) -> Language | None:
    """Find the language that Kattis calls so. One such as python3numpy only adds a library."""
    plain = re.sub(r"(numpy|gmp|algs4)$", "", code)
    return next(
        (each for each in all_languages() if (each.kattis_folder or each.key) == plain), None
    )


def only_program_in(package: Package, folder: str, role: str) -> Code:
    """Find a folder's one program. In the newer revision the folder is the program itself."""
    names = package.names_in(folder)
    if not names:
        package.refuse(f"it needs its own {role}, but {folder}/ is empty or missing")
    if len(names) == 1 and names[0] not in SCRIPTS:
        return program_at(package, f"{folder}/{names[0]}")
    programs = [
        name
        for name in names
        if name.endswith(source_suffixes()) or package.has_folder(f"{folder}/{name}")
    ]
    if folder == "output_validator" or set(names) & set(SCRIPTS):
        return program_at(package, folder)
    if len(programs) != 1:
        package.refuse(f"{folder}/ should hold one program, not {len(programs)}")
    return program_at(package, f"{folder}/{programs[0]}")


def with_included_files(task: Task, package: Package) -> Task:
    """Give each language the files of include/default, and over them those of its own folder."""
    common = package.kit("include/default", lambda _: True)
    stubs = {}
    for language in all_languages():
        own = package.kit(f"include/{language.kattis_folder or language.key}", lambda _: True)
        if files := common | own:
            names = {posixpath.basename(name).lower(): name for name in sorted(files)}
            driver = next((names[each] for each in language.kattis_drivers if each in names), "")
            stubs[language.suffix] = Stub(driver, files, is_included=True)
    included = (
        package.root / "include/default" / name for name in package.names_in("include/default")
    )
    return replace(task, rules=replace(task.rules, stubs=stubs, included=tuple(included)))
