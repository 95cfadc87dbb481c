"""The wheel, unpacked away from the checkout."""

import os
import subprocess
import sys
import zipfile

import pytest

from tests.support import PROJECT

pytestmark = pytest.mark.xdist_group("wheel")


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    build = [sys.executable, "-m", "build", "--no-isolation", "--outdir", folder, PROJECT]
    subprocess.run(build, check=True, capture_output=True)
    zipfile.ZipFile(next(folder.glob("*.whl"))).extractall(folder / "site")
    return folder / "site"


def python(site, folder, *arguments):
    environment = {**os.environ, "PYTHONPATH": str(site)}
    done = subprocess.run(
        [sys.executable, *arguments], cwd=folder, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_the_bundled_tables_install_inside_the_package(site, tmp_path):
    packages = {path.name for path in site.iterdir() if path.suffix != ".dist-info"}
    assert packages == {"flows", "tasks", "schemas", "migratrix"}
    found = python(site, tmp_path, "-c", "from flows.cli.bundled import DATA; print(DATA)")
    assert found.strip() == str(site / "migratrix" / "data")


def test_the_demo_runs_from_any_folder(site, tmp_path):
    printed = python(site, tmp_path, "-m", "flows.cli", "demo", "--direct")
    report = tmp_path / "migratrix-demo" / "results" / "reports" / "2025-08-01" / "v001.html"
    assert report.name in printed
    assert "are simulated" in report.read_text(encoding="utf-8")


def test_the_library_works_beside_a_users_own_modules(site, tmp_path):
    for name in ("tasks", "flows", "schemas", "data"):
        (tmp_path / f"{name}.py").write_text("raise SystemExit('the library imported this')")
    assert python(site, tmp_path, "-c", "import migratrix as m; print(len(m.NOTCH))") == "17\n"
