# Each of these installs what it needs into .venv. It takes Python 3.11 or later.
PYTHON ?= python3
BIN = .venv/bin
.PHONY: run test lint serve

# The tool beside the practice wiki. For another port: make run PORT=8001
# To read from a real wiki, with every write kept here: make run MIRROR=https://test.wikipedia.org
run: .venv/installed
	$(BIN)/python -m wikilogin demo $(if $(PORT),--port $(PORT)) $(foreach wiki,$(MIRROR),--mirror '$(wiki)')

# For some of them: make test TESTS=tests/test_app.py
test: .venv/installed-dev
	$(BIN)/python -m pytest $(PYTEST_FLAGS) $(TESTS)

# Finds mistakes without running the code. `.venv/bin/ruff format .` mends the layout.
lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --config-file= --check-untyped-defs --ignore-missing-imports app.py

# The tool under gunicorn, against the wiki in .env.
serve: .venv/installed
	$(BIN)/python -m gunicorn wsgi:app --bind 127.0.0.1:$(or $(PORT),8000)

# Made from another folder, or pyenv would insist on Toolforge's version in .python-version.
$(BIN)/pip:
	@cd / && $(PYTHON) -c 'import sys; sys.version_info < (3, 11) and sys.exit("Python 3.11 or later is needed. Name yours, as in: make run PYTHON=python3.13")'
	cd / && $(PYTHON) -m venv "$(CURDIR)/.venv"

.venv/installed: requirements.txt | $(BIN)/pip
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -r requirements.txt $(KIT)
	@touch $@

.venv/installed-dev: requirements-dev.txt .venv/installed
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -r requirements-dev.txt
	@touch $@

# The rest is for work on the kit itself.
KIT = --editable .
# `make test` leaves out the kit's slow tests. ALL=1 adds them, and so does naming tests or a wiki.
PYTEST_FLAGS = $(if $(filter-out 0,$(ALL))$(TESTS)$(CONTRACT_WIKI),,-m "not slow")
# A wiki named in CONTRACT_WIKI is one for all tests, so they must take turns on it.
PYTEST_FLAGS += $(if $(TESTS)$(CONTRACT_WIKI),,--numprocesses 3 --dist worksteal)
.PHONY: bench checksum lint-kit

# The kit's own code must pass mypy's strictest rules, which are in pyproject.toml. Yours need not.
lint: lint-kit
lint-kit: .venv/installed-dev
	$(BIN)/mypy --cache-dir=.mypy_cache/kit

# Run this after a change to the kit's starter. In a clone that holds your own tool, do not.
checksum: .venv/installed
	$(BIN)/python -c 'from wikilogin.cli import starter; print(starter.checksum())' > wikilogin/cli/starter.sha256

# LONG=1 adds the parts that take minutes or gigabytes.
bench: .venv/installed-dev
	$(BIN)/python -m tests.kit.bench $(if $(filter-out 0,$(LONG)),--long)
