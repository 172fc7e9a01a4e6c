"""Infers a task from "bare tests": input and answer files with no config file to describe them."""
