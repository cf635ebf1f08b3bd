PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint requirements.lock --editable
NEED := PYTHON="$(PYTHON)" sh scripts/need.sh
TARGETS := $(shell sed -n 's/^    "\([a-z-]*\)": .*/\1/p' signoff/targets.py)
# The pages follow the records, whatever the verdict.
RECORD = $(BIN)/python -m signoff run $(1); verdict=$$?; $(BIN)/python -m signoff pages && exit $$verdict

.PHONY: demo test quick lint format signoff $(TARGETS) benchmark status pages lowest lock clean

demo: .venv/.base
	@$(NEED) iverilog libpython
	$(BIN)/bdvp run

test: .venv/.dev
	@$(NEED) iverilog libpython yosys compiler lz4
	$(BIN)/pytest -n auto --dist worksteal -m 'not long'

quick: .venv/.dev
	@$(NEED) iverilog libpython compiler
	$(BIN)/pytest -n auto --dist worksteal -m 'not slow'

lint: .venv/.dev
	@$(NEED) compiler
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy bdvp signoff benchmarks scripts examples
	$(BIN)/python scripts/lint_verilog.py

format: .venv/.dev
	$(BIN)/ruff format .
	$(BIN)/python scripts/lint_verilog.py --format
	$(BIN)/python -m signoff pages

# Each runs the parts that are not fresh.
signoff $(TARGETS): .venv/.dev .venv/.signoff
	@$(NEED) iverilog libpython yosys compiler lz4
	$(call RECORD,$(filter-out signoff,$@))

benchmark: .venv/.base
	@$(NEED) iverilog libpython
	$(call RECORD,--again --installed $(filter speed check decoder regress,$(TARGETS)))

status pages: .venv/.base
	@$(BIN)/python -m signoff $@

# The oldest version of each dependency that pyproject.toml allows must run the main job.
lowest: .venv/.signoff
	@$(NEED) iverilog libpython
	rm -rf build/lowest
	$(PYTHON) -m venv build/lowest
	$(BIN)/uv pip install --quiet --python build/lowest/bin/python --resolution lowest-direct --only-binary h5py,matplotlib,numba,numpy,scipy .
	cd build/lowest && bin/python ../../scripts/main_job.py

lock: .venv/.signoff
	$(BIN)/uv pip compile --quiet --universal --python-version 3.11 --no-annotate --no-header \
		--extra dev --extra signoff --extra synth pyproject.toml --output-file requirements.lock

clean:
	rm -rf .venv build *.egg-info
	find bdvp -maxdepth 1 -type l -delete

.venv/.base: pyproject.toml requirements.lock
	@$(NEED) venv
	$(PYTHON) -m venv .venv
	$(INSTALL) .
	sh scripts/link_packages.sh
	@touch $@

.venv/.dev .venv/.signoff: .venv/.%: .venv/.base
	$(INSTALL) '.[$*]'
	@touch $@
