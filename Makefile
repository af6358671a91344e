PYTHON ?= python3
# Tests spend most of their time waiting, so more workers than cores still helps.
WORKERS ?= 4
INSTALL = -m pip install --quiet --disable-pip-version-check --constraint constraints.txt

.PHONY: demo test lint

demo: .venv-demo/installed
	@.venv-demo/bin/rfid2mqtt demo

test: .venv/installed
	.venv/bin/pytest -q -n $(WORKERS)

lint: .venv/installed
	.venv/bin/ruff check
	.venv/bin/ruff format --check
	.venv/bin/mypy
	.venv/bin/lint-imports

.venv-demo/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv-demo
	.venv-demo/bin/python $(INSTALL) --editable '.[demo]'
	@touch $@

.venv/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	.venv/bin/python $(INSTALL) --editable '.[dev]'
	@touch $@
