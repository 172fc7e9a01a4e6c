"""What a contestant starts from: the statement, a template, the sample and a main program."""

from pathlib import Path

from dreaming_cli.input_files import INPUT_FILE
from dreaming_cli.task.definition import make_task, resource
from dreaming_cli.task.generation.edges import SAMPLE
from grader.languages.language import Language
from grader.starters.from_package import Starter

# As at the contest, the main program reads the file: a line to find in our own, and one to add.
OPENING_C = (
    "    int N, M, L, i;\n",
    f'    if (!freopen("{INPUT_FILE}", "r", stdin)) return perror("{INPUT_FILE}"), 1;\n',
)
OPENINGS = {
    ".cpp": OPENING_C,
    ".c": OPENING_C,
    ".pas": ("\nbegin\n", f"  Assign(Input, '{INPUT_FILE}');\n  Reset(Input);\n"),
    ".py": ("def main() -> None:\n", f'    sys.stdin = open("{INPUT_FILE}")\n'),
}


def dreaming_starter(language: Language) -> Starter:
    """Lay out the task. In a language with no main program of ours, the template is a whole one."""
    task = make_task()
    template, text = _template(language)
    files = {"statement.md": resource("statement.md"), template: text, INPUT_FILE: SAMPLE.encode()}
    sources, redirect = [template], f" < {INPUT_FILE}"
    if stub := task.rules.stubs.get(language.suffix):
        if "dreaming.h" in stub.files:
            files["dreaming.h"] = stub.files["dreaming.h"]
        line, added = (each.encode() for each in OPENINGS[language.suffix])
        files[stub.driver] = stub.files[stub.driver].replace(line, line + added)
        sources, redirect = [stub.driver, template], ""
    by_hand = language.debug_command.format(
        files=" ".join(sources), main=sources[0], stem=Path(sources[0]).stem
    )
    return Starter(files, "statement.md", template, by_hand + redirect)


def _template(language: Language) -> tuple[str, bytes]:
    """Return the name and the text of our template, or else of the language's empty program."""
    for file in (Path(__file__).parent / "resources" / "templates").iterdir():
        name = file.name.removesuffix(".txt")  # which keeps Python's from being a module of ours
        if name.endswith(language.suffix):
            return name, file.read_bytes()
    return f"dreaming{language.suffix}", language.template.encode()
