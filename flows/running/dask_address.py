"""What can be checked about a Dask cluster before Dask is imported."""

from importlib.util import find_spec
from urllib.parse import urlsplit

from schemas.errors import InputError


def require_dask() -> None:
    if not find_spec("prefect_dask"):
        raise InputError("Workers need Dask. Install it with: pip install prefect-dask")


def dask_host(address: str) -> str:
    """Given no host, Dask would look for this machine's public address."""
    try:
        parts = urlsplit(address if "://" in address else f"tcp://{address}")
        if parts.hostname and parts.port:
            return parts.hostname
    except ValueError:
        pass
    raise InputError(f"--dask {address}: give a host and a port, such as tcp://127.0.0.1:8786.")
