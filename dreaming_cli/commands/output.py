"""Writing a command's result to the file that the user named, without losing anything."""

import contextlib
import os
import stat
from collections.abc import Iterable, Iterator
from typing import BinaryIO

import click

StrPath = str | os.PathLike[str]


def check_target(target: str, inputs: Iterable[StrPath] = ()) -> None:
    """Refuse, before the work is done, a target that cannot or must not be written."""
    if os.path.isdir(target):
        raise click.UsageError(f"cannot write {target!r}: it is a folder")
    if not os.path.isdir(os.path.dirname(target) or "."):
        raise click.UsageError(f"cannot write {target!r}: its folder does not exist")
    if os.path.isfile(target) and any(
        os.path.exists(path) and os.path.samefile(target, path) for path in inputs
    ):
        raise click.UsageError(f"will not overwrite {target!r}: this command reads it")


def write_result(target: str | None, content: bytes | Iterable[bytes]) -> None:
    """Write to standard output for None or "-". A file is replaced whole or not at all."""
    blocks = [content] if isinstance(content, bytes) else content
    if target is None or target == "-":
        for block in blocks:
            click.echo(block, nl=False)
    elif is_stream(target):
        with _errors_naming(target), open(target, "wb") as stream:
            stream.writelines(blocks)
    else:
        path = os.path.realpath(target)
        with _errors_naming(target), _draft(path, blocks) as draft:
            os.replace(draft, path)


def write_test(
    target: str, text: Iterable[bytes], answer_target: str, answer: Iterable[bytes] | None
) -> None:
    """Replace an input and its answer, or neither. With no new answer, the old one is removed.

    The old answer is moved away first, so that it never lies beside the new input.
    """
    with contextlib.ExitStack() as stack:
        path = os.path.realpath(target)
        with _errors_naming(target):
            input_draft = stack.enter_context(_draft(path, text))
        with _errors_naming(answer_target):
            answer_draft = stack.enter_context(_draft(answer_target, answer or ()))
            backup = f"{answer_target}.{os.getpid()}.old"
            if has_old_answer := os.path.lexists(answer_target):
                os.replace(answer_target, backup)
        try:
            with _errors_naming(target):
                os.replace(input_draft, path)
        except BaseException:
            if has_old_answer:
                os.replace(backup, answer_target)
            raise
        with _errors_naming(answer_target):
            if answer is not None:
                os.replace(answer_draft, answer_target)
            if has_old_answer:
                os.unlink(backup)


def is_stream(target: str) -> bool:
    """Tell whether a target must be written in place: a pipe, a device, or /dev/stdout."""
    if os.path.islink(target) and os.path.abspath(target).startswith(("/dev/", "/proc/")):
        return True
    return os.path.exists(target) and not os.path.isfile(target)


@contextlib.contextmanager
def _draft(path: str, blocks: Iterable[bytes]) -> Iterator[str]:
    """Write a temporary file beside `path`, with its permissions. It is removed unless moved."""
    draft = f"{path}.{os.getpid()}.tmp"
    try:
        with open(draft, "xb") as file:
            file.writelines(blocks)
        if os.path.exists(path):
            os.chmod(draft, stat.S_IMODE(os.stat(path).st_mode))
        yield draft
    finally:
        if os.path.exists(draft):
            os.unlink(draft)


@contextlib.contextmanager
def _errors_naming(target: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise OSError(error.errno, error.strerror, target) from None


def create_file(target: StrPath, source: BinaryIO, mode: int = 0o666) -> None:
    """Write a new file whole or not at all. Raise `FileExistsError` if the name is taken."""
    from shutil import copyfileobj  # `solve` does without

    descriptor = os.open(target, os.O_WRONLY | os.O_CREAT | os.O_EXCL, mode)
    try:
        with open(descriptor, "wb") as file:
            copyfileobj(source, file)
    except BaseException:  # half a file would be kept for ever
        os.unlink(target)
        raise
