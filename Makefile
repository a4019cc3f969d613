PYTHON ?= python3
DEMO := .venv-demo
TEST := .venv

.PHONY: demo test circuits benchmark check-install

demo: $(DEMO)/installed
	$(DEMO)/bin/qkannai run circuits/heat.toml

test: $(TEST)/installed
	$(TEST)/bin/ruff check .
	$(TEST)/bin/ruff format --check .
	$(TEST)/bin/mypy
	$(TEST)/bin/lint-imports --no-cache
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(TEST)/bin/pytest -q -n auto --maxprocesses 4 --dist worksteal

circuits: $(TEST)/installed
	$(TEST)/bin/python circuits/regenerate.py

benchmark: $(TEST)/installed
	$(TEST)/bin/python benchmarks/run.py

check-install:
	PYTHON=$(PYTHON) sh tests/check_install.sh

$(DEMO)/installed: PACKAGE := .
$(TEST)/installed: PACKAGE := .[test]
%/installed: pyproject.toml
	$(PYTHON) -m venv $*
	$*/bin/python -m pip install --quiet --disable-pip-version-check --editable "$(PACKAGE)"
	touch $@
