"""Builds the single-file solver and validator by concatenating this package's modules.

Those modules must run on Python 3.8, and may import only the standard library and each other.
"""

import ast
from pathlib import Path

SOLVER_MODULES = ("problem", "forest", "solver", "reader", "input_files")
SOLVER_MAIN = """
travelTime = travel_time  # for judges that call the function

if __name__ == "__main__":
    try:
        print(solve(load_forest(None)))
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
"""
VALIDATOR_MODULES = ("problem", "forest", "reader", "task/bounds")
VALIDATOR_MAIN = """
if __name__ == "__main__":
    import sys

    try:
        met = subtasks_of(parse_strict_contest_input(sys.stdin.buffer.read()).problem)
        for subtask in map(int, sys.argv[1:]):
            if subtask not in met:
                raise InputError(f"the input breaks the extra constraints of subtask {subtask}")
    except InputError as error:
        print(error, file=sys.stderr)
        sys.exit(43)
    sys.exit(42)
"""


def build_solver_script() -> bytes:
    summary = 'IOI 2013 "Dreaming". Reads standard input or dreaming.in, and prints the answer.'
    return _concatenate_modules(summary, SOLVER_MODULES, SOLVER_MAIN)


def build_validator_script() -> bytes:
    summary = "Exits 42 if standard input is valid for the subtasks given as arguments, else 43."
    return _concatenate_modules(summary, VALIDATOR_MODULES, VALIDATOR_MAIN)


def read_module_source(module: str) -> str:
    return (Path(__file__).parent / f"{module}.py").read_text(encoding="utf-8")


def _concatenate_modules(summary: str, modules: tuple[str, ...], main: str) -> bytes:
    """Join modules into one Python script, with all their imports merged at the top.

    `summary` becomes the script's docstring, and the code in `main` goes at the end.
    """
    plain_imports: set[str] = set()
    named_imports: dict[str, set[str]] = {}
    sections = []
    for module in modules:
        source = read_module_source(module)
        tree = ast.parse(source)
        last_import_line = 0
        for statement in tree.body:
            if isinstance(statement, ast.Import):
                plain_imports.update(alias.name for alias in statement.names)
            elif isinstance(statement, ast.ImportFrom) and statement.module:
                if not statement.module.startswith("dreaming_cli"):
                    names = named_imports.setdefault(statement.module, set())
                    names.update(alias.name for alias in statement.names)
            else:
                continue
            last_import_line = statement.end_lineno or 0
        code = "\n".join(source.splitlines()[last_import_line:]).strip()
        heading = str(ast.get_docstring(tree)).partition("\n")[0]
        sections.append(f"# --- {heading}\n\n{code}")
    future, *others = (
        f"from {module} import {', '.join(sorted(names))}"
        for module, names in sorted(named_imports.items())
    )
    imports = "\n".join([*(f"import {name}" for name in sorted(plain_imports)), *others])
    head = f'#!/usr/bin/env python3\n"""{summary}"""\n\n{future}\n\n{imports}'
    return "\n\n\n".join([head, *sections, main.lstrip()]).encode()
