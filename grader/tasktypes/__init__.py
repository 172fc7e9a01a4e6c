"""How a case is run and checked: a module for each task type, and what they share."""
