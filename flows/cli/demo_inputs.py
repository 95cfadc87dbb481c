"""The demo's inputs: published tables, and a seeded simulation of everything else."""

import numpy as np
import pandas as pd

from flows.cli.bundled import DATA
from migratrix.arrays import Floats
from migratrix.exponential import exponential
from migratrix.matrices import Generator, with_balanced_diagonal
from migratrix.scales import DEFAULT, LETTER, WITHDRAWN

_SEED = 3
_LAST_DAY = pd.Timestamp("2025-08-01")  # the date given to the published CDS curve
_MONTHS = pd.date_range("2000-01-01", _LAST_DAY, freq="MS", inclusive="left")
_ISSUERS = 5000
_OPENING_MIX = (0.06, 0.11, 0.18, 0.23, 0.2, 0.17, 0.05)
_QUOTED_NAMES = 150
_LOANS = 1200
_WITHDRAWALS_A_YEAR = 0.05
_SECTORS = ("Consumer", "Energy", "Financials", "Industrials")
_TENORS = np.array([1, 2, 3, 5, 7, 10])


def demo_files() -> dict[str, bytes]:
    """Contents by path in the workspace."""
    random = np.random.default_rng(_SEED)
    generator = _published_generator()
    stress = _credit_cycle(random)
    history = _history(random, generator, stress)
    simulated = {
        "inbox/ratings/simulated_history.csv": _with_clerical_errors(random, history),
        "inbox/quotes/simulated_quotes.csv": _quotes(random, generator, history),
        "inbox/rates/simulated_zero_rates.csv": _zero_rates(),
        "inbox/macro/simulated_macro.csv": _macro(random, stress),
        "inbox/exposures/simulated_loans.csv": _loans(random, history),
    }
    bundled = {
        "migratrix.toml": "demo/migratrix.toml",
        "inbox/matrices/sp_1981_2018.csv": "reference/sp_1981_2018_nr_adjusted.csv",
        "inbox/quotes/hosseini_2025_example.csv": "reference/cds_curve.csv",
        "CREDITS.md": "reference/README.md",
    }
    return {
        **{path: (DATA / source).read_bytes() for path, source in bundled.items()},
        **{
            path: frame.to_csv(index=False, lineterminator="\n").encode()
            for path, frame in simulated.items()
        },
    }


def _published_generator() -> Generator:
    percent = pd.read_csv(DATA / "reference" / "martin_tdst_generator.csv", index_col=0)
    return Generator.from_rates(LETTER, percent / 100)


def _credit_cycle(random: np.random.Generator) -> Floats:
    """Stress in each calendar year: an AR(1) process of unit variance."""
    persistence = 0.55
    stress: Floats = random.standard_normal(_LAST_DAY.year - _MONTHS[0].year + 1)
    for year in range(1, len(stress)):
        stress[year] = persistence * stress[year - 1] + np.sqrt(1 - persistence**2) * stress[year]
    return stress


def _history(random: np.random.Generator, generator: Generator, stress: Floats) -> pd.DataFrame:
    """Rating actions of issuers who arrive over the years, then migrate, default or leave."""
    states = np.array([*generator.scale.states, WITHDRAWN])
    grades = len(generator.scale)
    state = random.choice(grades, _ISSUERS, p=_OPENING_MIX)
    arrival = random.integers(-len(_MONTHS), len(_MONTHS), _ISSUERS).clip(min=0)
    monthly = [_monthly_matrix(generator, level, random.normal()) for level in stress]
    actions = []
    for month, first_day in enumerate(_MONTHS):
        thresholds = monthly[first_day.year - _MONTHS[0].year].cumsum(axis=1)[state, :-1]
        drawn = (random.random((_ISSUERS, 1)) > thresholds).sum(axis=1)
        moved = (arrival < month) & (drawn != state)
        state = np.where(moved, drawn, state)
        issuers = np.flatnonzero(moved | (arrival == month))
        days = first_day + pd.to_timedelta(random.integers(0, 28, len(issuers)), unit="D")
        actions.append(
            pd.DataFrame({"id": issuers, "date": days, "rating": states[state[issuers]]})
        )
    history = pd.concat(actions, ignore_index=True)
    return history.assign(
        issuer_id=history["id"].map("SIM{:04d}".format),
        agency="Simulated",
        sector=np.take(_SECTORS, history["id"], mode="wrap"),
    )[["issuer_id", "agency", "date", "rating", "sector"]]


def _monthly_matrix(generator: Generator, stress: float, noise: float) -> Floats:
    """Over the grades, default and withdrawal. Stress speeds downgrades and slows upgrades."""
    upgrades = np.tril(generator.values, -1) * np.exp(-0.15 * stress + 0.2 * noise)
    downgrades = np.triu(generator.values, 1) * np.exp(0.45 * stress - 0.1)
    rates = np.pad(upgrades + downgrades, (0, 1))
    rates[: len(generator.scale), -1] = _WITHDRAWALS_A_YEAR
    return exponential(with_balanced_diagonal(rates) / 12)


