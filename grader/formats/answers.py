"""Reading answer files."""

from grader.compare import first_difference
from grader.errors import GraderError
from grader.formats.pairs import Pair
from grader.text import without_bom

MAX_ANSWER_BYTES = 1 << 16


def read_answer(pair: Pair) -> bytes:
    if not pair.answers:
        raise GraderError(f"{pair.input.location}: this input has no answer file")
    first, *others = pair.answers
    answer = plain_answer(first.read(), first.location)
    for other in others:
        if first_difference(answer, plain_answer(other.read(), other.location)):
            raise GraderError(f"{first.location} and {other.location} give different answers")
    return answer


def plain_answer(content: bytes, location: str) -> bytes:
    """Convert an answer to UTF-8 with LF line ends, without what an editor put around it."""
    text = without_bom(content).replace("\u00a0".encode(), b" ")
    text = b"\n".join(text.splitlines()).rstrip(b"\x1a \t\n").lstrip()
    if not text:
        raise GraderError(f"{location}: the answer file is empty")
    if b"\0" in text:
        raise GraderError(f"{location}: a binary file, or UTF-16 without a byte-order mark")
    if len(text) > MAX_ANSWER_BYTES:
        raise GraderError(f"{location}: over the answer limit of {MAX_ANSWER_BYTES >> 10} KiB")
    return text + b"\n"
