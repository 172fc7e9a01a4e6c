"""The `dreaming grade` command, which judges solutions, a class or a contest."""

from dreaming_cli.commands.grade.grade_command import command

__all__ = ["command"]
