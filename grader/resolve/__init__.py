"""Turn a command's arguments into a plan that lists the tasks, the tests and the sources."""
