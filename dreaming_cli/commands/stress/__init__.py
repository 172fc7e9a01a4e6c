"""`dreaming stress`"""

from dreaming_cli.commands.stress.stress_command import command

__all__ = ["command"]
