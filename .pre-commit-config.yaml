# The hooks use the tools of the active environment, which CONTRIBUTING.md sets up.
repos:
  - repo: local
    hooks:
      - id: ruff-check
        name: ruff check
        entry: ruff check --fix --force-exclude
        language: system
        types_or: [python, pyi]
      - id: ruff-format
        name: ruff format
        entry: ruff format --force-exclude
        language: system
        types_or: [python, pyi, markdown]
      - id: cython-lint
        name: cython-lint
        entry: cython-lint
        language: system
        files: \.(pyx|pxd|pxi)$
      - id: mypy
        name: mypy
        entry: mypy
        language: system
        files: ^(scfw/|pyproject\.toml$)
        pass_filenames: false
      - id: lint-imports
        name: import layers
        entry: lint-imports
        # An environment of its own: an editable install hides the package's folders from it.
        language: python
        additional_dependencies: [import-linter]
        files: ^(scfw/|pyproject\.toml$)
        pass_filenames: false
