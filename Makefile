PYTHON ?= python3

.PHONY: demo test lint bench schemas

demo: .venv-demo/installed
	@.venv-demo/bin/navaid-agent demo

test: .venv/installed
	.venv/bin/pytest -n auto --dist worksteal

lint: .venv/installed
	.venv/bin/ruff check .
	.venv/bin/ruff format --check .
	.venv/bin/mypy
	.venv/bin/lint-imports

bench: .venv-bench/installed
	.venv-bench/bin/python -m benchmarks $(ONLY)

schemas: .venv/installed
	.venv/bin/navaid-agent schema site > docs/site.schema.json
	.venv/bin/navaid-agent schema event > docs/event.schema.json

.venv/installed: EXTRAS = analysis,demo,test
.venv-demo/installed: EXTRAS = demo
.venv-bench/installed: EXTRAS = analysis,bench

%/installed: pyproject.toml
	$(PYTHON) -m venv $*
	$*/bin/pip install --quiet --editable '.[$(EXTRAS)]'
	@touch $@
