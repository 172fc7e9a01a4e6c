"""Finds a Kattis package's input validators and the arguments for each test group."""

import posixpath
from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path

from grader.formats.kattis.data_folder import DataFolder
from grader.formats.kattis.program_layout import load_kattis_program
from grader.formats.manifests import first_present_key
from grader.formats.package import Package
from grader.languages import source_suffixes
from grader.languages.scripted import SCRIPT_NAMES
from grader.task.cases import Case
from grader.task.programs import ProgramFiles, ValidatorCall
from grader.task.score_rules import Subtask
from grader.tasktypes.protocols import KATTIS_ACCEPTED

VALIDATOR_FOLDERS = ("input_validators", "input_format_validators", "input_validator")
ARGUMENT_KEYS = ("input_validator_args", "input_validator_flags")
CHECKTESTDATA = "from checktestdata.pyctd import main\nmain()\n"
# VIVA is a grammar for inputs. The others are languages that this grader cannot build.
UNSUPPORTED_SUFFIXES = (".viva", ".hs", ".kt", ".rb", ".go", ".cs", ".js", ".php")


def input_validator_calls(
    cases: DataFolder, subtasks: Sequence[Subtask], case: Case, subtask_id: int
) -> list[ValidatorCall]:
    """Return a call of each input validator, with the arguments for this case and subtask."""
    package = cases.package
    # A case may be linked into several groups, each of which has arguments of its own.
    links = [name for name, index in cases.indexes.items() if index == cases.indexes.get(case.name)]
    group = next((subtask.name for subtask in subtasks if subtask.id == subtask_id), "")
    name = next((link for link in links if link.startswith(f"secret/{group}/")), case.name)
    folder = posixpath.dirname(name)
    case_arguments = first_present_key(
        package.read_manifest(f"data/{name}.yaml", optional=True), *ARGUMENT_KEYS
    )
    stated = case_arguments | cases.inherited_setting(folder, *ARGUMENT_KEYS)
    if (draft := cases.inherited_setting(folder, "input_validators")).is_set:
        draft.refuse(
            "comes from a draft of the Kattis format, and is not supported",
            "use input_validator_args instead",
        )
    calls = []
    for path in _find_validator_paths(package):
        if path.endswith(".ctd"):
            calls.append(
                ValidatorCall(
                    _make_checktestdata_program(package, path),
                    ("grammar.ctd",),
                    valid_exit_code=None,
                )
            )
            continue
        arguments, file = stated, posixpath.basename(path)
        if isinstance(stated.value, dict):
            arguments = first_present_key(stated, file, posixpath.splitext(file)[0], "flags")
        calls.append(
            ValidatorCall(load_kattis_program(package, path), arguments.as_words(), KATTIS_ACCEPTED)
        )
    return calls


def _find_validator_paths(package: Package) -> list[str]:
    """Return the paths of the package's input validators.

    Raise `GraderError` if one is in an unsupported language. Skipping it could let an invalid input
    pass.
    """
    folder = next(filter(package.names_in, VALIDATOR_FOLDERS), VALIDATOR_FOLDERS[0])
    names = package.names_in(folder)
    if set(names) & set(SCRIPT_NAMES):
        return [folder]
    paths = [f"{folder}/{name}" for name in names if name != "__pycache__"]
    for path in paths:
        if path.endswith(UNSUPPORTED_SUFFIXES):
            package.refuse(
                f"the validator {path} is in a language that is not supported",
                "rewrite it in C++ or Python, or remove it",
            )
    return [
        path
        for path in paths
        if package.has_folder(path)
        or path.endswith((*source_suffixes(), ".ctd"))
        or package.read_head(path).startswith("#!")
    ]


def _make_checktestdata_program(package: Package, path: str) -> ProgramFiles:
    """Return a Python program that validates inputs with the Checktestdata (.ctd) file `path`.

    The program includes the modules of the checktestdata package, so that it runs in the sandbox.
    """
    spec = find_spec("checktestdata")
    if not (spec and spec.origin):
        package.refuse(
            f"the validator {path} needs the Python package checktestdata",
            "run pip install checktestdata",
        )
    main = package.scratch / "checktestdata" / f"{posixpath.basename(path)}.py"
    main.parent.mkdir(exist_ok=True)
    if not main.exists():
        main.write_text(CHECKTESTDATA)
    modules = {f"checktestdata/{file.name}": file for file in Path(spec.origin).parent.glob("*.py")}
    return ProgramFiles(main, modules | {"grammar.ctd": package.source_path(path)})
