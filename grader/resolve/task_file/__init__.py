"""Reading, applying and writing dreaming.yaml."""
