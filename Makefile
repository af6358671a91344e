PYTHON ?= python3
# Tests spend most of their time waiting, so more workers than cores still helps.
WORKERS ?= 6
INSTALL = -m pip install --quiet --disable-pip-version-check --constraint constraints.txt

.PHONY: demo test test-integrations fuzz lint bench fleet-test docs

demo: .venv-demo/installed
	@.venv-demo/bin/rfid2mqtt demo

test: .venv/installed
	.venv/bin/pytest -q -n $(WORKERS) --ignore tests/integrations

test-integrations: .venv/installed
	.venv/bin/pytest -q -n $(WORKERS) --dist loadfile tests/integrations

fuzz: .venv/installed
	RFID2MQTT_FUZZ=5000 .venv/bin/pytest -q -n auto --timeout 0 tests/drivers/test_conformance.py tests/gateway \
		-k "any_split or any_garbage or fuzzing"

lint: .venv/installed
	.venv/bin/ruff check
	.venv/bin/ruff format --check
	.venv/bin/mypy
	.venv/bin/lint-imports

bench: .venv/installed
	.venv/bin/python -m benchmarks.speed

fleet-test: .venv/installed
	.venv/bin/python -m benchmarks.fleet

docs: .venv/installed
	.venv/bin/python -m tools.reference

.venv-demo/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv-demo
	.venv-demo/bin/python $(INSTALL) --editable '.[demo]'
	@touch $@

.venv/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	.venv/bin/python $(INSTALL) --editable '.[dev]'
	@touch $@
