"""Which code produced a result."""

import hashlib
import platform
from functools import cache
from importlib.metadata import version
from pathlib import Path

_ROOT = Path(__file__).resolve().parents[2]
_PACKAGES = ("migratrix", "schemas", "tasks")
_PRESENTATION = "tasks/report"  # no published number depends on it

_NUMERICAL_LIBRARIES = ("numpy", "scipy", "pandas", "pyarrow")
_OTHER_LIBRARIES = ("pandera", "pydantic", "prefect")


@cache
def source_sha256() -> str:
    digest = hashlib.sha256()
    names = (
        path.relative_to(_ROOT).as_posix()
        for package in _PACKAGES
        for path in (_ROOT / package).rglob("*.py")
    )
    for name in sorted(names):
        if not name.startswith(_PRESENTATION):
            source = (_ROOT / name).read_bytes().replace(b"\r\n", b"\n")
            digest.update(name.encode() + hashlib.sha256(source).digest())
    return digest.hexdigest()


@cache
def code_sha256() -> str:
    """Our source, and the releases of the libraries that do the arithmetic."""
    parts = (source_sha256(), *map(version, _NUMERICAL_LIBRARIES))
    return hashlib.sha256(" ".join(parts).encode()).hexdigest()


@cache
def provenance() -> dict[str, dict[str, str]]:
    """The manifest's ``code`` and ``libraries``."""
    libraries = {name: version(name) for name in _NUMERICAL_LIBRARIES + _OTHER_LIBRARIES}
    return {
        "code": {"version": version("migratrix"), "sha256": source_sha256()},
        "libraries": {"python": platform.python_version(), **libraries},
    }
