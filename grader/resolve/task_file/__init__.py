"""Reads, applies and writes the task file, dreaming.yaml."""
