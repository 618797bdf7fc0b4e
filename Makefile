# `make demo`, `make paper` and `make test` set up .venv themselves. Set PYTHON to choose its interpreter.
PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip --quiet --disable-pip-version-check
OUT = results/$@
export OPENBLAS_NUM_THREADS := 1

# Nothing is installed over a sourced ROS 2. The wheels exist for some platforms only.
HAS_WHEELS := import platform, sys; name, version = platform.libc_ver(); \
	sys.exit(not ((platform.machine(), name) == ("x86_64", "glibc") and sys.version_info < (3, 14) \
	and tuple(map(int, version.split(".")[:2])) >= (2, 28)))
SOURCED := $(shell $(PYTHON) -c "import rclpy" 2>/dev/null && echo "$$AMENT_PREFIX_PATH")
SETUP := .venv/.setup-$(if $(SOURCED),sourced,alone)

.PHONY: demo paper test lint setup clean

demo: VEHICLE := hunter_se
demo: SCENARIO := yard
paper: VEHICLE := paper_car_sampled
paper: SCENARIO := paper

demo paper: $(SETUP)
	$(BIN)/planner-tracker synthesize config/vehicles/$(VEHICLE).yaml -o $(OUT)/certificate.json
	@if $(BIN)/python -c "import rclpy" 2>/dev/null; then command="run $(RUN_ARGS)"; \
	else command=simulate; \
		echo "ROS 2 is not available here, so the demo runs 'simulate': the same loop in one process."; \
	fi; set -x; \
	$(BIN)/planner-tracker $$command $(OUT)/certificate.json config/scenarios/$(SCENARIO).yaml -o $(OUT)
	@echo "The picture is $(OUT)/drive.png, and the replay is $(OUT)/report.html."

test: lint
	$(BIN)/python -m pytest -n 2 --dist worksteal $(PYTEST_ARGS)

lint: .venv/.tools
	$(BIN)/python -m ruff check .
	$(BIN)/python -m mypy

setup: $(SETUP)

clean:
	rm -rf .venv build dist *.egg-info .hypothesis .mypy_cache .pytest_cache .ruff_cache

.venv/.tools: $(SETUP)
	$(PIP) install --editable ".[test,lint,commonroad,mujoco,examples]"
	@touch $@

# A sourced ROS 2 needs the system's Python packages, and is built against the system's NumPy.
.venv/.setup-sourced: setup.py
	@if ls .venv/lib/*/site-packages/ros_rclpy-*.dist-info >/dev/null 2>&1; then \
		echo "ROS 2 is sourced, but .venv has the ROS wheels. Run 'make clean' first."; exit 2; \
	fi
	@echo "Using the sourced ROS 2 ($(or $(ROS_DISTRO),$(SOURCED)))."
	$(PYTHON) -m venv --system-site-packages .venv
	$(PIP) install --editable . "numpy==$$($(PYTHON) -c 'import numpy; print(numpy.__version__)')"
	@rm -f .venv/.setup-alone; touch $@

.venv/.setup-alone: setup.py
	@if [ -n "$$ROS_DISTRO" ]; then \
		echo "ROS 2 $$ROS_DISTRO is sourced, but $(PYTHON) cannot import its rclpy."; \
		echo "Name the Python that it was built for: make PYTHON=/usr/bin/python3 ..."; exit 2; \
	fi
	@$(PYTHON) -c 'import sys; sys.exit(0 if sys.version_info >= (3, 10) else \
		"Python 3.10 or later is needed: make PYTHON=python3.12 ...")'
	@echo "Setting up .venv; the first time takes a minute or two."
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(PIP) install --editable .
	@if ! $(BIN)/python -c '$(HAS_WHEELS)'; then \
		echo "There are no ROS 2 wheels for this platform; everything but 'run' and the nodes works."; \
	else set -x; $(PIP) install --editable ".[ros]"; fi
	@rm -f .venv/.setup-sourced; touch $@
