"""A contestant's own task: the tests that lie beside a source, with any task file there."""
