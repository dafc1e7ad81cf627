PYTHON ?= python3
export PYTHON
# The tests start the agent many times, and each start would compile it anew.
unexport PYTHONDONTWRITEBYTECODE
export DENO_NO_UPDATE_CHECK = 1

.PHONY: demo demo-web test test-lowest test-setup lint bench schemas

demo: .venv-demo/installed
	@.venv-demo/bin/navaid-agent demo

demo-web: .venv-demo/installed
	@.venv-demo/bin/navaid-agent demo --web

test: test-setup
	.venv/bin/pytest -n auto --dist worksteal

# The kills take long, and ask nothing of the libraries that the other tests do not. A
# report needs the extra `analysis`, which is no part of the daemon.
LOWEST_TESTS = tests/daemon tests/mqtt tests/engine tests/store --ignore tests/daemon/test_crashes.py \
	-k "not the_report_explains"

test-lowest: .venv-lowest/installed
	@.ci/install tests/programs.txt
	.venv-lowest/bin/pytest -n 4 --dist worksteal $(LOWEST_TESTS)

test-setup: .venv/installed
	@.ci/install tests/programs.txt

lint: .venv/installed
	.venv/bin/ruff check .
	.venv/bin/ruff format --check .
	.venv/bin/mypy
	.venv/bin/lint-imports
	.venv/bin/deno fmt --check
	.venv/bin/deno lint
	.venv/bin/deno check --quiet agent/web/static

bench: .venv-bench/installed
	@.ci/install tests/programs.txt
	.venv-bench/bin/python -m benchmarks $(ONLY)

schemas: .venv/installed
	.venv/bin/navaid-agent schema site > docs/site.schema.json
	.venv/bin/navaid-agent schema event > docs/event.schema.json

.venv/installed: EXTRAS = analysis,demo,notify,poll,test,web
.venv-lowest/installed: EXTRAS = demo,test
.venv-lowest/installed: PINS = $$($(PYTHON) .ci/lowest.py)
.venv-demo/installed: EXTRAS = demo,web
.venv-bench/installed: EXTRAS = analysis,bench,poll,web

%/installed: pyproject.toml
	@.ci/install
	@echo "Installing navaid-agent[$(EXTRAS)] with pip into $*/"
	@$(PYTHON) -m venv $*
	@$*/bin/pip install --quiet --editable '.[$(EXTRAS)]' $(PINS)
	@touch $@
