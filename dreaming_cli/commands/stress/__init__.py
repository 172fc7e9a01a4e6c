"""The `dreaming stress` command."""

from dreaming_cli.commands.stress.stress_command import command

__all__ = ["command"]
