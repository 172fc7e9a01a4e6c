"""What a contestant starts from: the statement, a template, the sample and a main program."""

from dataclasses import dataclass

from dreaming_cli.input_files import INPUT_FILE
from dreaming_cli.task.definition import resource
from dreaming_cli.task.generation.edges import SAMPLE
from grader.submissions.starters import Starter


@dataclass(frozen=True)
class Recipe:
    """`by_hand` builds and runs the template with the language's own tools."""

    template: str
    by_hand: str


RECIPES = {
    ".cpp": Recipe("dreaming.cpp", "g++ -g grader.cpp dreaming.cpp -o dreaming && ./dreaming"),
    ".c": Recipe("dreaming.c", "gcc -g grader.c dreaming.c -o dreaming && ./dreaming"),
    ".pas": Recipe("dreaming.pas", "fpc -gl grader.pas && ./grader"),
    ".py": Recipe("dreaming.py", "python3 grader.py"),
    ".java": Recipe("Dreaming.java", f"java Dreaming.java < {INPUT_FILE}"),
    ".rs": Recipe("dreaming.rs", f"rustc -g dreaming.rs && ./dreaming < {INPUT_FILE}"),
}
# As at the contest, the main program reads the file: a line to find in our own, and one to add.
OPENING_C = (
    "grader.c",
    "    int N, M, L, i;\n",
    f'    if (!freopen("{INPUT_FILE}", "r", stdin)) return perror("{INPUT_FILE}"), 1;\n',
)
OPENINGS = {
    ".cpp": OPENING_C,
    ".c": OPENING_C,
    ".pas": ("grader.pas", "\nbegin\n", f"  Assign(Input, '{INPUT_FILE}');\n  Reset(Input);\n"),
    ".py": ("grader.py", "def main() -> None:\n", f'    sys.stdin = open("{INPUT_FILE}")\n'),
}


def dreaming_starter(suffix: str) -> Starter:
    recipe = RECIPES[suffix]
    stored_as = recipe.template + ".txt" * (suffix == ".py")  # which is no module of ours
    files = {
        "statement.md": resource("statement.md"),
        recipe.template: resource(f"templates/{stored_as}"),
        INPUT_FILE: SAMPLE.encode(),
    }
    if suffix in (".cpp", ".c"):
        files["dreaming.h"] = resource("dreaming.h")
    if suffix in OPENINGS:
        name, line, added = OPENINGS[suffix]
        files[f"grader{suffix}"] = resource(name).replace(line.encode(), (line + added).encode())
    return Starter(files, "statement.md", recipe.template, recipe.by_hand)
