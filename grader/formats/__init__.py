"""The package formats, and what their loaders share."""
