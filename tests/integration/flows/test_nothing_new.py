"""With nothing to do, Prefect is not even imported, unless a server may be configured."""

import os
import subprocess
import sys

import pytest

from tests.desk import Desk, quotes
from tests.support import PROJECT

URL = "http://127.0.0.1:9/api"  # only read from the settings, never called


def python(code, folder, **variables):
    environment = {name: value for name, value in os.environ.items() if "PREFECT" not in name}
    environment |= {"PYTHONPATH": str(PROJECT), "PREFECT_HOME": str(folder), **variables}
    command = [sys.executable, "-c", f"import sys, flows; {code}"]
    ran = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert ran.returncode == 0, ran.stderr
    return ran.stdout


@pytest.mark.parametrize("arguments", [[], ["--as-of", "2024-03-14"]])
def test_a_run_with_nothing_new(tmp_path, arguments):
    desk = Desk.at(tmp_path, quotes=quotes(("2024-03-14", "X", 101)))
    desk.run()
    (tmp_path / "profiles.toml").write_text(f'[profiles.idle]\nPREFECT_API_URL = "{URL}"')
    run = f"from flows.cli import main; main({['run', *arguments]})"
    printed = python(f"{run}; print('prefect' in sys.modules)", tmp_path)
    assert "up to date" in printed
    assert printed.endswith("False\n")


@pytest.mark.parametrize(
    ("name", "text"),
    [
        (".env", f"PREFECT_API_URL={URL}"),
        ("prefect.toml", f'[api]\nurl = "{URL}"'),
        ("pyproject.toml", f'[tool.prefect]\napi.url = "{URL}"'),
        ("profiles.toml", f'active = "team"\n[profiles.team]\nPREFECT_API_URL = "{URL}"'),
    ],
)
def test_a_server_is_found_wherever_prefect_looks(tmp_path, name, text):
    (tmp_path / name).write_text(text)
    code = "import flows.orchestration.configuration as c; print(c.configured_server())"
    assert python(code, tmp_path) == f"{URL}\n"
