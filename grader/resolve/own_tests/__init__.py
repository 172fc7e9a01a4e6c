"""Build a task from a contestant's "own tests": files such as a_1.in next to the solution a.cpp."""
