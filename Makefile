PYTHON ?= python3
BIN := $(if $(filter Windows_NT,$(OS)),Scripts,bin)
OUTPUT ?= output/base

DEV := PATH="$(CURDIR)/.venv-dev/$(BIN):$$PATH" DYNSIM_CACHE="$(CURDIR)/.venv-dev/cache"
WITH_POLICYENGINE := PATH="$(CURDIR)/.venv-policyengine/$(BIN):$$PATH" DYNSIM_CACHE="$(CURDIR)/.venv-dev/cache"
PYTEST := $(DEV) OMP_WAIT_POLICY=passive OPENBLAS_NUM_THREADS=1 python -m pytest -q -n 2 --dist loadfile
SHARED ?= ../shared

.PHONY: run test slow baselines faults lint docs wheel-check benchmarks promises scores policyengine gettsim

# Give a scenario or settings as ARGS, for example: make run ARGS="--set behaviour.model=static"
# A scenario goes first in ARGS. Without one, this is the UK under today's law.
SCENARIO = $(if $(filter-out -%,$(firstword $(ARGS))),,uk-2026-database)
run: .venv/ready
	.venv/$(BIN)/dynsim run $(SCENARIO) $(ARGS) -o $(OUTPUT) --overwrite

# Tests keep their compiled code and solutions apart from the user's.
test: .venv-dev/ready
	$(PYTEST) -m "not slow" $(ARGS)

# Tax-Calculator takes seconds to read each reform, so the trial of thirty parameters is left to `make scores`.
slow: .venv-dev/taxcalc
	$(PYTEST) -m slow -k "not thirty_parameters" --durations=10 $(ARGS)

# Accept a change in results that is meant. ARGS names some of the baselines.
baselines: .venv-dev/taxcalc
	$(DEV) python -m tests.baselines $(ARGS)

# ARGS="--seed 3" draws other faults.
faults: .venv-dev/ready
	$(DEV) OPENBLAS_NUM_THREADS=1 python -m validation.planted_faults --seed 2 $(ARGS)

lint: .venv-dev/ready
	$(DEV) ruff check .
	$(DEV) ruff format --check .
	$(DEV) lint-imports --no-cache
	$(DEV) mypy

docs: .venv-dev/ready
	$(DEV) mkdocs build --strict

# The next two need other models' results and earlier releases' runs, which are kept outside the checkout.
promises: .venv-dev/ready
	$(DEV) python $(SHARED)/tools/check_released.py

scores: .venv-dev/taxcalc .venv-policyengine/ready promises
	$(DEV) OPENBLAS_CORETYPE=Nehalem NUMBA_CPU_NAME=generic python $(SHARED)/tools/check_released.py
	$(DEV) python $(SHARED)/tools/score_rules.py
	$(DEV) python $(SHARED)/tools/score_rules.py --engine-2026
	for method in paper mahalanobis smooth; do \
		$(DEV) python $(SHARED)/tools/score_imputation.py --full --method $$method || exit; done
	$(DEV) python $(SHARED)/tools/score_reforms.py
	$(DEV) python $(SHARED)/tools/score_us.py
	$(DEV) dynsim run -o output/scored --overwrite --quiet
	$(DEV) python $(SHARED)/tools/score_uk.py output/scored
	$(DEV) dynsim run uk-2026 -o output/scored-2026 --overwrite --quiet
	$(DEV) python $(SHARED)/tools/score_today.py output/scored-2026
	$(DEV) python $(SHARED)/tools/score_costings.py
	$(DEV) python $(SHARED)/tools/score_pensions.py
	$(DEV) python -m validation.sampling_error
	$(DEV) bash $(SHARED)/tools/run_cases.sh $(filter-out %/policyengine,$(wildcard $(SHARED)/cases/*))
	$(DEV) python -m pytest -q -k thirty tests/taxdb/calculators/test_taxcalc_totals.py
	$(WITH_POLICYENGINE) bash $(SHARED)/tools/run_cases.sh $(SHARED)/cases/policyengine
	$(WITH_POLICYENGINE) python -m validation.three_routes
	$(WITH_POLICYENGINE) python -m pytest -q -k thirty tests/taxdb/calculators/test_policyengine.py

# PolicyEngine needs an older plotly, so it gets an environment of its own, in which the reports are tested too.
# The trial of thirty parameters takes a quarter of an hour, so it is left to `make scores`.
policyengine: .venv-policyengine/ready
	$(WITH_POLICYENGINE) python -m pytest -q -k "not thirty" $(ARGS) \
		tests/taxdb/calculators/test_policyengine.py tests/dynsim/parameters tests/dynsim/report/test_reports.py

# GETTSIM is no dependency of ours, so the example that projects Germany on it has an environment of its own.
gettsim: .venv-gettsim/ready
	DYNSIM_CACHE="$(CURDIR)/.venv-dev/cache" .venv-gettsim/$(BIN)/python -m pytest -q -s tests/test_germany.py

.venv-gettsim/ready: pyproject.toml
	$(PYTHON) -m venv .venv-gettsim
	.venv-gettsim/$(BIN)/python -m pip install --quiet --editable . "gettsim==1.3.1" pytest hypothesis
	touch $@

# ARGS="--git --extras" installs by git URL, and also runs the scenarios that need an extra.
wheel-check: .venv-dev/ready
	.venv-dev/$(BIN)/python -m validation.install $(ARGS)

benchmarks: .venv-dev/ready
	.venv-dev/$(BIN)/python -m validation.benchmarks $(ARGS)

.venv/ready: pyproject.toml
	$(PYTHON) -m venv .venv
	.venv/$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv-dev/ready: pyproject.toml
	$(PYTHON) -m venv .venv-dev
	.venv-dev/$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@

.venv-dev/taxcalc: .venv-dev/ready
	.venv-dev/$(BIN)/python -m pip install --quiet --editable ".[taxcalc]"
	touch $@

.venv-policyengine/ready: pyproject.toml
	$(PYTHON) -m venv .venv-policyengine
	.venv-policyengine/$(BIN)/python -m pip install --quiet --editable ".[policyengine]" pytest hypothesis
	touch $@
