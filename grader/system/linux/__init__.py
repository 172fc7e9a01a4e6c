"""Running programs on Linux, through a long-lived supervisor process inside the sandbox."""
