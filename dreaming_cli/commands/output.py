"""Writing a command's result to the file that the user named, without losing anything."""

import os
import stat
from collections.abc import Iterable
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


def write_result(target: str | None, content: bytes) -> None:
    """Write to standard output for None or "-". A file is replaced whole or not at all."""
    if target is None or target == "-":
        click.echo(content, nl=False)
        return
    draft = f"{target}.{os.getpid()}.tmp"
    try:
        if os.path.islink(target) or (os.path.exists(target) and not os.path.isfile(target)):
            with open(target, "wb") as stream:  # such as /dev/stdout, which must not be replaced
                stream.write(content)
            return
        with open(draft, "xb") as file:
            file.write(content)
        if os.path.exists(target):
            os.chmod(draft, stat.S_IMODE(os.stat(target).st_mode))
        os.replace(draft, target)
    except OSError as error:
        raise OSError(error.errno, error.strerror, target) from None
    finally:
        if os.path.exists(draft):
            os.unlink(draft)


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
