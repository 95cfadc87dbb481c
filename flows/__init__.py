"""The three Prefect flows, ``daily``, ``backfill`` and ``scheduled``, and what runs them."""

import os

# numpy and Prefect read these when they are imported.
_DEFAULTS = {
    # Our matrices are small, so BLAS threads only spin, and take cores from a backfill's workers.
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    "MKL_NUM_THREADS": "1",
    # Prefect reports usage to outside hosts unless it is told not to.
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "DO_NOT_TRACK": "1",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    # We print progress and errors ourselves. The full log still goes to the server.
    "PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "CRITICAL",
    # For a flow called with no server: a small machine needs more than Prefect's 20 seconds.
    "PREFECT_SERVER_EPHEMERAL_STARTUP_TIMEOUT_SECONDS": "300",
}
for _name, _value in _DEFAULTS.items():
    os.environ.setdefault(_name, _value)
