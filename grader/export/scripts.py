"""Collects the sources of a checker or validator, and writes a script that builds them.

The script is run later, by Kattis or DOMjudge.
"""

import os
import posixpath
import re
import shlex
import tempfile
from collections.abc import Iterable, Mapping
from pathlib import Path

from grader.common.frozen import frozen
from grader.export.writer import Executable
from grader.judge.builds import build_helper
from grader.languages import languages_for
from grader.languages.build_folder import read_source
from grader.languages.c.c_family import CFamily
from grader.languages.c.headers import ANY_INCLUDE
from grader.languages.python_2 import is_python_2
from grader.sandbox.workspace import Workspace
from grader.task.programs import ProgramFiles

ProgramFolder = Mapping[str, bytes | Executable]

# DOMjudge can build a single source in these languages without a build script.
DOMJUDGE_SUFFIXES = (".c", ".cpp", ".java", ".py")


class UnportableError(Exception):
    """A checker or validator cannot be exported. The message is to follow the program's name."""


@frozen
class Sources:
    """The source files of one program. The first one in `files` is the main source."""

    files: Mapping[str, bytes]
    parts: tuple[str, ...]  # the files that are compiled with the main source

    @property
    def main(self) -> Path:
        return Path(next(iter(self.files)))


def read_sources(code: ProgramFiles) -> Sources:
    """Read a program and the files that it includes or names, or raise `UnportableError`."""
    if not languages_for(code.main) or is_python_2(code):
        raise UnportableError("is in a language that cannot be exported")
    suffix = languages_for(code.main)[0].suffix
    files = {f"{code.main.stem}{suffix}": read_source(code.main)}
    files |= {name: read_source(code.companions[name]) for name in code.parts}
    pending = list(files.items())
    while pending:
        includer, text = pending.pop()
        names = set(map(os.fsdecode, ANY_INCLUDE.findall(text)))
        names.update(map(os.fsdecode, re.findall(rb"[\"']([\w./-]+\.\w+)[\"']", text)))
        for line in re.findall(rb"(?m)^\s*(?:from|import|uses)\b.*", text):
            names.update(f"{os.fsdecode(word)}{suffix}" for word in re.findall(rb"\w+", line))
        paths = {
            posixpath.normpath(posixpath.join(folder, name))
            for name in names
            for folder in ("", posixpath.dirname(includer))
        }
        for path in sorted(paths.intersection(code.companions).difference(files)):
            if path.startswith(("../", "/")):
                raise UnportableError(f"needs {path}, which is outside its folder")
            files[path] = code.companions[path].read_bytes()
            pending.append((path, files[path]))
    return Sources(files, code.parts)


def make_shell_script(lines: Iterable[str]) -> Executable:
    return Executable(os.fsencode("\n".join(["#!/bin/sh", *lines, ""])))


def build_commands(sources: Sources) -> list[str]:
    """Return the shell commands that build the sources into an executable named `run`."""
    language = languages_for(sources.main)[0]
    paths = shlex.join(f"./{name}" for name in (sources.main.name, *sources.parts))
    main = shlex.quote(f"./{sources.main.name}")
    if isinstance(language, CFamily):
        # DOMjudge builds in a chroot and runs outside it, where the libraries may be older.
        flags = f'-std="$standard" -DEVAL -O2 -w -I. {paths} -o run -lm -pthread'
        command = f"{language.commands[0]} {flags}"
        return [
            f"for standard in {' '.join(language.standards)}; do",
            f"    if {command} -static || {command}; then break; fi",
            "done",
            "test -x run",
        ]
    folder = '"$(dirname "$0")"'
    commands = {
        ".py": [_command_to_write_run_script(f"python3 {folder}/{main}")],
        ".java": [
            f"javac -encoding UTF-8 -cp . -d . {paths}",
            _command_to_write_run_script(f"java -cp {folder} {shlex.quote(sources.main.stem)}"),
        ],
        ".pas": [f"fpc -O2 -orun {main}"],
        ".rs": [f"rustc -O --edition 2021 -o run {main}"],
    }
    if language.suffix not in commands:
        raise UnportableError("is in a language that cannot be exported")
    return [*commands[language.suffix], "chmod +x run"]


def _command_to_write_run_script(command: str) -> str:
    """Return a shell command that creates a script named `run`. That script starts `command`."""
    return shlex.join(["printf", r"%s\n", "#!/bin/sh", f'exec {command} "$@"']) + " > run"


def output_validator_folder(sources: Sources) -> ProgramFolder:
    """Return a checker's files, arranged so that both Kattis and DOMjudge can build them.

    DOMjudge drops subfolders on import, so their files move to the top and a `build` script moves
    them back. Without that script, DOMjudge compiles only the first source, with no include path.
    """
    if not _needs_build_script(sources):
        return sources.files
    folder: dict[str, bytes | Executable] = {}
    copies = []
    for number, (path, text) in enumerate(sources.files.items()):
        parent, name = posixpath.split(path)
        if parent:
            name = f"{number}-{name}"
            copies.append(shlex.join(["mkdir", "-p", f"./{parent}"]))
            copies.append(shlex.join(["cp", f"./{name}", f"./{path}"]))
        folder[name] = text
    return folder | {"build": make_shell_script(["set -e", *copies, *build_commands(sources)])}


def _needs_build_script(sources: Sources) -> bool:
    _, *others = sources.files
    return sources.main.suffix not in DOMJUDGE_SUFFIXES or any(
        "/" in name
        or languages_for(Path(name))
        or any(os.fsencode(f"<{name}>") in text for text in sources.files.values())
        for name in others
    )


def build_sources(role: str, sources: Sources, workspace: Workspace) -> Path:
    """Build the sources in the sandbox, and return the path of the executable."""
    paths = _write_to_scratch(sources.files, workspace)
    main = paths.pop(sources.main.name)
    code = ProgramFiles(main, paths, sources.parts, main.parent)
    return Path(build_helper(role, code, workspace).program.argv[0])


def check_build_script(role: str, folder: ProgramFolder, workspace: Workspace) -> None:
    """Run a folder's `build` script in the sandbox, and raise `GraderError` if the script fails."""
    paths = _write_to_scratch(folder, workspace)
    build_helper(role, ProgramFiles(paths["build"], paths, root=paths["build"].parent), workspace)


def _write_to_scratch(files: ProgramFolder, workspace: Workspace) -> dict[str, Path]:
    folder = Path(tempfile.mkdtemp(dir=workspace.scratch)).resolve() / "export"
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content if isinstance(content, bytes) else content.content)
    return {name: folder / name for name in files}
