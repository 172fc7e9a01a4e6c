"""Made-up tasks, toolchains and builds, for testing the rules of a build without a compiler."""

from pathlib import Path
from types import SimpleNamespace

from grader.languages import languages_for
from grader.languages.build_folder import Build, BuildInputs
from grader.languages.toolchains import Toolchain
from grader.task.task import MIB, Limits, Signature, SolutionRules, Task
from grader.tasktypes.task_type import Batch

DECLARATIONS = {".c": "int add(int a, int b)", ".py": "def add(a, b)", ".pas": "function add;"}
ADD = Signature("add", 2, "add.h", DECLARATIONS)


def task_with(**rules):
    """Return a task with limits of 1 s and 64 MiB, and these `SolutionRules`."""
    return Task("add", Limits(1, 64 * MIB), Batch(), rules=SolutionRules(**rules))


def toolchain_called(label, **fields):
    return Toolchain("/tools/compiler", label, label, (), (), **fields)


def language_of(name):
    return languages_for(Path(name))[0]


class FakeBuild(Build):
    """A build of one source that records its commands, and gets their output from `respond`."""

    def __init__(self, folder, name, text="", task=None, toolchain=None, respond=None, **sources):
        self.language, self.commands = language_of(name), []
        self._respond = respond or (lambda argv: "")
        main = Path(name).stem + self.language.suffix
        files = {main: text.encode()} | sources.pop("files", {})
        folder.mkdir(exist_ok=True)
        super().__init__(
            self.language,
            SimpleNamespace(folder=folder),
            toolchain or toolchain_called("gcc 12.2.0"),
            BuildInputs(main, files, name, **sources),
            task or task_with(),
        )

    def run_command(self, *argv, max_output_bytes=0):
        self.commands.append(argv)
        return self._respond(argv)

    def result(self):
        return self.language.compile_program(self)
