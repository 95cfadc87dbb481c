import re
import tomllib
from datetime import date

import pytest

from schemas.errors import InputError
from schemas.settings import Settings
from schemas.settings.loading import load_settings
from schemas.settings.template import settings_template


@pytest.fixture
def load(tmp_path):
    def load(text="", *overrides):
        path = tmp_path / "migratrix.toml"
        path.write_text(text, encoding="utf-8")
        return load_settings(path, overrides)

    return load


def test_no_file_gives_the_defaults(tmp_path):
    assert load_settings(tmp_path / "migratrix.toml") == Settings()


def test_set_overrides_the_file_and_keeps_the_rest(load):
    settings = load("\ufeff[cds]\nrecovery = 0.3\nflat_rate = 0.01", "cds.recovery=0.25")
    assert (settings.cds.recovery, settings.cds.flat_rate) == (0.25, 0.01)


@pytest.mark.parametrize(
    ("override", "expected"),
    [
        ("ratings.window_start=1985-12-31", date(1985, 12, 31)),
        ("ratings.scale=notch", "notch"),
        ('ratings.scale=["R1","R2"]', ("R1", "R2")),
        ("ratings.scale=[R1,R2]", ("R1", "R2")),
        ("ratings.scale=R1, R2", ("R1", "R2")),
        ("ratings.segment_by=sector", ("sector",)),
        ("outputs.horizons_years=1,5", (1.0, 5.0)),
        ("outputs.label=2024", "2024"),
        ("outputs.label=a=b, c", "a=b, c"),
        ("ratings.window_years=", None),
    ],
)
def test_set_reads_values_as_a_shell_leaves_them(load, override, expected):
    section, key = override.partition("=")[0].split(".")
    settings = load("[ratings]\nwindow_years = 5", override)
    assert getattr(getattr(settings, section), key) == expected


@pytest.mark.parametrize(
    ("text", "overrides", "message"),
    [
        ("[ratings]\nwindow_strat = 2000-01-01", (), "Did you mean ratings.window_start?"),
        ("[rating]\nscale = 'notch'", (), "Did you mean ratings?"),
        ("flat_rate = 0.01", (), "Did you mean flat_rate under [cds]?"),
        ("[[sources]]\nmatch = 'a'\nunit = 'bp'", (), "Did you mean sources[1].units?"),
        ("[[sources]]\nunits = 'bp'", (), "sources[1].match: this setting is required"),
        ("[sources]\nmatch = 'a'", (), "[[sources]], with double brackets"),
        ("[cds]\nrecovery = 40", (), "migratrix.toml, cds.recovery: should be less than 1, not 40"),
        ("[variants.recent]\nwindow_years = 3", (), "ratings.window_years, in this same table?"),
        ("[cds\n", (), "line 1"),
        ("", ["cds.recovry=0.3"], "--set, cds.recovry: no such setting. Did you mean cds.recovery"),
        ("", ["ratings.scale=letters"], "'letter'"),
        ("", ["ratings.scale"], "write section.key=value"),
    ],
)
def test_a_mistake_is_named_with_its_cure(load, text, overrides, message):
    with pytest.raises(InputError, match=re.escape(message)):
        load(text, *overrides)


def test_the_template_changes_nothing(load):
    assert load(settings_template({})) == Settings()


def test_every_default_in_the_template_can_be_uncommented(load):
    blocks = settings_template({}).split("\n\n\n")
    plain = [block for block in blocks if re.search(r"^\[", block, re.MULTILINE)]
    text = re.sub(r"^# (\w+ = (?!\.\.\.))", r"\1", "\n".join(plain), flags=re.MULTILINE)
    assert tomllib.loads(text)["cds"]["recovery"] == 0.4
    assert load(text) == Settings()
