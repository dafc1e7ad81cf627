PYTHON ?= python3

.PHONY: demo test lint bench

demo: .venv-demo/installed
	@.venv-demo/bin/navaid-agent demo

test: .venv/installed
	.venv/bin/pytest -n auto

lint: .venv/installed
	.venv/bin/ruff check .
	.venv/bin/ruff format --check .
	.venv/bin/mypy
	.venv/bin/lint-imports

bench: .venv-bench/installed
	.venv-bench/bin/python -m benchmarks $(ONLY)

.venv/installed: EXTRAS = analysis,demo,test
.venv-demo/installed: EXTRAS = demo
.venv-bench/installed: EXTRAS = analysis,bench

%/installed: pyproject.toml
	$(PYTHON) -m venv $*
	$*/bin/pip install --quiet --editable '.[$(EXTRAS)]'
	@touch $@
