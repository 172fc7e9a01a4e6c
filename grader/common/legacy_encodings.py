"""Reading text whose encoding is not stated, as most file names and sources from Windows."""

import contextlib
import re
import unicodedata
from collections.abc import Collection

WESTERN = "àáâãäåæçèéêëíîïñòóôõöøúüß"
CENTRAL = "áäóöúüéíýąćčďęěłńňőřśšťůűźżžășşțţđ"
CYRILLIC = "аеиноврлсткмяйдпчгш"
# Each one-byte encoding, with the letters that are common in its names. A tie goes to the first.
COMMON_LETTERS = {
    **dict.fromkeys(("cp850", "cp1252"), WESTERN),
    **dict.fromkeys(("cp852", "cp1250"), CENTRAL),
    **dict.fromkeys(("cp857", "cp1254"), "çğıöşüi̇"),  # noqa: RUF001
    **dict.fromkeys(("cp866", "cp1251"), CYRILLIC),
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
# What editors save in. The others are of DOS, and live on in zip archives.
OF_EDITORS = (*(each for each in ENCODINGS if each.startswith("cp125")), "cp866", *COMMON_BYTES)
# Marks that are common in prose, though not in names.
PUNCTUATION = "[\u00ab\u00bb\u2013-\u2026\u2116\u3000-\u3011\uff01-\uff1f]"
MOST_SAMPLE_BYTES = 8000
# Korean is valid Chinese too, byte for byte.
KOREAN_SURNAMES = "김이박최정강조윤장임한오서신권황안송류전홍"
KOREAN_ENDINGS = "을를은는의다고로"
WORD = r"[^\W\d_]+|[^\x00-\x7f]"
MOST_WORDS = 3000
RARE = 0.5


def decode_names(names: Collection[bytes]) -> tuple[dict[bytes, str], str]:
    """Return each name as text, and the encoding that was guessed for those that are not UTF-8."""
    texts = {}
    for name in names:
        with contextlib.suppress(UnicodeError):
            texts[name] = name.decode()
    others = [name for name in names if name not in texts]
    if not others:
        return texts, ""
    parts = list(dict.fromkeys(part for name in others for part in name.split(b"/")))
    sample = b"/".join([part for part in parts if not _is_utf8(part)][:MOST_WORDS])
    encoding = max(ENCODINGS, key=lambda each: _likelihood(sample, each))
    for name in others:  # a folder may have been named on one system, and its files on another
        texts[name] = "/".join(
            part.decode("utf-8" if _is_utf8(part) else encoding, "backslashreplace")
            for part in name.split(b"/")
        )
    return texts, encoding


def decode_source(source: bytes) -> str:
    """Decode a source, to show it. Lines that are UTF-8 stay so, as pasted code mixes the two."""
    if _is_utf8(source):
        return source.decode()
    lines = source.splitlines(keepends=True)
    sample = b"".join(line for line in lines if not _is_utf8(line))[:MOST_SAMPLE_BYTES]
    encoding = max(
        OF_EDITORS, key=lambda each: _likelihood(_without_punctuation(sample, each), each)
    )
    return "".join(
        line.decode("utf-8" if _is_utf8(line) else encoding, "backslashreplace") for line in lines
    )


def _without_punctuation(sample: bytes, encoding: str) -> bytes:
    text = re.sub(PUNCTUATION, " ", sample.decode(encoding, "surrogateescape"))
    return text.encode(encoding, "surrogateescape")


def _is_utf8(name: bytes) -> bool:
    return name.decode(errors="ignore").encode() == name


def _likelihood(sample: bytes, encoding: str) -> float:
    words = (
        word for word in re.findall(WORD, sample.decode(encoding, "replace")) if not word.isascii()
    )
    weights = [weight for word in words for weight in _weights(word, encoding)]
    return sum(weights) / len(weights) if weights else -1


def _weights(word: str, encoding: str) -> list[float]:
    """Rate how much each character beyond ASCII looks like part of a name."""
    foreign = [character for character in word if not character.isascii()]
    if not word.isalpha():
        return [-1]
    is_mixed = len(foreign) < len(word)
    if encoding in COMMON_BYTES:
        firsts, seconds = COMMON_BYTES[encoding]
        looks_korean = word[0] in KOREAN_SURNAMES or word[-1] in KOREAN_ENDINGS
        bonus = 0.1 if encoding == "cp949" and looks_korean else 0
        codes = (character.encode(encoding, "replace") for character in foreign)
        common = (len(code) == 2 and code[0] in firsts and code[1] in seconds for code in codes)
        weight = (1.01 + bonus) * (RARE if is_mixed else 1)
        return [weight if is_common else 0 for is_common in common]
    is_latin = unicodedata.name(foreign[0], "").startswith("LATIN")
    is_odd = len(foreign) > 0.6 * len(word) if is_latin else is_mixed or len(word) < 2
    is_odd |= bool(word[1:] != word[1:].lower() and not word.isupper())
    letters = COMMON_LETTERS[encoding]
    return [(1 if each.lower() in letters else RARE) * (0.2 if is_odd else 1) for each in foreign]
