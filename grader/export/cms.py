"""A task folder in the Italian format, which CMS's `cmsImportTask` reads."""

import math
from collections.abc import Iterator
from pathlib import Path

from grader.export.package import Materials, PackageFile, tested_subtasks, to_yaml
from grader.task.task import MIB, Task
from grader.text import shell_line


def entries(task: Task, materials: Materials) -> Iterator[PackageFile]:
    yield "task.yaml", to_yaml(_configuration(task, materials))
    for index, case in enumerate(task.cases):
        yield f"input/input{index}.txt", case.read_input()
        yield f"output/output{index}.txt", case.answer.read_bytes()
    files = {name: text for stub in task.rules.stubs.values() for name, text in stub.files.items()}
    for name, text in files.items():
        yield f"sol/{name}", text  # compiled with each submission
        yield f"att/{name}", text  # handed to contestants
    if materials.statement_pdf:
        yield "statement/statement.pdf", materials.statement_pdf


def _configuration(task: Task, materials: Materials) -> dict[str, object]:
    # Subtasks overlap only when given as patterns over the loader's case names: 000, 001, ...
    groups = []
    for subtask in tested_subtasks(task):
        names = (
            f"{index:03d}" for index, case in enumerate(task.cases) if subtask.id in case.subtasks
        )
        groups.append([subtask.points, f"^({'|'.join(names)})$"])
    return {
        "name": task.name,
        "title": materials.title,
        "primary_language": "en",
        "time_limit": task.limits.cpu_seconds,
        "memory_limit": math.ceil(task.limits.memory_bytes / MIB),
        "infile": "",  # the stubs use standard input and output
        "outfile": "",
        "n_input": len(task.cases),
        "score_type": "GroupMin",
        "score_type_parameters": groups,
        "score_mode": "max_subtask",
        "token_mode": "disabled",
        "public_testcases": "all",
    }


def instructions(folder: Path, materials: Materials) -> list[str]:
    skip_statement = [] if materials.statement_pdf else ["--no-statement"]
    command = ["cmsImportTask", "-L", "italy_yaml", *skip_statement, str(folder.absolute())]
    return ["Import it into CMS with:", f"  {shell_line(*command)}"]
