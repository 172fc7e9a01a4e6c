"""Describes the input format that a drafted generator prints, without running the generator."""

import re

# How each line of `main` that shapes the output is shown. The first pattern that matches is used.
LINE_FORMS = {
    r"for _ in range\(t\):": "t tests, each with:",
    r"for \w+ in range\((.+)\):": r"\1 times:",
    r"for u, v in graph\(\w+, (\w+)\):": r"\1 times:",
    r"for u, v in tree\((\w+)\):": r"\1 - 1 times:",
    r"if kind == (.+):": r"if kind is \1:",
    r"\w+ = grid\((.+?), .*": r"\1 rows of a grid",
    r"print\((?!.*sep=)(.+?)\)(?:  #.*)?": r"\1",
}
LIST_LENGTH = re.compile(r"(\w+) = .*(?:numbers\(|for _ in range\()([\w *+-]+)[,)]")


def outline_script(script: str) -> list[str]:
    """Return indented lines, such as "n m", "m times:" and "  u v", for an unedited draft."""
    outline: list[str] = []
    lengths: dict[str, str] = {}
    for line in script.partition("def main():\n")[2].partition("\n\n")[0].splitlines():
        code = line.lstrip()
        length = LIST_LENGTH.match(code)
        lengths[code.partition(" = ")[0]] = f"{length[2]} values" if length else "a list"
        matches = ((re.fullmatch(pattern, code), form) for pattern, form in LINE_FORMS.items())
        if text := next((match.expand(form) for match, form in matches if match), ""):
            if code.startswith("print"):
                words = text.replace("[i]", "").split(", ")
                text = " ".join(f"({lengths[word[1:]]})" if "*" in word else word for word in words)
            elif text.startswith("t tests") and not outline:
                text = "several tests, with no count before them, each with:"
            outline.append(" " * ((len(line) - len(code)) // 2) + text)
    return outline
