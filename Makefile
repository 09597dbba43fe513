PYTHON ?= python3
# Each job has an environment of its own, so that no job's tools hide a missing dependency.
BARE := .venv/bare/bin
SCORE = $(BARE)/python benchmarks/regression.py

.PHONY: demo test lint install-check regression baseline bench

demo: .venv/bare/ready
	$(BARE)/texfilt denoise sample_images/noisy -o out --reference sample_images/clean --report out/report.html

test: .venv/test/ready
	.venv/test/bin/pytest -q -n auto --maxprocesses 4

lint: .venv/lint/ready
	.venv/lint/bin/ruff check .
	.venv/lint/bin/ruff format --check .
	.venv/lint/bin/mypy
	.ci/check-types .venv/lint/bin

install-check:
	PYTHON=$(PYTHON) .ci/check-install

# Every method and preset on sample_images/, held to the committed baseline.
regression: .venv/bare/ready
	$(SCORE) build/regression.json
	$(BARE)/texfilt check build/regression.json --baseline tests/baseline.json --junit build/regression.xml

baseline: .venv/bare/ready
	$(SCORE) tests/baseline.json

bench: .venv/bench/ready
	@test -d "$(IMAGES)" || { echo "give the folder of images: make bench IMAGES=..."; exit 2; }
	status=0; for part in quality noise harm repair layers speed photographs stacks papers scale inputs studies; do \
		.venv/bench/bin/python benchmarks/$$part.py "$(IMAGES)" || status=1; done; exit $$status

# The package with one extra, or with none.
.venv/%/ready: pyproject.toml
	$(PYTHON) -m venv .venv/$*
	.venv/$*/bin/python -m pip install --quiet --no-compile --editable ".$(subst [bare],,[$*])"
	touch $@
