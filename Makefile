# Each target makes its own virtual environment under .venv/ and installs lcpfast into it.
PYTHON ?= python3
SOURCES := $(shell find src packaging -type f -not -name '*.pyc') meson.build meson.options pyproject.toml
MAIN := .venv/main
SANITIZER_LIBRARIES = $(shell $(CC) -print-file-name=libasan.so) \
                      $(shell $(CC) -print-file-name=libstdc++.so)

OPTIONS_boundscheck := -Dboundscheck=true
OPTIONS_baseline := -Ddispatch=false
OPTIONS_sanitize := -Db_sanitize=address,undefined -Db_lundef=false \
                    -Dc_args=-fno-sanitize-recover=all
PINS_oldest := numpy==1.26.0 scipy==1.13.0 pyamg==5.2.0
ENVIRONMENT_sanitize = LD_PRELOAD='$(SANITIZER_LIBRARIES)' LCPFAST_SANITIZED=1 \
                       ASAN_OPTIONS=detect_leaks=0:allocator_may_return_null=1
EXTRAS := lint bench bench-autograd docs torch jax
VARIANTS := boundscheck sanitize baseline oldest

.PHONY: demo test lint bench test-autograd test-aarch64 test-package docs clean $(VARIANTS:%=test-%)
.SECONDARY:

demo: $(MAIN)/installed
	$(MAIN)/bin/python examples/demo.py

test: $(MAIN)/installed $(MAIN)/extra-test
	$(MAIN)/bin/python -m pytest -n 2 $(ARGS)

test-autograd: $(MAIN)/installed $(MAIN)/extra-test $(MAIN)/extra-torch $(MAIN)/extra-jax
	$(MAIN)/bin/python -m pytest tests/autograd $(ARGS)

# Needs Debian's gcc-aarch64-linux-gnu, libc6-dev-arm64-cross and qemu-user, or their like.
test-aarch64:
	CC=aarch64-linux-gnu-gcc RUNNER=qemu-aarch64 LDFLAGS=-static sh tests/native/run.sh

docs: $(MAIN)/installed $(MAIN)/extra-docs
	$(MAIN)/bin/sphinx-build -q -E -W --keep-going docs build/docs
	@echo Open build/docs/index.html

lint: $(MAIN)/installed $(MAIN)/extra-lint
	$(MAIN)/bin/ruff check .
	$(MAIN)/bin/ruff format --check .
	PATH="$(CURDIR)/$(MAIN)/bin:$$PATH" cython-lint \
	  $(shell find src tests -name '*.pyx' -o -name '*.pxd')
	$(MAIN)/bin/mypy

bench: $(MAIN)/installed $(MAIN)/extra-bench
	env -u OPENBLAS_CORETYPE -u OPENBLAS_L2_SIZE $(MAIN)/bin/python -m bench $(ARGS)

$(VARIANTS:%=test-%): test-%: .venv/%/installed .venv/%/extra-test
	$(ENVIRONMENT_$*) .venv/$*/bin/python -m pytest -n 2 $(ARGS)

test-package:
	PYTHON=$(PYTHON) sh tests/package.sh

clean:
	rm -rf .venv build dist

.venv/%/created: pyproject.toml
	$(PYTHON) -m venv $(@D)
	$(@D)/bin/python -m pip install -q $(call requirements,["build-system"]["requires"]) \
	  $(call requirements,["project"]["dependencies"]) ninja $(PINS_$*)
	touch $@

# A real install, not an editable one, so that a file missing from the wheel is noticed. The build
# folder is kept, so only what has changed is compiled again.
.venv/%/installed: .venv/%/created $(SOURCES)
	PATH="$(CURDIR)/$(@D)/bin:$$PATH" $(@D)/bin/python -m pip install -q --no-build-isolation \
	  --no-deps -Cbuild-dir=build/$* $(OPTIONS_$*:%=-Csetup-args=%) .
	touch $@

.venv/%/extra-test: .venv/%/created
	$(install_extra)
$(EXTRAS:%=$(MAIN)/extra-%): $(MAIN)/created
	$(install_extra)

requirements = $$($(@D)/bin/python -c \
  'import tomllib; print(*tomllib.load(open("pyproject.toml", "rb"))$(1))')
install_extra = $(@D)/bin/python -m pip install -q $(PINS_$*) \
  $(call requirements,["project"]["optional-dependencies"]["$(@F:extra-%=%)"]) && touch $@
