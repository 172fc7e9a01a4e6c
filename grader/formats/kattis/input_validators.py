"""Kattis's input validators, with the arguments that each group gives them."""

import posixpath
from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path

from grader.formats.kattis.data_folder import Cases
from grader.formats.kattis.program_layout import program_at
from grader.formats.manifests import first_set
from grader.formats.package import Package
from grader.languages import source_suffixes
from grader.languages.scripted import SCRIPTS
from grader.task.cases import Case
from grader.task.programs import Code, ValidatorCall
from grader.task.score_rules import Subtask
from grader.tasktypes.protocols import KATTIS_ACCEPTED

FOLDERS = ("input_validators", "input_format_validators", "input_validator")
ARGUMENT_KEYS = ("input_validator_args", "input_validator_flags")
CHECKTESTDATA = "from checktestdata.pyctd import main\nmain()\n"
# VIVA describes inputs, and the others are of programs that we do not build.
FOREIGN_SUFFIXES = (".viva", ".hs", ".kt", ".rb", ".go", ".cs", ".js", ".php")


def input_validators(
    cases: Cases, subtasks: Sequence[Subtask], case: Case, subtask: int
) -> list[ValidatorCall]:
    package = cases.package
    # A case may be linked into several groups, each of which has arguments of its own.
    links = [name for name, at in cases.indexes.items() if at == cases.indexes.get(case.name)]
    group = next((each.name for each in subtasks if each.id == subtask), "")
    name = next((each for each in links if each.startswith(f"secret/{group}/")), case.name)
    folder = posixpath.dirname(name)
    own = first_set(package.manifest(f"data/{name}.yaml", optional=True), *ARGUMENT_KEYS)
    stated = own | cases.inherited(folder, *ARGUMENT_KEYS)
    if (draft := cases.inherited(folder, "input_validators")).is_set:
        draft.refuse("is a draft's way to choose validators, which we lack")
    calls = []
    for path in _programs(package):
        if path.endswith(".ctd"):
            calls.append(
                ValidatorCall(_checktestdata(package, path), ("grammar.ctd",), accepts=None)
            )
            continue
        arguments, file = stated, posixpath.basename(path)
        if isinstance(stated.value, dict):
            arguments = first_set(stated, file, posixpath.splitext(file)[0], "flags")
        calls.append(ValidatorCall(program_at(package, path), arguments.words(), KATTIS_ACCEPTED))
    return calls


def _programs(package: Package) -> list[str]:
    """List the validators. Refuse if one cannot be run, since the others may check less."""
    folder = next(filter(package.names_in, FOLDERS), FOLDERS[0])
    names = package.names_in(folder)
    if set(names) & set(SCRIPTS):
        return [folder]
    paths = [f"{folder}/{name}" for name in names if name != "__pycache__"]
    for path in paths:
        if path.endswith(FOREIGN_SUFFIXES):
            package.refuse(f"its validator {path} is in a language that we lack")
    return [
        path
        for path in paths
        if package.has_folder(path)
        or path.endswith((*source_suffixes(), ".ctd"))
        or package.head(path).startswith("#!")
    ]


def _checktestdata(package: Package, path: str) -> Code:
    """Make a program of a Checktestdata file and its interpreter, so that both run in a sandbox."""
    spec = find_spec("checktestdata")
    if not (spec and spec.origin):
        package.refuse(f"its validator {path} needs pip install checktestdata")
    main = package.scratch / "checktestdata" / f"{posixpath.basename(path)}.py"
    main.parent.mkdir(exist_ok=True)
    if not main.exists():
        main.write_text(CHECKTESTDATA)
    modules = {f"checktestdata/{each.name}": each for each in Path(spec.origin).parent.glob("*.py")}
    return Code(main, modules | {"grammar.ctd": package.source(path)})
