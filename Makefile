# Each target makes a virtual environment of its own, and reinstalls when a source changes.
PYTHON ?= python3
SOURCES := pyproject.toml CMakeLists.txt $(shell find src -type f ! -path '*/__pycache__/*')

.PHONY: demo test lint bench sdist wheel clean

demo: .venv-demo/installed
	.venv-demo/bin/eigencal demo

test: .venv-test/warmed
	OPENBLAS_NUM_THREADS=1 .venv-test/bin/python -m pytest --numprocesses logical --dist worksteal \
		--durations 10

lint: .venv-lint/installed
	.venv-lint/bin/ruff check .
	.venv-lint/bin/ruff format --check .
	.venv-lint/bin/mypy
	find src/cpp -type f -name '*.[ch]pp' | xargs .venv-lint/bin/clang-format --dry-run --Werror

bench: .venv-bench/installed
	.venv-bench/bin/python -m pytest bench

sdist: build/sdist/built

wheel: build/wheel/built

clean:
	rm -rf build .venv-*

.venv-build/ready:
	$(PYTHON) -m venv .venv-build
	.venv-build/bin/python -m pip install --quiet build
	touch $@

build/sdist/built: .venv-build/ready $(SOURCES)
	rm -rf build/sdist
	.venv-build/bin/pyproject-build --sdist --outdir build/sdist .
	touch $@

# The environments share one wheel, so the kernels are compiled once. It is made from the sdist,
# which pip's cache would know by its name alone.
build/wheel/built: build/sdist/built
	rm -rf build/wheel
	.venv-build/bin/python -m pip wheel --quiet --no-cache-dir --no-deps --wheel-dir build/wheel \
		build/sdist/*.tar.gz
	touch $@

# The linters run none of their packages, and the tests few, so most bytecode would be wasted.
.venv-lint/installed .venv-test/installed: PIP_OPTIONS = --no-compile

.PRECIOUS: .venv-%/installed
.venv-%/installed: build/wheel/built
	$(PYTHON) -m venv .venv-$*
	.venv-$*/bin/python -m pip uninstall --quiet --quiet --yes eigencal
	.venv-$*/bin/python -m pip install --quiet $(PIP_OPTIONS) \
		"$$(echo build/wheel/*.whl)$(if $(filter demo,$*),,[$*])"
	touch $@

# Fills Numba's cache, or each test process would compile the sampler for itself.
.venv-test/warmed: .venv-test/installed
	rm -rf build/warm-up
	.venv-test/bin/eigencal demo --out build/warm-up > /dev/null
	touch $@
