"""`dreaming grade`"""

from dreaming_cli.commands.grade.main import command

__all__ = ["command"]
