# Each target makes a virtual environment of its own, and reinstalls when a source changes.
PYTHON ?= python3
SOURCES := pyproject.toml CMakeLists.txt $(shell find src -type f ! -path '*/__pycache__/*')

.PHONY: demo test lint bench clean

demo: .venv-demo/installed
	.venv-demo/bin/eigencal demo

test: .venv-test/installed
	.venv-test/bin/python -m pytest --numprocesses auto

lint: .venv-lint/installed
	.venv-lint/bin/ruff check .
	.venv-lint/bin/ruff format --check .
	.venv-lint/bin/mypy
	find src/cpp -type f -name '*.[ch]pp' | xargs .venv-lint/bin/clang-format --dry-run --Werror

bench: .venv-bench/installed
	.venv-bench/bin/python -m pytest bench

clean:
	rm -rf build .venv-*

# The environments share one wheel, so the kernels are compiled once.
build/wheel/built: $(SOURCES)
	rm -rf build/wheel
	$(PYTHON) -m venv .venv-build
	.venv-build/bin/python -m pip wheel --quiet --no-deps --wheel-dir build/wheel .
	touch $@

.PRECIOUS: .venv-%/installed
.venv-%/installed: build/wheel/built
	$(PYTHON) -m venv .venv-$*
	.venv-$*/bin/python -m pip uninstall --quiet --quiet --yes eigencal
	.venv-$*/bin/python -m pip install --quiet "$$(echo build/wheel/*.whl)$(if $(filter demo,$*),,[$*])"
	touch $@
