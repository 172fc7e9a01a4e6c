"""Builds a Kattis program that is a folder with its own `build` and `run` scripts."""

import shutil
import sys

from grader.common.errors import CompileError
from grader.languages.build_folder import OUTPUT_FOLDER, Build, BuildResult
from grader.languages.language import Language
from grader.languages.toolchains import Toolchain, make_toolchain
from grader.task.task import Task

SCRIPT_NAMES = ("build", "run")


class KattisScriptLanguage(Language):
    """Treats a Kattis program with its own `build` and `run` scripts as one more `Language`."""

    key = "script"
    name = "a script"
    template = "#!/bin/sh\n"

    def find_toolchain(self, task: Task) -> Toolchain:
        from grader.languages.python import python_toolchain

        # The scripts may assume that python3, cc and c++ exist.
        python = python_toolchain(shutil.which("python3") or sys.executable)
        compilers = filter(None, map(shutil.which, ("cc", "c++")))
        return make_toolchain("/bin/sh", "", [python.executable, *compilers], python.visible)

    def compile_program(self, build: Build) -> BuildResult:
        folder = build.folder / OUTPUT_FOLDER
        for script in (folder / name for name in SCRIPT_NAMES if name in build.neighbours):
            if not script.read_bytes().startswith((b"#!", b"\x7fELF")):
                script.write_bytes(b"#!/bin/sh\n" + script.read_bytes())
            script.chmod(0o755)
        if "build" in build.neighbours:
            build.run_command("/bin/sh", "-c", f"cd {OUTPUT_FOLDER} && ./build")
        if build.neighbours and not (folder / "run").is_file():
            raise CompileError(
                "error: the build script did not create a file called run",
                "make it write an executable file with that name",
            )
        return build.make_result("run", self.name)
