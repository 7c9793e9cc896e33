# Each target makes a virtual environment of its own, and reinstalls when a source changes.
PYTHON ?= python3
SOURCES := pyproject.toml CMakeLists.txt $(shell find src -type f ! -path '*/__pycache__/*')
UV = .venv-build/bin/uv --quiet

.PHONY: demo test test-oldest test-newest lint docs bench sdist wheel clean

demo: .venv-demo/installed
	.venv-demo/bin/eigencal demo

test: .venv-test/warmed
	OPENBLAS_NUM_THREADS=1 .venv-test/bin/python -m pytest --numprocesses logical --dist worksteal \
		--durations 10

# The tests that lean most on other packages, with the oldest of each that pyproject.toml allows.
test-oldest: build/wheel/built
	$(PYTHON) -m venv --clear --without-pip .venv-oldest
	$(UV) pip compile --python .venv-oldest --resolution lowest-direct pyproject.toml \
		> .venv-oldest/pins.txt
	$(UV) pip install --python .venv-oldest --requirements .venv-oldest/pins.txt \
		build/wheel/*.whl hypothesis pytest xarray
	.venv-oldest/bin/eigencal demo --no-report --out .venv-oldest/warm-up > /dev/null
	OPENBLAS_NUM_THREADS=1 .venv-oldest/bin/python -m pytest --quiet -p no:cacheprovider \
		tests/cli tests/report tests/io/containers tests/io/formats tests/io/runfile \
		tests/io/store/test_long_runs.py tests/native/test_cache.py tests/batch/test_processes.py

# The tests that lean most on Python itself, with the newest Python that installs and the newest
# dependencies. NEWEST=python3.13 chooses another. This needs a build of its own, so that is the one
# in standard C++, which is what MSVC gets, and the kernels' tests run too. Three slow tests are
# left to `make test`: one repeats the same products, and two concern the version of Numba.
test-newest: build/sdist/built
	rm -rf build/newest
	"$(or $(NEWEST),$$(.ci/newest-python $(CURDIR)/build/newest/python))" -m venv --clear \
		--without-pip .venv-newest
	$(UV) build --python .venv-newest --wheel --out-dir build/newest \
		--config-setting cmake.define.EIGENCAL_STANDARD_CPP=ON \
		--config-setting cmake.define.EIGENCAL_BUILDS=portable build/sdist/*.tar.gz
	$(UV) pip install --python .venv-newest --upgrade "$$(echo build/newest/*.whl)[test]"
	.venv-newest/bin/python --version
	OPENBLAS_NUM_THREADS=1 .venv-newest/bin/python -m pytest --quiet -p no:cacheprovider \
		--durations 5 tests/test_docs.py tests/cli/test_commands.py tests/batch/test_processes.py \
		tests/batch/test_released_folders.py tests/io/store tests/models tests/native tests/release \
		tests/gp tests/sampling/test_approximation.py tests/sampling/test_diagnostics.py \
		$(patsubst %,tests/quantum/test_%.py,device_filter exponential focus ideal protocols sequences) \
		-k 'not (cannot_converge_says_so or every_move_gives or private_name_that_has_gone)'

lint: .venv-lint/installed
	.venv-lint/bin/ruff check .
	.venv-lint/bin/ruff format --check .
	.venv-lint/bin/mypy
	find src/cpp -type f -name '*.[ch]pp' | xargs .venv-lint/bin/clang-format --dry-run --Werror

docs: .venv-docs/installed
	.venv-docs/bin/sphinx-build -W --keep-going -b html docs build/docs

bench: .venv-bench/installed
	.venv-bench/bin/python -m pytest bench

sdist: build/sdist/built

wheel: build/wheel/built

clean:
	rm -rf build .venv-*

.venv-build/ready:
	$(PYTHON) -m venv .venv-build
	.venv-build/bin/python -m pip install --quiet uv
	touch $@

build/sdist/built: .venv-build/ready $(SOURCES)
	rm -rf build/sdist
	$(UV) build --python .venv-build --sdist --out-dir build/sdist .
	touch $@

# The environments share one wheel, so the kernels are compiled once. It is made from the sdist.
build/wheel/built: build/sdist/built
	rm -rf build/wheel
	$(UV) build --python .venv-build --wheel --out-dir build/wheel build/sdist/*.tar.gz
	touch $@

.PRECIOUS: .venv-%/installed
.venv-%/installed: build/wheel/built
	$(PYTHON) -m venv --without-pip .venv-$*
	$(UV) pip install --python .venv-$* --reinstall-package eigencal \
		"$$(echo build/wheel/*.whl)$(if $(filter demo,$*),,[$*])"
	touch $@

# Fills Numba's cache, or each test process would compile the sampler for itself.
.venv-test/warmed: .venv-test/installed
	rm -rf build/warm-up
	.venv-test/bin/eigencal demo --out build/warm-up > /dev/null
	touch $@
