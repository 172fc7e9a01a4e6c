"""Parses a Lemon contest's NAME.cdf, which is JSON in LemonLime and a Qt data stream in Lemon."""

import struct
import zlib
from collections.abc import Iterator
from typing import NoReturn

from grader.common.errors import GraderError
from grader.common.frozen import frozen
from grader.common.text import without_bom
from grader.formats.manifests import Field
from grader.formats.package import Package
from grader.formats.parsers import MAX_VALUES, parse_json
from grader.task.task import MIB

# The file also holds every student's result on every test, so it is larger than other manifests.
MAX_CDF_BYTES = 32 * MIB
MAGIC = b"\x20\x11\x11\x27"
# The magic number, a checksum, the compressed length and the uncompressed length.
HEADER_BYTES = 14
NULL_STRING_LENGTH = -1
TRADITIONAL, ANSWERS_ONLY, WITH_GRADER, COMMUNICATION, COMMUNICATION_EXEC = range(5)
DAMAGE_REMEDY = "open the contest in Lemon and save it again, or move the file away"


@frozen
class LemonContest:
    """The settings of a contest's tasks, under the keys of the JSON form."""

    tasks: list[Field]
    is_binary: bool


def read_cdf(package: Package, name: str) -> LemonContest:
    """Read a contest file in either form. Raise `GraderError` if it is damaged or too large."""
    data, file = package.read_bytes(name, MAX_CDF_BYTES), package.display_path(name)
    if data.startswith(MAGIC):
        stream = _QtStream(_decompress(data, file), file)
        stream.read_string()  # the contest's title
        tasks = [_read_task(stream) for _ in stream.read_count()]
        return LemonContest(Field({"tasks": tasks}, file)["tasks"].list_elements(), True)
    text = without_bom(data).decode(errors="replace")
    if not text.lstrip().startswith("{"):
        _refuse_as_damaged(file, "it is neither JSON nor Lemon's binary format")
    try:
        contest = parse_json(text, file)
    except GraderError as error:
        raise GraderError(error.cause, DAMAGE_REMEDY) from None
    contest["version"].as_choice(["1.0"], "1.0")
    return LemonContest(contest["tasks"].list_elements(), False)


def _refuse_as_damaged(file: str, problem: str) -> NoReturn:
    raise GraderError(f"{file} is a damaged Lemon contest file: {problem}", DAMAGE_REMEDY)


def _decompress(data: bytes, file: str) -> bytes:
    """Return the stream inside a binary file. zlib's own checksum shows whether it is intact."""
    decompressor = zlib.decompressobj()
    try:
        stream = decompressor.decompress(data[HEADER_BYTES:], MAX_CDF_BYTES + 1)
    except zlib.error:
        _refuse_as_damaged(file, "its data cannot be decompressed")
    if len(stream) > MAX_CDF_BYTES:
        raise GraderError(
            f"{file}: the file is over the limit of {MAX_CDF_BYTES // MIB} MiB when decompressed",
            "remove the contestants' results in Lemon, and save it again",
        )
    if not decompressor.eof:
        _refuse_as_damaged(file, "its end is missing")
    return stream


class _QtStream:
    """Reads the values of Qt's QDataStream, which are big-endian, with strings in UTF-16."""

    def __init__(self, data: bytes, file: str) -> None:
        self._data, self._file = data, file
        self._position = 0
        self._values_left = MAX_VALUES

    def _read_bytes(self, count: int) -> bytes:
        start, self._position = self._position, self._position + count
        if count < 0 or self._position > len(self._data):
            _refuse_as_damaged(self._file, "its list of tasks is incomplete")
        self._values_left -= 1
        if self._values_left < 0:
            _refuse_as_damaged(self._file, f"its tasks have more than {MAX_VALUES:,} values")
        return self._data[start : self._position]

    def read_bool(self) -> bool:
        return self._read_bytes(1) != b"\0"

    def read_int(self) -> int:
        return int(struct.unpack(">i", self._read_bytes(4))[0])

    def read_count(self) -> Iterator[int]:
        """Read the length of a list, and return an iterator with one step for each element."""
        count = self.read_int()
        if count < 0:
            _refuse_as_damaged(self._file, "a list has a negative length")
        return iter(range(count))

    def read_string(self) -> str:
        length = self.read_int()
        if length == NULL_STRING_LENGTH:
            return ""
        return self._read_bytes(length).decode("utf-16-be", "replace")

    def read_strings(self) -> list[str]:
        return [self.read_string() for _ in self.read_count()]

    def read_mapping(self) -> dict[str, str]:
        return {self.read_string(): self.read_string() for _ in self.read_count()}


def _read_task(stream: _QtStream) -> dict[str, object]:
    names = ("problemTitle", "sourceFileName", "inputFileName", "outputFileName")
    task: dict[str, object] = {key: stream.read_string() for key in names}
    task |= {key: stream.read_bool() for key in ("standardInputCheck", "standardOutputCheck")}
    uses_subfolder, task_type = divmod(stream.read_int(), 256)
    task |= {
        "taskType": task_type,
        "subFolderCheck": bool(uses_subfolder),
        "comparisonMode": stream.read_int(),
        "diffArguments": stream.read_string(),
        "realPrecision": stream.read_int(),
        "specialJudge": stream.read_string(),
    }
    if task_type == WITH_GRADER:
        task |= {key: stream.read_string() for key in ("interactor", "grader", "interactorName")}
    if task_type in (COMMUNICATION, COMMUNICATION_EXEC):
        task |= {key: stream.read_mapping() for key in ("sourceFiles", "graderFiles")}
    return task | {
        "compilerConfiguration": stream.read_mapping(),
        "answerFileExtension": stream.read_string(),
        "testCases": [_read_group(stream) for _ in stream.read_count()],
    }


def _read_group(stream: _QtStream) -> dict[str, object]:
    numbers = {key: stream.read_int() for key in ("fullScore", "timeLimit", "memoryLimit")}
    return {**numbers, **{key: stream.read_strings() for key in ("inputFiles", "outputFiles")}}
