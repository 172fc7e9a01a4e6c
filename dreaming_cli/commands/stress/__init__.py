"""`dreaming stress`"""

from dreaming_cli.commands.stress.main import command

__all__ = ["command"]
