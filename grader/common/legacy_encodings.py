"""Guessing the encoding of text that is not UTF-8, such as file names and sources from Windows."""

import contextlib
import re
import unicodedata
from collections.abc import Collection

WESTERN_LETTERS = "àáâãäåæçèéêëíîïñòóôõöøúüß"
CENTRAL_EUROPEAN_LETTERS = "áäóöúüéíýąćčďęěłńňőřśšťůűźżžășşțţđ"
CYRILLIC_LETTERS = "аеиноврлсткмяйдпчгш"
# Each one-byte encoding, with the common letters of its languages. The first one wins a tie.
COMMON_LETTERS = {
    **dict.fromkeys(("cp850", "cp1252"), WESTERN_LETTERS),
    **dict.fromkeys(("cp852", "cp1250"), CENTRAL_EUROPEAN_LETTERS),
    **dict.fromkeys(("cp857", "cp1254"), "çğıöşüi̇"),  # noqa: RUF001
    **dict.fromkeys(("cp866", "cp1251"), CYRILLIC_LETTERS),
    **dict.fromkeys(("cp737", "cp1253"), "αάεέηήιίοόυύωώςνρτλκμπγδσ"),
    **dict.fromkeys(("cp862", "cp1255"), "יוהלרמאבנשדןתכע"),
    **dict.fromkeys(("cp720", "cp1256"), "اليمرنبدحعسهةوف"),
}
# Each two-byte encoding, with the first and second bytes of its common characters.
COMMON_BYTES = {
    "gbk": (range(0xB0, 0xD8), range(0xA1, 0xFF)),
    "cp950": (range(0xA4, 0xC7), range(0x40, 0xFF)),
    "cp932": ((0x82, 0x83, *range(0x88, 0x99)), range(0x40, 0xFD)),
    "cp949": (range(0xB0, 0xC9), range(0xA1, 0xFF)),
}
ENCODINGS = (*COMMON_LETTERS, *COMMON_BYTES)
# The encodings that editors save in. The others are DOS code pages, still used in zip archives.
EDITOR_ENCODINGS = (
    *(name for name in ENCODINGS if name.startswith("cp125")),
    "cp866",
    *COMMON_BYTES,
)
# Punctuation that is common in comments, but not in file names.
PUNCTUATION = "[\u00ab\u00bb\u2013-\u2026\u2116\u3000-\u3011\uff01-\uff1f]"
MAX_SAMPLE_BYTES = 8000
# Korean bytes are also valid Chinese, so typical Korean syllables break the tie.
KOREAN_SURNAMES = "김이박최정강조윤장임한오서신권황안송류전홍"
KOREAN_ENDINGS = "을를은는의다고로"
WORD = r"[^\W\d_]+|[^\x00-\x7f]"
MAX_SAMPLE_WORDS = 3000
RARE_LETTER_SCORE = 0.5


def decode_file_names(names: Collection[bytes]) -> tuple[dict[bytes, str], str]:
    """Decode file names, guessing one encoding for all those that are not valid UTF-8.

    Return a dict from each raw name to its text, and the guessed encoding, such as "cp1251". The
    encoding is "" if every name was UTF-8.
    """
    texts = {}
    for name in names:
        with contextlib.suppress(UnicodeError):
            texts[name] = name.decode()
    non_utf8_names = [name for name in names if name not in texts]
    if not non_utf8_names:
        return texts, ""
    parts = list(dict.fromkeys(part for name in non_utf8_names for part in name.split(b"/")))
    sample = b"/".join([part for part in parts if not _is_utf8(part)][:MAX_SAMPLE_WORDS])
    encoding = max(ENCODINGS, key=lambda candidate: _score_encoding(sample, candidate))
    # Decode each part separately: a folder and its files may have been named on different systems.
    for name in non_utf8_names:
        texts[name] = "/".join(
            part.decode("utf-8" if _is_utf8(part) else encoding, "backslashreplace")
            for part in name.split(b"/")
        )
    return texts, encoding


def decode_source(source: bytes) -> str:
    """Decode source code for display, guessing the encoding of lines that are not UTF-8.

    Each line is decoded separately, because pasted code can mix UTF-8 with another encoding.
    """
    if _is_utf8(source):
        return source.decode()
    lines = source.splitlines(keepends=True)
    sample = b"".join(line for line in lines if not _is_utf8(line))[:MAX_SAMPLE_BYTES]
    encoding = max(
        EDITOR_ENCODINGS,
        key=lambda candidate: _score_encoding(_without_punctuation(sample, candidate), candidate),
    )
    return "".join(
        line.decode("utf-8" if _is_utf8(line) else encoding, "backslashreplace") for line in lines
    )


def _without_punctuation(sample: bytes, encoding: str) -> bytes:
    text = re.sub(PUNCTUATION, " ", sample.decode(encoding, "surrogateescape"))
    return text.encode(encoding, "surrogateescape")


def _is_utf8(data: bytes) -> bool:
    return data.decode(errors="ignore").encode() == data


def _score_encoding(sample: bytes, encoding: str) -> float:
    """Score how much `sample` looks like natural words when it is decoded with `encoding`."""
    words = (
        word for word in re.findall(WORD, sample.decode(encoding, "replace")) if not word.isascii()
    )
    scores = [score for word in words for score in _score_characters(word, encoding)]
    return sum(scores) / len(scores) if scores else -1


def _score_characters(word: str, encoding: str) -> list[float]:
    """Score each non-ASCII character of a word by how common it is in texts that use `encoding`.

    A score runs from -1, for a character that is not a letter, to about 1, for a common letter.
    """
    if not word.isalpha():
        return [-1]
    non_ascii = [character for character in word if not character.isascii()]
    if encoding in COMMON_BYTES:
        return _score_two_byte_characters(word, non_ascii, encoding)
    factor = 0.2 if _is_garbled_word(word, non_ascii) else 1
    letters = COMMON_LETTERS[encoding]
    return [
        (1 if letter.lower() in letters else RARE_LETTER_SCORE) * factor for letter in non_ascii
    ]


def _score_two_byte_characters(word: str, non_ascii: list[str], encoding: str) -> list[float]:
    first_bytes, second_bytes = COMMON_BYTES[encoding]
    looks_korean = word[0] in KOREAN_SURNAMES or word[-1] in KOREAN_ENDINGS
    bonus = 0.1 if encoding == "cp949" and looks_korean else 0
    score = (1.01 + bonus) * (RARE_LETTER_SCORE if len(non_ascii) < len(word) else 1)
    codes = (character.encode(encoding, "replace") for character in non_ascii)
    return [
        score if len(code) == 2 and code[0] in first_bytes and code[1] in second_bytes else 0
        for code in codes
    ]


def _is_garbled_word(word: str, non_ascii: list[str]) -> bool:
    """Return whether a word looks garbled, which suggests that the wrong encoding was guessed.

    The signs include a capital in the middle, and a mix of Latin and Cyrillic letters.
    """
    if word[1:] != word[1:].lower() and not word.isupper():  # a capital in the middle
        return True
    if unicodedata.name(non_ascii[0], "").startswith("LATIN"):
        return len(non_ascii) > 0.6 * len(word)
    return len(non_ascii) < len(word) or len(word) < 2
