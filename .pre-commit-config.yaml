# The checks of .ci/run, with the tools in .venv: pip install pre-commit && pre-commit install
repos:
  - repo: local
    hooks:
      - {id: ruff, name: ruff, language: system, entry: .venv/bin/ruff check --fix, types_or: [python, pyi]}
      - {id: format, name: format, language: system, entry: .venv/bin/ruff format, types_or: [python, pyi]}
      - {id: mypy, name: mypy, language: system, entry: .venv/bin/mypy, pass_filenames: false}
      - {id: imports, name: imports, language: system, entry: .venv/bin/lint-imports, pass_filenames: false}
