# Each target builds the environment that it needs, from the pins in requirements.txt.
PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/$(if $(filter Windows_NT,$(OS)),Scripts,bin)
READY = $(VENV)/ready
WHICH = import sys; print(sys.base_prefix, sys.version)

.PHONY: reproduce quick test test-browser lint verify site lab benchmark shipped archive

reproduce: $(READY)  ## redraw every figure and table from the stored runs
	$(BIN)/adaw reproduce

quick: $(READY)  ## run the whole pipeline on a small protocol, in build/quick
	$(BIN)/adaw reproduce --quick

test: $(READY)
	$(BIN)/python -m pytest -q -n 2 --dist loadgroup

test-browser: $(READY)  ## try the book and JupyterLab in Chromium, which must be on the PATH
	$(BIN)/python -m pytest -q tests/browser

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

shipped: $(READY)  ## after repeating an edit in its compiled copy: record it, and compare the two
	$(BIN)/python tests/shipped.py
	$(BIN)/python -m pytest -q tests/test_edits.py tests/test_parts.py tests/test_guard.py tests/test_problems.py

verify: $(READY)  ## check the stored runs
	$(BIN)/adaw verify

site: $(READY)  ## build the book of the notebooks and the manual, in site/
	rm -rf site build/book
	$(BIN)/python -m sphinx -M html . build/book -c docs -q
	mv build/book/html site

lab: $(READY)  ## open the notebooks in JupyterLab
	$(BIN)/jupyter lab

benchmark: $(READY)  ## measure speed again, replacing the stored measurements
	$(BIN)/python -m pip install -q --no-build-isolation -c requirements.txt -e ".[benchmark]"
	mkdir -p build
	$(BIN)/papermill notebooks/appendix/speed.ipynb build/speed.ipynb -p measure_to data/benchmark.json

archive: $(READY)  ## pack a release to deposit, with the checksum of every file, in dist/
	rm -rf build/archive
	$(BIN)/python -m hatchling build -t sdist -d build/archive
	cd build/archive && tar -xzf adaw-*.tar.gz && rm adaw-*.tar.gz
	cd build/archive/adaw-* && find . -type f | sort | xargs sha256sum > ../SHA256SUMS && mv ../SHA256SUMS .
	mkdir -p dist
	cd build/archive && name=$$(ls) && tar -czf ../../dist/$$name-compendium.tar.gz $$name

# An environment of another Python than the one asked for is made anew.
ifeq ($(origin PYTHON),command line)
ifneq ($(shell $(PYTHON) -c "$(WHICH)"),$(shell $(BIN)/python -c "$(WHICH)" 2>/dev/null))
.PHONY: $(READY)
endif
endif

$(READY): requirements.txt pyproject.toml
	@$(PYTHON) -c "import sys; sys.exit(not (3, 11) <= sys.version_info < (3, 15) and 'The pinned packages need Python 3.11 to 3.14: make PYTHON=python3.13')"
	python=$$($(PYTHON) -c "import sys; print(sys._base_executable)") \
		&& rm -f $@ $(BIN)/python $(BIN)/python3* && "$$python" -m venv $(VENV)
	$(BIN)/python -m pip install -q -r requirements.txt
	$(BIN)/python -m pip install -q --no-deps --no-build-isolation -e .
	touch $@
