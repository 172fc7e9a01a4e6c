"""The text that a contestant's new solution starts from: their own template, or an empty one."""

import re

from grader.common.frozen import frozen
from grader.languages.java import PUBLIC_TYPE, Java
from grader.languages.language import Language
from grader.languages.outline import strip_brace_contents, without_comments


@frozen
class Template:
    """A whole program in one language, which is copied for each new solution."""

    language: Language
    own_text: bytes | None = None  # None stands for the language's empty program

    @property
    def text(self) -> bytes:
        return self.language.template.encode() if self.own_text is None else self.own_text

    def choose_file_name(self, stem: str) -> str:
        """Return the file name for a new copy of the template, usually `stem` plus a suffix.

        A Java file is named after its public class instead, because javac requires that.
        """
        if isinstance(self.language, Java):
            public_type = re.search(PUBLIC_TYPE, strip_brace_contents(without_comments(self.text)))
            stem = public_type[1] if public_type and public_type[1].isidentifier() else stem
        return f"{stem}{self.language.suffix}"
