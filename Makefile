PYTHON ?= python3
BIN := .venv/bin
UV := $(BIN)/uv
INSTALL := $(UV) pip install --quiet --python $(BIN)/python --compile-bytecode
LOCK := $(UV) pip compile --quiet --universal --python-version 3.11 --generate-hashes --no-header pyproject.toml
JARS := build/kafka
WITH_KAFKA := KAFKA_JARS=$(JARS)

.PHONY: demo test test-kafka kafka lint calibration chaos bench lock

demo: .venv/run.stamp
	$(BIN)/precursor demo --every 120 $(ARGS)

test: .venv/dev.stamp
	$(BIN)/pytest -n 2 $(ARGS)

test-kafka: .venv/dev.stamp kafka
	$(WITH_KAFKA) $(BIN)/pytest -n 2 -m kafka $(ARGS)

kafka: $(JARS)/stamp

lint: .venv/dev.stamp
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

calibration: .venv/dev.stamp
	$(BIN)/python -m benchmarks.calibration $(ARGS)

chaos: .venv/dev.stamp kafka
	$(WITH_KAFKA) $(BIN)/python -m benchmarks.chaos $(ARGS)

bench: .venv/dev.stamp kafka
	$(WITH_KAFKA) $(BIN)/python -m benchmarks.speed $(ARGS)

# Run after changing the dependencies in pyproject.toml.
lock: $(UV)
	$(LOCK) --extra simdjson --group dev --output-file requirements/dev.lock
	$(LOCK) --extra simdjson --constraints requirements/dev.lock --no-annotate --output-file requirements/run.lock

$(UV):
	$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Precursor needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check 'uv>=0.13,<0.14'

.venv/%.stamp: requirements/%.lock pyproject.toml | $(UV)
	$(INSTALL) --requirements $<
	$(INSTALL) --no-deps --editable .
	touch $@

$(JARS)/stamp: $(wildcard tests/kafka/apache/*)
	@command -v javac >/dev/null && command -v mvn >/dev/null || \
		{ echo "Apache Kafka needs a JDK of Java 17 or later, and Maven. On Debian: apt-get install default-jdk-headless maven" >&2; exit 1; }
	rm -rf $(JARS)
	mvn --batch-mode --quiet --file tests/kafka/apache/pom.xml dependency:copy-dependencies -DoutputDirectory="$(CURDIR)/$(JARS)"
	javac -proc:none -cp '$(JARS)/*' -d $(JARS) tests/kafka/apache/*.java
	touch $@