def _with_clerical_errors(random: np.random.Generator, history: pd.DataFrame) -> pd.DataFrame:
    repeated = history.sample(12, random_state=random)
    mistyped = history.sample(5, random_state=random).assign(rating="pending")
    rows = pd.concat([history, repeated, mistyped])
    return rows.sort_values(["issuer_id", "date"], kind="stable")


def _quotes(
    random: np.random.Generator, generator: Generator, history: pd.DataFrame
) -> pd.DataFrame:
    """Two weeks of spreads: expected loss with a risk premium, a factor for each name, noise."""
    latest = history.drop_duplicates("issuer_id", keep="last")
    live = latest[~latest["rating"].isin([DEFAULT, WITHDRAWN])]
    names = live.sample(_QUOTED_NAMES, random_state=random).sort_values("issuer_id")
    pds = np.column_stack([generator.transition_matrix(t).default_probabilities for t in _TENORS])
    expected_loss_bp = 0.6e4 * -np.log1p(-pds) / _TENORS
    by_grade = 14 * expected_loss_bp**0.65
    level = by_grade[[generator.scale.grades.index(grade) for grade in names["rating"]]]
    level *= random.lognormal(0, 0.3, (len(names), 1))
    level *= np.where(names["sector"] == "Energy", 1.3, 1.0)[:, None]
    days = []
    for day in pd.bdate_range(end=_LAST_DAY, periods=10):
        level = level * random.lognormal(0, 0.01) * random.lognormal(0, 0.02, (len(names), 1))
        spreads = (level * random.lognormal(0, 0.01, level.shape)).round(1)
        quotes = {
            "date": day,
            "entity": names["issuer_id"].to_numpy(),
            "name": "Simulated issuer " + names["issuer_id"].str[3:].to_numpy(),
            "tier": "SNRFOR",
            "currency": "USD",
            "rating": names["rating"].to_numpy(),
            "sector": names["sector"].to_numpy(),
            "recovery": 0.4,
            **{f"spread_{t}y_bp": column for t, column in zip(_TENORS, spreads.T, strict=True)},
        }
        days.append(pd.DataFrame(quotes))
    return pd.concat(days)


def _zero_rates() -> pd.DataFrame:
    tenors = np.array([0.5, 1, 2, 5, 10, 30])
    percent = (3.5 + 0.8 * (1 - np.exp(-tenors / 6))).round(3)
    return pd.DataFrame({"currency": "USD", "tenor_years": tenors, "zero_rate_percent": percent})


def _macro(random: np.random.Generator, stress: Floats) -> pd.DataFrame:
    """Growth that falls with stress in each whole year, then a recession to come."""
    past = 2.2 - 1.5 * stress[:-1] + random.normal(0, 0.7, len(stress) - 1)
    recession = [1.0, -0.5, 1.0]
    return pd.DataFrame(
        {
            "year": _MONTHS[0].year + np.arange(len(past) + len(recession)),
            "scenario": [""] * len(past) + ["recession"] * len(recession),
            "gdp_growth": [*past.round(1), *recession],
        }
    )


def _loans(random: np.random.Generator, history: pd.DataFrame) -> pd.DataFrame:
    """The book on the last two days, between which some loans are made, repaid or fall behind."""
    latest = history.drop_duplicates("issuer_id", keep="last")
    names = latest[~latest["rating"].isin([DEFAULT, WITHDRAWN])].sample(_LOANS, random_state=random)
    first_rated = history.groupby("issuer_id")["date"].min()[names["issuer_id"]].to_numpy()
    days = pd.to_timedelta(
        random.integers([[30], [200]], [[2000], [3650]], (2, _LOANS)).ravel(), "D"
    )
    opened, due = _LAST_DAY - days[:_LOANS], _LAST_DAY + days[_LOANS:]
    book = pd.DataFrame(
        {
            "date": _LAST_DAY - pd.Timedelta(days=1),
            "exposure_id": [f"LOAN{number:04d}" for number in range(_LOANS)],
            "issuer_id": names["issuer_id"].to_numpy(),
            "portfolio": names["sector"].to_numpy(),
            "currency": "USD",
            "ead": random.lognormal(14, 0.8, _LOANS).round(-3),
            "lgd": random.choice([0.25, 0.4, 0.6], _LOANS),
            "interest_rate": random.uniform(0.04, 0.09, _LOANS).round(4),
            "amortisation": random.choice(["bullet", "linear", "annuity"], _LOANS),
            "origination_date": np.maximum(opened.to_numpy(), first_rated),
            "maturity": due,
            "days_past_due": random.choice([0, 30, 60, 120], _LOANS, p=[0.98, 0.005, 0.01, 0.005]),
        }
    )
    later = book.assign(
        date=_LAST_DAY,
        ead=book["ead"].mask(random.random(_LOANS) < 0.05, 0.9 * book["ead"]),
        days_past_due=book["days_past_due"] + (book["days_past_due"] > 0),
    )
    return pd.concat([book.iloc[:-15], later.iloc[10:]])
