"""`dreaming grade`"""

from dreaming_cli.commands.grade.grade_command import command

__all__ = ["command"]
