"""Wraps a task's input validators in a shell script that Kattis can call.

Kattis passes the script the name of a test group, and expects exit code 42 for a valid input. The
script calls each validator with the arguments that the task's original format would use.
"""

import shlex
from collections.abc import Mapping, Sequence

from grader.common.errors import GraderError
from grader.export import scripts
from grader.export.scripts import ProgramFolder, UnportableError
from grader.export.writer import Content, Executable, PackageMaterials
from grader.judge.session import Session
from grader.languages.scripted import SCRIPT_NAMES
from grader.system.host import system
from grader.task.programs import ProgramFiles, ValidatorCall
from grader.task.task import Task

# An input is legal if all the calls of any one alternative accept it. A group has several
# alternatives if its cases are validated with different arguments.
Alternatives = list[tuple[ValidatorCall, ...]]

NO_GROUP_PATTERN = "*"  # the shell's pattern for a call with no group's name
GRAMMAR = "grammar.ctd"  # a Checktestdata validator, which Kattis runs itself
RUN_HEADER = """\
# Validates standard input for the group that the first argument names.
here=$(cd "$(dirname "$0")" && pwd)
work=$(mktemp -d) || exit 1
trap 'rm -rf "$work"' EXIT
cat > "$work/input"

# Usage: check FOLDER ACCEPTING_EXIT_CODES INPUT_FILE_NAME [NAME=VALUE...] ./run [ARGUMENT...]
check() (
    folder=$1 codes=$2 file=$3
    shift 3
    place=$(mktemp -d "$work/XXXXXX") && cd "$place" && ln -s "$here/$folder"/* . || exit 1
    if [ -n "$file" ]; then rm -f "$file" && cp "$work/input" "$file"; fi
    env "$@" < "$work/input"
    code=$?
    case " $codes " in *" $code "*) exit 0 ;; esac
    exit 1
)
"""


def input_validator_files(session: Session, materials: PackageMaterials) -> dict[str, Content]:
    """Return the files of the Kattis package's input_validators/ folder, keyed by path.

    If a validator cannot be exported, print a warning and return {}.
    """
    try:
        groups = validator_calls_by_group(session.task, materials)
        codes = dict.fromkeys(
            call.code for group in groups.values() for calls in group for call in calls
        )
        files: dict[str, Content] = {
            f"grammar{number}.ctd": code.companions[GRAMMAR].read_bytes()
            for number, code in enumerate(codes, 1)
            if GRAMMAR in code.companions
        }
        if programs := [code for code in codes if GRAMMAR not in code.companions]:
            folder = _make_validator_folder(programs, groups)
            if system.is_unix:
                scripts.check_build_script("validator", folder, session.workspace)
            files |= {f"validator/{name}": content for name, content in folder.items()}
    except (GraderError, OSError) as error:
        cause = error.cause if isinstance(error, GraderError) else error
        session.listener.warn(
            f"the task's input validator is left out of the package: {cause}"
            ". The package still works, but the judge cannot check its inputs"
        )
        return {}
    return files


def validator_calls_by_group(task: Task, materials: PackageMaterials) -> dict[str, Alternatives]:
    """Map each group's name to the validator calls that check the inputs of that group.

    The key "*" holds the calls for the samples, which Kattis validates without a group name.
    """
    list_calls = task.toolkit.input_validators
    if not list_calls:
        return {}

    def alternatives(name: str, indexes: Sequence[int]) -> Alternatives:
        calls_by_case = []
        for case in (task.cases[index] for index in indexes):
            # A group also holds the cases of the subtasks that it requires.
            named = (subtask for subtask in case.subtasks if str(subtask) == name.split("-")[0])
            calls_by_case.append(
                tuple(list_calls(case, next(named, task.primary_subtask_id(case))))
            )
        return list(dict.fromkeys(calls_by_case))

    groups = {group.name: alternatives(group.name, group.cases) for group in materials.groups}
    of_any_group = list(dict.fromkeys(calls for group in groups.values() for calls in group))
    return groups | {NO_GROUP_PATTERN: alternatives("0", materials.samples) or of_any_group}


def _make_validator_folder(
    programs: Sequence[ProgramFiles], groups: Mapping[str, Alternatives]
) -> ProgramFolder:
    """Return a folder with each validator in a numbered subfolder (1/, 2/, ...).

    The folder also has a `build` script that builds them all, and a `run` script that calls them.
    """
    numbers = {code: str(number) for number, code in enumerate(programs, 1)}
    folder: dict[str, bytes | Executable] = {}
    build = ["set -e"]
    for code, number in numbers.items():
        files, commands = _files_and_build_commands(code)
        folder |= {f"{number}/{name}": text for name, text in files.items()}
        build += [f"cd {number}", *commands, "cd .."]
    run = [RUN_HEADER, 'case "$1" in']
    for name, alternatives in groups.items():
        run.append(f"{name})")
        for calls in alternatives:
            checks = [
                _shell_command_for_call(call, numbers[call.code])
                for call in calls
                if call.code in numbers
            ]
            run.append(f"    {' && '.join([*checks, 'exit 42'])}")
        run.append("    ;;")
    run += ["esac", "exit 43"]
    return folder | {
        "build": scripts.make_shell_script(build),
        "run": scripts.make_shell_script(run),
    }


def _files_and_build_commands(code: ProgramFiles) -> tuple[Mapping[str, bytes], list[str]]:
    if code.main.name in SCRIPT_NAMES and code.main.name in code.companions:
        files = {name: path.read_bytes() for name, path in code.companions.items()}
        return files, [*(["chmod +x build", "./build"] if "build" in files else []), "chmod +x run"]
    try:
        sources = scripts.read_sources(code)
        return sources.files, scripts.build_commands(sources)
    except UnportableError as error:
        if code.main.suffix in ("", ".sh") and (text := code.main.read_bytes()).startswith(b"#!"):
            return {"run": text}, ["chmod +x run"]
        raise GraderError(f"{code.main.name} {error}") from None


def _shell_command_for_call(call: ValidatorCall, folder: str) -> str:
    exit_codes = "0 42" if call.valid_exit_code is None else str(call.valid_exit_code)
    command = [*call.environment, "./run", *call.arguments]
    return shlex.join(["check", folder, exit_codes, call.file, *command])
