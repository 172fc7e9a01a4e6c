"""The files that `dreaming init` gives a student: statement, template, sample and main program."""

from pathlib import Path

from dreaming_cli.input_files import INPUT_FILE
from dreaming_cli.task.definition import make_task, read_resource
from dreaming_cli.task.generation.edges import SAMPLE
from grader.languages.language import Language
from grader.starters.from_package import Starter

# The starter's main program reads dreaming.in, as at the contest. Each patch is a line of our usual
# main program, and the code to insert after that line.
C_OPEN_FILE_PATCH = (
    "    int N, M, L, i;\n",
    f'    if (!freopen("{INPUT_FILE}", "r", stdin)) return perror("{INPUT_FILE}"), 1;\n',
)
OPEN_FILE_PATCHES = {
    ".cpp": C_OPEN_FILE_PATCH,
    ".c": C_OPEN_FILE_PATCH,
    ".pas": ("\nbegin\n", f"  Assign(Input, '{INPUT_FILE}');\n  Reset(Input);\n"),
    ".py": ("def main() -> None:\n", f'    sys.stdin = open("{INPUT_FILE}")\n'),
}


def make_starter_files(language: Language) -> Starter:
    """Return the files with which a student starts to solve Dreaming in `language`.

    For C, C++, Pascal and Python, a supplied main program calls the student's function. For other
    languages, the template is a whole program that reads the input itself.
    """
    task = make_task()
    template, text = _load_solution_template(language)
    files = {
        "statement.md": read_resource("statement.md"),
        template: text,
        INPUT_FILE: SAMPLE.to_input_bytes(),
    }
    sources, redirect = [template], f" < {INPUT_FILE}"
    if stub := task.rules.stubs.get(language.suffix):
        if "dreaming.h" in stub.files:
            files["dreaming.h"] = stub.files["dreaming.h"]
        line, added = (code.encode() for code in OPEN_FILE_PATCHES[language.suffix])
        files[stub.driver] = stub.files[stub.driver].replace(line, line + added)
        sources, redirect = [stub.driver, template], ""
    build_command = language.debug_command.format(
        files=" ".join(sources), main=sources[0], stem=Path(sources[0]).stem
    )
    return Starter(files, "statement.md", template, build_command + redirect)


def _load_solution_template(language: Language) -> tuple[str, bytes]:
    """Return the file name and text of the source file that a student fills in.

    If Dreaming has no template for the language, use the language's generic empty program.
    """
    for file in (Path(__file__).parent / "resources" / "templates").iterdir():
        name = file.name.removesuffix(".txt")  # the .txt stops dreaming.py from being importable
        if name.endswith(language.suffix):
            return name, file.read_bytes()
    return f"dreaming{language.suffix}", language.template.encode()
