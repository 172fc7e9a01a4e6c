"""The rules about who imports what."""

import ast
import subprocess
import sys
from graphlib import TopologicalSorter
from pathlib import Path

from tests.packages import make, polygon
from tests.support import ROOT, SAMPLE, write

STAGES = [
    "task",
    "files",
    "sandbox",
    "languages",
    "verdicts",
    "tasktypes",
    "formats",
    "submissions",
    "resolve",
    "starters",
    "scoring",
    "judge",
    "stress",
    "diagnosis",
    "reports",
    "export",
]


def modules_imported_by(package):
    """Yield each import, whether it runs at once, later or only for the type checker."""
    for path in (ROOT / package).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import):
                yield from ((path, alias.name) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                inner = (f"{node.module}.{alias.name}" for alias in node.names)
                yield from {(path, each if file_of(each) else node.module) for each in inner}


def file_of(module):
    stem = ROOT / module.replace(".", "/")
    return next(filter(Path.is_file, (stem.with_suffix(".py"), stem / "__init__.py")), None)


def imports_of(package):
    return [(path, module.partition(".")[0]) for path, module in modules_imported_by(package)]


def test_a_stage_imports_only_the_stages_before_it():
    def rank(name):
        is_shared = name in ("common", "system", "__init__.py")
        return -1 if is_shared else STAGES.index(name)

    backward = [
        (path, module)
        for path, module in modules_imported_by("grader")
        if module.startswith("grader.")
        and rank(module.split(".")[1]) > rank(path.relative_to(ROOT / "grader").parts[0])
    ]
    assert backward == []


def test_no_imports_form_a_circle():
    graph = TopologicalSorter()
    for path, module in (*modules_imported_by("grader"), *modules_imported_by("dreaming_cli")):
        graph.add(path, *filter(None, [file_of(module)]))
    order = list(graph.static_order())  # which raises an error that names any circle
    assert order.index(file_of("grader.task.task")) < order.index(file_of("grader.judge.session"))


def test_grader_never_imports_the_task_or_click():
    imported = {name for _, name in imports_of("grader")}
    for_pages = {"jinja2", "markupsafe", "pygments"}
    assert imported - {"tomllib", *sys.stdlib_module_names} == {
        "grader",
        "rich",
        "yaml",
        "psutil",
        "pypdf",
        "tomli",
        "typing_extensions",  # for the type checker alone
        *for_pages,
    }


def test_only_report_code_imports_rich():
    found = [*imports_of("grader"), *imports_of("dreaming_cli")]
    assert {path.parent.name for path, name in found if name == "rich"} == {"reports"}


def test_solve_loads_neither_rich_nor_grader():
    command = [sys.executable, "-X", "importtime", "-m", "dreaming_cli", "solve"]
    done = subprocess.run(command, input=SAMPLE, capture_output=True)
    loaded = {line.split()[-1].partition(b".")[0] for line in done.stderr.splitlines()}
    assert done.stdout == b"18\n"
    assert b"click" in loaded
    assert not loaded & {b"rich", b"grader"}


def modules_loaded_by(*arguments):
    script = "from dreaming_cli.commands.group import run; import sys; run(); print(*sys.modules)"
    done = subprocess.run([sys.executable, "-c", script, *arguments], capture_output=True)
    return {word.removeprefix("grader.") for word in done.stdout.decode().split()}


def test_a_format_or_a_language_is_imported_only_when_it_is_needed(sample, tmp_path):
    loaded = modules_loaded_by("inspect", make(tmp_path / "add", polygon()))
    assert loaded & {"formats.polygon", "formats.kattis", "formats.uoj"} == {"formats.polygon"}
    loaded = modules_loaded_by("grade", sample, write(tmp_path / "a.py", "print(18)"))
    assert loaded & {"languages.python", "languages.java", "formats.polygon"} == {
        "languages.python"
    }
