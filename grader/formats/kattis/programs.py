"""Kattis's programs, each of which may be a file or a folder."""

import posixpath
import re

from grader.formats.package import Package
from grader.languages import LANGUAGES, SOURCE_SUFFIXES
from grader.languages.scripted import SCRIPTS
from grader.task.programs import Code
from grader.task.task import Stub


def program_at(package: Package, name: str) -> Code:
    if not package.has_folder(name):
        return package.code(name)
    files = package.kit(name, lambda _: True)
    if script := next((each for each in SCRIPTS if each in files), None):
        return Code(package.source(f"{name}/{script}"), files)
    sources = sorted(each for each in files if each.endswith(SOURCE_SUFFIXES)) or sorted(files)
    if not sources:
        package.refuse(f"{name} is empty")

    def rank(source: str) -> tuple[bool, ...]:
        stem = posixpath.splitext(posixpath.basename(source))[0].lower()
        has_main = re.search(rb"\bmain\s*\(|__main__", files[source])
        return stem != "__main__", stem != "main", not has_main, "/" in source

    main = min(sources, key=rank)
    folder = posixpath.join(posixpath.dirname(main), "")
    beside = {each.removeprefix(folder): text for each, text in files.items() if each != main}
    return Code(package.source(f"{name}/{main}"), beside)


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
        if name.endswith(SOURCE_SUFFIXES) or package.has_folder(f"{folder}/{name}")
    ]
    if folder == "output_validator" or set(names) & set(SCRIPTS):
        return program_at(package, folder)
    if len(programs) != 1:
        package.refuse(f"{folder}/ should hold one program, not {len(programs)}")
    return program_at(package, f"{folder}/{programs[0]}")


def included_files(package: Package) -> dict[str, Stub]:
    stubs = {}
    for language in LANGUAGES:
        own, main = language.kattis_folder or language.key, language.kattis_driver
        folder = next(filter(package.has_folder, (f"include/{own}", "include/default")), None)
        if folder and (files := package.kit(folder, lambda _: True)):
            driver = next((name for name in sorted(files) if posixpath.basename(name) == main), "")
            stubs[language.suffix] = Stub(driver, files, keeps_name=True)
    return stubs
