"""The Linux runner, which starts programs through a supervisor process inside the sandbox."""
