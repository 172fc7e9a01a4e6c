"""Writes a command's output files atomically, and never overwrites the command's input files."""

import contextlib
import os
import stat
from collections.abc import Iterable, Iterator
from typing import BinaryIO

import click

StrPath = str | os.PathLike[str]


def check_output_path(target: str, inputs: Iterable[StrPath] = ()) -> None:
    """Raise a usage error if `target` cannot be written or is one of the command's `inputs`.

    Call this before any long work, so that the user learns of the mistake at once.
    """
    if os.path.isdir(target):
        raise click.UsageError(f"cannot write {target!r}: it is a folder; give a file name")
    if not os.path.isdir(os.path.dirname(target) or "."):
        raise click.UsageError(
            f"cannot write {target!r}: its folder does not exist; create the folder first"
        )
    if os.path.isfile(target) and any(
        os.path.exists(path) and os.path.samefile(target, path) for path in inputs
    ):
        raise click.UsageError(
            f"will not overwrite {target!r}: this command reads it; choose another output file"
        )


def write_result(target: str | None, content: bytes | Iterable[bytes]) -> None:
    """Write `content` to the file `target` atomically, or to stdout if `target` is None or "-"."""
    blocks = [content] if isinstance(content, bytes) else content
    if target is None or target == "-":
        for block in blocks:
            click.echo(block, nl=False)
    elif is_pipe_or_device(target):
        with _with_file_name_in_errors(target), open(target, "wb") as stream:
            stream.writelines(blocks)
    else:
        path = os.path.realpath(target)
        with (
            _with_file_name_in_errors(target),
            _write_temporary_file_beside(path, blocks) as temporary_path,
        ):
            os.replace(temporary_path, path)


def write_input_and_answer(
    target: str, text: Iterable[bytes], answer_target: str, answer: Iterable[bytes] | None
) -> None:
    """Replace a test's input file and answer file together, or leave both unchanged.

    If `answer` is None, the old answer file is removed. The old answer is moved away first, so that
    it is never beside the new input.
    """
    with contextlib.ExitStack() as stack:
        path = os.path.realpath(target)
        with _with_file_name_in_errors(target):
            new_input = stack.enter_context(_write_temporary_file_beside(path, text))
        with _with_file_name_in_errors(answer_target):
            new_answer = stack.enter_context(
                _write_temporary_file_beside(answer_target, answer or ())
            )
            backup = f"{answer_target}.{os.getpid()}.old"
            if has_old_answer := os.path.lexists(answer_target):
                os.replace(answer_target, backup)
        try:
            with _with_file_name_in_errors(target):
                os.replace(new_input, path)
        except BaseException:
            if has_old_answer:
                os.replace(backup, answer_target)
            raise
        with _with_file_name_in_errors(answer_target):
            if answer is not None:
                os.replace(new_answer, answer_target)
            if has_old_answer:
                os.unlink(backup)


def is_pipe_or_device(target: str) -> bool:
    """Return whether `target` is a pipe, a device or /dev/stdout.

    These must be written directly, and not replaced by renaming a temporary file.
    """
    if os.path.islink(target) and os.path.abspath(target).startswith(("/dev/", "/proc/")):
        return True
    return os.path.exists(target) and not os.path.isfile(target)


@contextlib.contextmanager
def _write_temporary_file_beside(path: str, blocks: Iterable[bytes]) -> Iterator[str]:
    """Write `blocks` to a temporary file next to `path`, with the same permissions.

    Yield the temporary file's path. The file is removed afterwards, unless it has been renamed.
    """
    temporary_path = f"{path}.{os.getpid()}.tmp"
    try:
        with open(temporary_path, "xb") as file:
            file.writelines(blocks)
        if os.path.exists(path):
            os.chmod(temporary_path, stat.S_IMODE(os.stat(path).st_mode))
        yield temporary_path
    finally:
        if os.path.exists(temporary_path):
            os.unlink(temporary_path)


@contextlib.contextmanager
def _with_file_name_in_errors(target: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise OSError(error.errno, error.strerror, target) from None


def create_file(target: StrPath, source: BinaryIO, mode: int = 0o666) -> None:
    """Copy `source` to a new file, or raise `FileExistsError`. A failed copy leaves no file."""
    from shutil import copyfileobj  # imported late, so that `solve` starts faster

    descriptor = os.open(target, os.O_WRONLY | os.O_CREAT | os.O_EXCL, mode)
    try:
        with open(descriptor, "wb") as file:
            copyfileobj(source, file)
    except BaseException:  # a partial file would never be overwritten later
        os.unlink(target)
        raise
