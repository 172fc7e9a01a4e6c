repos:
  - repo: local
    hooks:
      - id: lint
        name: ruff and mypy
        entry: bash .ci/lint
        language: system
        types_or: [python, toml]
        pass_filenames: false
