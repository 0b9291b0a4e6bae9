# Each target does its own set-up on Debian. `make demo ARGS='--port 9000'` passes options on.
PYTHON ?= python3
BIN := .venv/bin
SUDO := $(if $(filter 0,$(shell id -u)),,sudo)

# Installs those of the Debian packages $(1) that are missing.
define apt
	@missing=$$(for package in $(1); do \
		dpkg-query -W -f='$${Status}' $$package 2>/dev/null | grep -q 'ok installed' || echo $$package; \
	done); \
	if [ -n "$$missing" ] && command -v apt-get >/dev/null; then \
		echo "Installing" $$missing; \
		$(SUDO) apt-get update -qq && $(SUDO) env DEBIAN_FRONTEND=noninteractive \
			apt-get install -y -qq --no-install-recommends $$missing >/dev/null; \
	fi
endef

.PHONY: demo test lint wheel soak screenshots test-tools

demo: .venv/product
	$(BIN)/station demo $(ARGS)

test: lint test-tools
	$(BIN)/pytest -q -n auto --dist worksteal $(ARGS)

lint: .venv/tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Builds dist/, and tries the wheel in a new environment outside the checkout.
wheel: .venv/tools
	$(BIN)/python -m tests.wheel $(ARGS)

# Hours long. `make soak ARGS='kills --size 50'` runs one part, smaller.
soak: test-tools
	$(BIN)/python -m tests.soak $(ARGS)

screenshots: test-tools
	$(BIN)/python -m tests.web_ui.screenshots

test-tools: .venv/tools
	$(call apt,chromium fonts-inter fonts-wqy-microhei poppler-utils postgresql systemd udev)

$(BIN)/pip:
	@$(PYTHON) -c 'import ensurepip' 2>/dev/null || $(MAKE) --no-print-directory debian-python
	$(PYTHON) -m venv .venv

.PHONY: debian-python
debian-python:
	$(call apt,python3 python3-venv)

.venv/product: setup.cfg | $(BIN)/pip
	$(BIN)/pip install -q --disable-pip-version-check -e .
	@touch $@

.venv/tools: setup.cfg | $(BIN)/pip
	$(BIN)/pip install -q --disable-pip-version-check -e '.[dev]'
	@touch $@ .venv/product
