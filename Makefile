# Each of these installs what it needs into .venv. It takes Python 3.11 or later.
PYTHON ?= python3
BIN = .venv/bin
PIP = $(BIN)/python -m pip --quiet --disable-pip-version-check
.PHONY: run test lint serve worker again

# The tool beside the practice wiki. For another port: make run PORT=8001
# To read from a real wiki, with every write kept here: make run MIRROR=https://test.wikipedia.org
run: .venv/installed
	$(BIN)/python -m wikilogin demo $(if $(PORT),--port $(PORT)) $(foreach wiki,$(MIRROR),--mirror '$(wiki)')

# For some of them: make test TESTS=tests/test_app.py
test: .venv/installed-dev
	$(BIN)/python -m pytest $(PYTEST_FLAGS) $(TESTS)

# Finds mistakes without running the code. `.venv/bin/ruff format .` mends the layout.
lint: .venv/installed-dev
	$(BIN)/ruff check $(RUFF_FLAGS) .
	$(BIN)/ruff format --check $(RUFF_FLAGS) .
	$(BIN)/python -m mypy --config-file= --check-untyped-defs --ignore-missing-imports \
		--explicit-package-bases --follow-imports=silent \
		--exclude='(^|/)(build/|instance/|tests/|test_|conftest|gunicorn\.conf)' $(MYPY_FLAGS) .

# The tool under gunicorn, against the wiki in .env.
serve: .venv/installed
	$(BIN)/python -m gunicorn wsgi:app --bind 127.0.0.1:$(or $(PORT),8000)

# The line `worker` of the Procfile, if it has one, against the wiki in .env.
WORKER = $(or $(shell sed -n 's/^worker *: *//p' Procfile),$(error The Procfile names no worker))
worker: .venv/installed
	export PATH="$(CURDIR)/$(BIN):$$PATH"; $(WORKER)

# Made from another folder, or pyenv would insist on Toolforge's version in .python-version.
$(BIN)/pip:
	@cd / && $(PYTHON) -c 'import sys; sys.version_info < (3, 11) and sys.exit("Python 3.11 or later is needed. Name yours, as in: make run PYTHON=python3.13")'
	cd / && $(PYTHON) -m venv "$(CURDIR)/.venv"

# .venv keeps a copy of each list that it has installed, and pip runs again when the list differs.
# The files' dates would not do, because an older list may come back with its old date.
if_changed = $(shell cmp -s $(1) .venv/$(2) || echo again)

# The kit is removed first. pip would keep it if the new commit has the same version number.
.venv/installed: $(call if_changed,requirements.txt,installed) | $(BIN)/pip
	@rm -f $@
	@$(PIP) --quiet uninstall --yes wikilogin
	$(PIP) install -r requirements.txt $(KIT)
	@cp requirements.txt $@

.venv/installed-dev: $(call if_changed,requirements-dev.txt,installed-dev) .venv/installed
	$(PIP) install -r requirements-dev.txt
	@cp requirements-dev.txt $@

# The rest is for work on the kit itself.
KIT = --editable .
CHECKSUM = cd / && $(PYTHON) -I "$(CURDIR)/wikilogin/cli/starter.py"
MYPY_FLAGS = --exclude='^(wikilogin/|examples/|hatch_build\.py)'
.PHONY: bench checksum lint-kit say-yours

# Once you have changed the starter, `make test` and `make lint` leave the kit out. ALL=1 brings it
# back, and so does naming some of its tests, or a wiki for them.
IS_CHANGED := $(filter-out $(shell tr -d '\r' < wikilogin/cli/starter.sha256),$(shell $(CHECKSUM)))
WANTS_ALL = $(filter-out 0,$(ALL))$(CONTRACT_WIKI)
ifeq ($(if $(IS_CHANGED),,unchanged)$(WANTS_ALL)$(findstring tests/kit,$(TESTS)),)
PYTEST_FLAGS = -o testpaths=. --ignore=wikilogin --ignore=examples --ignore=tests/kit
RUFF_FLAGS = --config 'extend-exclude=["./wikilogin", "./examples", "./docs", "tests/kit", "hatch_build.py"]'
test lint: say-yours
else
# `make test` leaves out the kit's slow tests. ALL=1 adds them, and so does naming tests or a wiki.
PYTEST_FLAGS = $(if $(WANTS_ALL)$(TESTS),,-m "not slow")
# A wiki named in CONTRACT_WIKI is one for all tests, so they must take turns on it.
PYTEST_FLAGS += $(if $(TESTS)$(CONTRACT_WIKI),,--numprocesses 3 --dist worksteal)
test: .venv/installed-kit
lint: lint-kit
endif

say-yours:
	@echo "The starter has been changed, so only your tool is checked. ALL=1 checks the kit too."

.venv/installed-kit: $(call if_changed,tests/kit/requirements.txt,installed-kit) .venv/installed-dev
	$(PIP) install -r tests/kit/requirements.txt
	@cp tests/kit/requirements.txt $@

# The kit's own code must pass mypy's strictest rules, which are in pyproject.toml. Yours need not.
lint-kit: .venv/installed-kit
	$(BIN)/python -m mypy --cache-dir=.mypy_cache/kit

# Run this after a change to the kit's starter. In a clone that holds your own tool, do not.
checksum:
	($(CHECKSUM)) > wikilogin/cli/starter.sha256

# LONG=1 adds the parts that take minutes or gigabytes.
bench: .venv/installed-kit
	$(BIN)/python -m tests.kit.bench $(if $(filter-out 0,$(LONG)),--long)
