# Needs only Python 3.11 or later. To choose one: make demo PYTHON=python3.12
PYTHON ?= python3
VENV ?= .venv
SEEDS ?= 1
BIN := $(VENV)/bin

# Only lint-js needs Node. npx fetches these two, and keeps them outside the project.
TSC := npx --yes --package typescript@7.1.2 tsc
BIOME := npx --yes @biomejs/biome@2.6.11

.PHONY: demo board test lint lint-js docs

demo: $(VENV)/.installed
	$(BIN)/shopsim example pump-shop --out demo --force
	$(BIN)/shopsim solve demo/pump-shop.xlsx --weights due-dates --out demo/lists.xlsx --report demo/report.html
	@echo "Open the report in a browser: $(CURDIR)/demo/report.html"

board: $(VENV)/.installed
	test -e demo/week.shop || $(BIN)/shopsim example pump-shop --out demo --force
	test -e demo/week.shop || $(BIN)/shopsim solve demo/pump-shop.toml --out demo/week.shop
	$(BIN)/shopsim board demo/week.shop

# Many tests start a process, which would parse the source anew where Python may write no bytecode.
test: $(VENV)/.installed-dev
	$(BIN)/python -m compileall -q scheduler scenarios shopsim
	SHOPSIM_SEEDS=$(SEEDS) $(BIN)/python -m pytest --numprocesses auto --maxprocesses 4 --dist worksteal

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# To have the style mended: make lint-js BIOME_FLAGS=--write
lint-js:
	$(TSC)
	$(BIOME) check --error-on-warnings $(BIOME_FLAGS)

# Rewrite docs/api.md, and the output shown in all pages or in some: make docs PAGES=README.md
docs: $(VENV)/.installed-dev
	$(BIN)/python -m tests.project.api_reference
	$(BIN)/python -m tests.project.doc_examples $(PAGES)

$(VENV)/.installed: pyproject.toml | $(BIN)/pip
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable .
	@touch $@

$(VENV)/.installed-dev: pyproject.toml | $(BIN)/pip
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable ".[dev]"
	@touch $@ $(VENV)/.installed

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "shopsim needs Python 3.11 or later; name one with PYTHON=...")'
	$(PYTHON) -m venv $(VENV)
