"""From the arguments of a command to a plan: which tasks, which tests and whose sources."""
