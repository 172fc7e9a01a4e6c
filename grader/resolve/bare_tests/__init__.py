"""Infers a task from "bare tests": input and answer files that come without a manifest."""
