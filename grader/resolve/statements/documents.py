"""Converts a document to plain text. Each table row becomes a line, with "|" between its cells."""

import html
import io
import logging
import re
import subprocess
import sys
import time
import unicodedata
from pathlib import Path

from grader.common.cache import Cache, cache_key
from grader.common.errors import GraderError
from grader.common.legacy_encodings import decode_source
from grader.common.text import without_bom
from grader.files.entries import Entry

MAX_FILE_BYTES = 16 << 20
MAX_MARKUP_BYTES = 4 << 20
MAX_TEXT_CHARACTERS = 200_000
SECONDS_FOR_ALL_DOCUMENTS = 20.0
# TeX commands whose name is kept as the label of a value, such as \timelimit{2 s}.
LABELLING_COMMAND = re.compile(r"(?i)limit|subtask|points")
TEX_SYMBOLS = {"le": "≤", "leq": "≤", "leqslant": "≤", "ge": "≥", "geq": "≥", "geqslant": "≥"}
TEX_SYMBOLS |= {"lt": "<", "gt": ">", "cdot": "*", "times": "*", "item": "\n", "par": "\n"}

log = logging.getLogger(__name__)


class DocumentReader:
    """Extracts the text of PDF, Word, HTML, TeX and Markdown files, under one shared timeout."""

    def __init__(self, scratch: Path) -> None:
        self._scratch = scratch
        self._deadline = time.monotonic() + SECONDS_FOR_ALL_DOCUMENTS

    def extract_text(self, file: Entry) -> str:
        """Return a document's text, or "" if it is too large, damaged or only a scan."""
        if time.monotonic() >= self._deadline:
            return ""
        try:
            with file.open() as stream:
                data = stream.read(MAX_FILE_BYTES + 1)
            text = self._convert_to_text(data, Path(file.location).suffix.lower())
        except (GraderError, OSError) as error:
            log.debug("cannot read %s: %s", file.location, error)
            return ""
        return _normalise_text(text) if len(text) <= MAX_TEXT_CHARACTERS else ""

    def _convert_to_text(self, data: bytes, suffix: str) -> str:
        if len(data) > (MAX_FILE_BYTES if suffix in (".pdf", ".docx") else MAX_MARKUP_BYTES):
            return ""
        if suffix == ".pdf":
            return self._pdf_to_text(data)
        if suffix == ".docx":
            return _docx_to_text(data)
        text = re.sub(r"\r\r?\n|\r", "\n", decode_source(without_bom(data)))
        if suffix in (".html", ".htm"):
            return _strip_tex_commands(_html_to_text(text))
        if suffix == ".tex":
            return _tex_to_text(text)
        return _markdown_to_text(text) if len(text) <= MAX_TEXT_CHARACTERS else ""

    def _pdf_to_text(self, data: bytes) -> str:
        cache, key = Cache("statements", self._scratch), cache_key("the text of a PDF", data)
        if (stored := cache.load(key)) is not None:
            return stored.decode()
        script = Path(__file__).with_name("pdf_text.py")
        try:
            process = subprocess.run(
                [sys.executable, str(script)],
                input=data,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                timeout=self._deadline - time.monotonic(),
                check=True,
            )
        except subprocess.SubprocessError as error:
            log.debug("cannot read a PDF: %s", error)
            return ""
        text = process.stdout.decode(errors="replace")[: MAX_TEXT_CHARACTERS + 1]
        cache.store(key, text.encode())
        return text


def _normalise_text(text: str) -> str:
    """Normalise Unicode digits and spaces to ASCII, and remove empty lines."""
    text = re.sub("[²³¹⁰⁴-⁹]+", r"^\g<0>", text)
    text = unicodedata.normalize("NFKC", text)
    text = re.sub("[\u00ad\u200b-\u200f\ufeff]", "", text)
    text = re.sub(r"\d", lambda digit: str(int(digit[0])), text.replace("\t", " | "))
    return "\n".join(filter(None, (" ".join(line.split()) for line in text.splitlines())))


