"""Create the starter files that `dreaming init` writes for a contestant."""
