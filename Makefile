# Environments live outside the checkout. QGIS runs in a profile under build/, never in the user's own.
ENVIRONMENTS ?= $(or $(XDG_CACHE_HOME),$(HOME)/.cache)/keraunic
SCALE ?= 1
KM ?= 100000 1000000
REPEATS ?= 3
SEED ?= 0
PARALLEL ?= --numprocesses auto --maxprocesses 4 --dist worksteal

# A link named keraunic makes the checkout importable, whatever its folder is called.
LINKS := $(ENVIRONMENTS)/link-$(firstword $(shell pwd | cksum))
QGIS := "$(ENVIRONMENTS)/qgis/bin/python"
TOOLS := $(ENVIRONMENTS)/headless/bin
PYTHON := "$(TOOLS)/python"
ALL_TESTS := --doctest-modules engine tests
# Whole studies with their plans and reports, untidy routes, and a check of every call to NumPy and Shapely
OLDEST_TESTS := $(addprefix tests/algorithms/test_,study.py report.py routes.py) tests/project/test_numpy_calls.py
WINDOWS_TESTS := --doctest-modules engine tests/engine tests/algorithms tests/headless

export PYTHONPATH := $(LINKS)
export QT_QPA_PLATFORM := offscreen
export QGIS_CUSTOM_CONFIG_PATH := $(CURDIR)/build/profile
export QGIS_AUTH_DB_DIR_PATH := $(CURDIR)/build/profile
export KERAUNIC_HEADLESS_PYTHON := $(TOOLS)/python

.PHONY: demo test test-qgis test-headless test-3.40 test-3.44 test-oldest test-windows lint zip wheel docs \
	screenshots translations benchmark benchmark-3.40 benchmark-plans benchmark-dask benchmark-density mutation \
	qgis headless link lint-style lint-types lint-imports lint-zip lint-workflows site hooks

demo: qgis
	$(QGIS) -m keraunic.scripts.demo demo

# To save time, the two halves share out the tests of the calculation, which is the same code in both.
test: ALL_TESTS += --share-calculations
test: test-oldest test-headless test-qgis

test-headless: headless
	$(PYTHON) -m pytest -q $(PARALLEL) $(ALL_TESTS)

test-qgis: qgis headless
	$(QGIS) -m pytest -q $(PARALLEL) $(ALL_TESTS)

test-oldest: link
	scripts/oldest.sh "$(ENVIRONMENTS)/oldest" -m pytest -q $(OLDEST_TESTS)

test-windows:
	scripts/wine.sh "$(ENVIRONMENTS)/windows" -m pytest -q -rfEs $(PARALLEL) $(WINDOWS_TESTS)

test-3.40:
	scripts/debian13.sh "$(ENVIRONMENTS)/debian13" -m pytest -q $(ALL_TESTS)

test-3.44: qgis headless
	scripts/conda.sh "$(ENVIRONMENTS)/qgis-3.44" -m pytest -q $(ALL_TESTS)

mutation: headless
	$(PYTHON) -m keraunic.scripts.mutation $(MODULES) --seed $(SEED)

lint: lint-style lint-types lint-imports lint-zip lint-workflows site

lint-style: headless
	"$(TOOLS)/ruff" check --no-cache .
	"$(TOOLS)/ruff" format --no-cache --check .

lint-types: headless
	"$(TOOLS)/mypy" --package keraunic

lint-imports: headless
	"$(TOOLS)/lint-imports" --no-cache

lint-zip: zip
	rm -rf build/unzipped
	$(PYTHON) -m zipfile --extract dist/keraunic-*.zip build/unzipped
	"$(TOOLS)/bandit" --quiet --recursive build/unzipped
	find build/unzipped -type f -exec "$(TOOLS)/detect-secrets-hook" --no-verify {} +

lint-workflows:
	scripts/actionlint.sh "$(ENVIRONMENTS)/actionlint"

site: headless
	"$(TOOLS)/mkdocs" build --strict

hooks: headless
	"$(TOOLS)/pre-commit" install

zip: headless
	rm -f dist/keraunic-*.zip
	$(PYTHON) -m keraunic.scripts.package dist --email "$(EMAIL)" --repository "$(REPOSITORY)" \
		--tracker "$(TRACKER)" --homepage "$(HOMEPAGE)"

wheel: headless
	cd "$(LINKS)" && $(PYTHON) -m build --outdir "$(CURDIR)/dist" "$(CURDIR)"

docs: headless
	$(PYTHON) -m keraunic.scripts.reference
	$(PYTHON) -m keraunic.scripts.stubs

screenshots: demo
	cp demo/map.png demo/plan.png docs/images/
	$(QGIS) -m keraunic.scripts.screenshots docs/images

translations: headless
	@$(PYTHON) -m keraunic.scripts.translations $(MERGE)

benchmark: qgis headless
	$(PYTHON) -m keraunic.benchmarks.compare build/benchmark $(SCALE) $(QGIS) --repeats $(REPEATS) --rows $(ROWS) \
		--network $(NETWORK)

benchmark-3.40: headless
	scripts/debian13.sh "$(ENVIRONMENTS)/debian13" -m keraunic.benchmarks.compare /benchmark $(SCALE) \
		--repeats $(REPEATS) --rows $(ROWS)

benchmark-dask: headless
	$(PYTHON) -m keraunic.benchmarks.on_dask long build/benchmark-dask $(KM)

benchmark-density: headless
	$(PYTHON) -m keraunic.benchmarks.strokes write build/strokes.parquet
	$(PYTHON) -m keraunic.benchmarks.strokes run build/strokes.parquet

benchmark-plans: headless
	$(PYTHON) -m keraunic.tests.support.plan_checks $(SHAPES)
	$(PYTHON) -m keraunic.tests.support.plan_figures

qgis headless: link
	@scripts/setup.sh $@ "$(ENVIRONMENTS)"

link:
	@mkdir -p "$(LINKS)" build/profile
	@ln -sfn "$(CURDIR)" "$(LINKS)/keraunic"