def _docx_to_text(data: bytes) -> str:
    import zipfile

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive, archive.open("word/document.xml") as xml:
            markup = xml.read(MAX_MARKUP_BYTES + 1)
    except Exception as error:  # each decompressor raises its own exception types
        log.debug("cannot read a docx file: %s", error)
        return ""
    if len(markup) > MAX_MARKUP_BYTES:
        return ""
    pieces, cell_depth = [], 0
    for tag, text in re.findall(
        r"<(/?[\w:]+)(?:[\s/][^<>]*)?>([^<]*)", markup.decode(errors="replace")
    ):
        cell_depth += {"w:tc": 1, "/w:tc": -1}.get(tag, 0)
        is_text = tag in ("w:t", "m:t")
        line_break = " " if cell_depth else "\n"
        separators = {"/w:p": line_break, "w:br": line_break, "/w:tc": " | ", "/w:tr": "\n"}
        separators |= {"w:tab": " ", "m:sup": "^"}
        pieces.append(html.unescape(text) if is_text else separators.get(tag, ""))
    return "".join(pieces)


def _html_to_text(markup: str) -> str:
    from html.parser import HTMLParser

    block_tags = re.compile(r"p|div|br|li|h\d|pre|title|dt|section|[uo]l")

    class TextCollector(HTMLParser):
        def __init__(self) -> None:
            super().__init__()
            self.pieces: list[str] = []
            self.open_tags: set[str] = set()

        def handle_starttag(self, tag: str, attrs: object) -> None:
            self.open_tags.add(tag)
            if tag in ("td", "th"):
                self.pieces.append(" | ")
            elif tag == "sup":
                self.pieces.append("^")
            else:
                self._break_line(tag)

        def handle_endtag(self, tag: str) -> None:
            self.open_tags -= {tag, "tr"} if tag == "table" else {tag}
            self._break_line(tag)

        def _break_line(self, tag: str) -> None:
            if tag in ("tr", "table"):
                self.pieces.append("\n")
            elif block_tags.fullmatch(tag):
                self.pieces.append(" " if "tr" in self.open_tags else "\n")

        def handle_data(self, data: str) -> None:
            if self.open_tags.isdisjoint(("script", "style", "del", "s")):
                self.pieces.append(data if "pre" in self.open_tags else re.sub(r"\s+", " ", data))

    collector = TextCollector()
    try:
        collector.feed(markup)
    except AssertionError:  # HTMLParser raises this for a malformed declaration
        return ""
    return "".join(collector.pieces)


def _markdown_to_text(text: str) -> str:
    text = re.sub(r"(?s)<!--.*?(?:-->|\Z)|~~[^~\n]{1,100}~~", "", text)
    text = re.sub(r"(?i)\s?</t[dh]>\s*", " | ", text)
    text = re.sub(r"(?i)</tr>", "\n", text)
    text = re.sub(r"</?[a-zA-Z]+(?: [^<>\n]{0,200}=[^<>\n]{0,200})? ?/?>", " ", text)
    return _strip_tex_commands(html.unescape(re.sub(r"\*\*|__|`", "", text)))


def _tex_to_text(source: str) -> str:
    source = re.sub(r"(?<!\\)%.*", "", source)
    source = re.sub(r"(?s)\\iffalse\b.*?(?:\\fi\b|\Z)", "", source)
    source = re.sub(r"(?s)\\begin\{comment}.*?(?:\\end\{comment}|\Z)", "", source)
    source = re.sub(r"(?<!\\)&", " | ", source.replace("\t", " "))
    return _strip_tex_commands(source.replace("\\\\", "\n"))


def _strip_tex_commands(text: str) -> str:
    """Remove TeX commands and braces, but keep the commands' arguments."""

    def replacement(command: re.Match[str]) -> str:
        name = command[1]
        return f" {name}: " if LABELLING_COMMAND.search(name) else TEX_SYMBOLS.get(name, " ")

    text = re.sub(r"(?<=\d)\\,(?=\d{3})", "", text).replace("{,}", ",").replace("}{", " | ")
    text = re.sub(r"\\([a-zA-Z]+)\*?", replacement, text)
    return re.sub(r"\\[,;:! ()]|[\\{}~]", " ", text.replace("$", ""))
