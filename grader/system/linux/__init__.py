"""The runner of Linux, whose supervisor can sit inside a sandbox."""
