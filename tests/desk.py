"""A workspace to test in, with the commands run as a user would and small simulated inputs."""

import contextlib
import io
import json
import os
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from flows.cli import main
from tests.support import PROJECT

QUICK_SETTINGS = """\
[cds]
models = ["constant"]
[outputs]
horizons_years = [1, 5]
[uncertainty]
replicates = 20
[inbox]
settle_seconds = 0
"""


def quotes(*rows):
    """Each row is a date, an entity, a five-year spread and, optionally, when it became known."""
    lines = ["date,entity,currency,tenor_years,spread_bp,recovery,known_at"]
    for day, entity, spread, *known_at in rows:
        lines.append(f"{day},{entity},USD,5,{spread},0.4,{''.join(known_at)}")
    return "\n".join(lines) + "\n"


def ratings(*rows):
    """Each row is an issuer, a date, a rating and, optionally, when it became known."""
    lines = [",".join((*row, "")[:4]) for row in rows]
    return "\n".join(["issuer_id,date,rating,known_at", *lines]) + "\n"


def matrix(pd_of_b=0.05):
    return (
        "from,A,BBB,B,D\nA,0.90,0.08,0.019,0.001\nBBB,0.05,0.85,0.09,0.01\n"
        f"B,0.01,0.09,{0.9 - pd_of_b:.6f},{pd_of_b}\n"
    )


@dataclass
class Ran:
    status: int
    out: str
    err: str


@dataclass
class Desk:
    root: Path

    @classmethod
    def at(cls, root, **files):
        desk = cls(Path(root))
        desk.root.mkdir(parents=True, exist_ok=True)
        desk.settings()
        for kind, text in files.items():
            desk.put(f"{kind}/{kind}.csv", text)
        return desk

    @property
    def results(self):
        return self.root / "results"

    def settings(self, more=""):
        (self.root / "migratrix.toml").write_text(QUICK_SETTINGS + more)

    def put(self, name, text):
        path = self.root / "inbox" / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, encoding="utf-8")
        return path

    def command(self, *arguments, expect=0):
        """In this process, which spares each call the imports."""
        out, err = io.StringIO(), io.StringIO()
        with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
            status = main([*map(str, arguments), "--workspace", str(self.root)])
        ran = Ran(status, out.getvalue(), err.getvalue())
        assert status == expect, ran
        return ran

    def run(self, *arguments, expect=0):
        return self.command("run", "--direct", *arguments, expect=expect)

    def start(self, *arguments, python=("-m", "flows.cli"), env=None, **options):
        """As a process of its own."""
        return subprocess.Popen(
            [sys.executable, *python, *map(str, arguments), "--workspace", str(self.root)],
            env={**os.environ, "PYTHONPATH": str(PROJECT), **(env or {})},
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            **options,
        )

    def process(self, *arguments, expect=0, **options):
        return finish(self.start(*arguments, **options), expect=expect)

    def latest(self):
        return json.loads((self.results / "latest.json").read_text())

    def folder(self, as_of=None, version=1):
        path = f"versions/{as_of}/v{version:03d}" if as_of else self.latest()["path"]
        return self.results / path

    def manifest(self, *which):
        return json.loads((self.folder(*which) / "manifest.json").read_text())

    def table(self, name, *which):
        return pd.read_parquet(self.folder(*which) / f"{name}.parquet")

    def view(self, name):
        return pd.read_parquet(self.results / "tables" / name)

    def versions(self):
        found = sorted(self.results.glob("versions/*/*"))
        return [f"{path.parent.name}/{path.name}" for path in found]

    def stages(self, *which):
        return {stage["name"]: stage["status"] for stage in self.manifest(*which)["stages"]}

    def check(self, name, *which):
        """The one row of diagnostics with this name."""
        diagnostics = self.table("diagnostics", *which)
        (row,) = diagnostics[diagnostics["check"] == name].itertuples()
        return row


def finish(process, *, expect=0, timeout=400):
    try:
        out, err = process.communicate(timeout=timeout)
    finally:
        process.kill()
    ran = Ran(process.returncode, out, err)
    assert ran.status == expect, ran
    return ran


def snapshot(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}
