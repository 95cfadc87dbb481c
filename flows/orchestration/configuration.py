"""Whether a Prefect server is configured. Importing Prefect to ask it would take seconds."""

import os
import re
import tomllib
from pathlib import Path

# The files of the working folder that Prefect reads, and what in each could lead to an address.
_MENTIONS = {
    ".env": r"prefect_(api_url|profile)",
    "prefect.toml": r"url|profile",
    "pyproject.toml": r"(?s)tool\W+prefect.*(url|profile)",
}


def configured_server() -> str | None:
    """Prefect has the last word, but is asked only if one of its sources mentions an address."""
    try:
        mentioned = _in_environment() or _in_profile() or _in_working_folder()
    except (OSError, ValueError, AttributeError):  # Prefect says what is wrong with its files
        mentioned = True
    if not mentioned:
        return None
    from prefect.settings import get_current_settings

    return get_current_settings().api.url


def _in_environment() -> bool:
    return any(name.upper() == "PREFECT_API_URL" for name in os.environ)


def _in_profile() -> bool:
    home = Path(os.environ.get("PREFECT_HOME") or "~/.prefect").expanduser()
    path = Path(os.environ.get("PREFECT_PROFILES_PATH") or home / "profiles.toml")
    stored = tomllib.loads(path.read_text("utf-8")) if path.exists() else {}
    active = os.environ.get("PREFECT_PROFILE") or stored.get("active")
    built_in = active == "local"
    return built_in or "PREFECT_API_URL" in stored.get("profiles", {}).get(active, ())


def _in_working_folder() -> bool:
    return any(
        Path(name).is_file() and re.search(pattern, Path(name).read_text("utf-8"), re.IGNORECASE)
        for name, pattern in _MENTIONS.items()
    )
