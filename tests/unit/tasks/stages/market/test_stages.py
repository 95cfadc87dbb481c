from datetime import timedelta

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from pydantic import ValidationError

from migratrix import LETTER, NOTCH, Generator
from migratrix.market import martin_model
from schemas.settings import Settings
from schemas.tables import TABLES
from tasks.migration_rows import wide
from tasks.report.published import Published, where
from tasks.report.sections import identifiability, rating_curves, stochastic_generator
from tasks.stage import Stage, StageInputs
from tasks.stages.market.historical import HISTORICAL_FRAMES, historical
from tests.support import run_stages
from tests.unit.migratrix.market import plain
from tests.unit.migratrix.market.plain import MARKET, TENORS, TODAY

TRUE_BP = dict(zip(LETTER.grades, 1e4 * plain.spreads(MARKET.generator), strict=True))


def curve(entity, grade, factor=1.0, **columns):
    columns = {"currency": "USD", "rating": grade, "recovery": 0.4, "tier": "SNRFOR", **columns}
    rows = {
        "date": pd.Timestamp(TODAY),
        "tenor_years": TENORS,
        "spread_bp": factor * TRUE_BP[grade],
    }
    curve_id = f"{entity}|{columns['tier']}|{columns['currency']}|"
    return pd.DataFrame({**rows, **columns}).assign(entity=entity, curve_id=curve_id)


def market(grades=LETTER.grades, prefix="", **columns):
    factors = (0.8, 1.0, 1.25)
    return pd.concat(
        curve(f"{prefix}{grade}{i}", grade, factor, **columns)
        for grade in grades
        for i, factor in enumerate(factors)
    )


def run(stage, sections=(), as_of=TODAY, **inputs):
    settings = {
        "cds": {"models": ["constant"], "convention": "quarterly"},
        "outputs": {"horizons_years": [0.25, 5, 10]},
        "uncertainty": {"replicates": 20},
        **dict(sections),
    }
    return run_stages(stage, as_of=as_of, settings=settings, **inputs)


def fitted(quotes, **settings):
    return run("risk_neutral", {"risk_neutral": settings}, quotes=quotes)


def note(tables, check, segment="market=USD"):
    (row,) = where(tables["diagnostics"], check=check, segment=segment).itertuples()
    return row


def supplied(generator, segment="matrix=mine", size=np.nan):
    cells = generator.transition_matrix().to_frame().iloc[:-1].stack().rename("probability")
    return cells.reset_index().assign(
        segment=segment, horizon_years=1.0, count=size * cells.to_numpy()
    )


EXTRAS = (
    curve("Junior", "A", 3.0, tier="SUBLT2"),
    curve("Unrated", "A", 9.0, rating=""),
    curve("Failed", "CCC", 9.0, rating="D"),
    curve("Lone", "A", currency="CHF"),
    curve("Long", "BB", 5.0).tail(1).assign(tenor_years=20.0),
)


@pytest.fixture(scope="module")
def day():
    return fitted(pd.concat([market(), *EXTRAS]))


def test_a_full_market_gives_curves_near_the_truth_and_no_warning(day):
    curves = day["rating_curves"].query("tenor_years == 5")
    assert_allclose(curves["spread_bp"], [bp[3] for bp in TRUE_BP.values()], rtol=0.15)
    assert (curves["names"] == 3).all()
    beyond = day["rating_curves"].groupby("tenor_years")["extrapolated"].all()
    assert list(beyond[beyond].index) == [0.5, 15, 20, 30]
    assert not day["diagnostics"]["status"].isin(["warning", "failed"]).any()
    assert note(day, "risk_neutral.identified").status == "ok"


def test_the_tables_tell_one_story(day):
    curves = day["rating_curves"].query("tenor_years == 5")
    ratios = day["pd_ratios"].query("horizon_years == 5")
    history = martin_model().generator.transition_matrix(5).default_probabilities
    assert_allclose(
        day["pd_curves"].query("horizon_years == 5")["cumulative_pd"], 1 - curves["survival"]
    )
    assert_allclose(ratios["ratio"], (1 - curves["survival"]) / history)
    assert set(ratios["historical_segment"]) == {"published"}
    assert "Martin" in note(day, "historical_model").message


def test_a_history_without_the_worst_grades_does_not_drag_their_curves_to_default():
    rates = martin_model().generator.values.copy()
    rates[:, -1] += rates[:, 5:7].sum(axis=1)
    rates[:, 5:7] = rates[5:] = 0
    cells = supplied(Generator.from_rates(LETTER, rates), size=5000)
    cells.loc[cells["from_rating"].isin(["B", "CCC"]), ["probability", "count"]] = 0.0
    tables, simulation = run(
        ["risk_neutral", "stochastic_generator"], quotes=market(), matrices=cells
    )
    curves = tables["rating_curves"].query("tenor_years == 5")
    assert_allclose(curves["spread_bp"], [bp[3] for bp in TRUE_BP.values()], rtol=0.15)
    found = note(tables, "historical_model")
    assert found.status == "warning"
    assert "no issuer in B, CCC" in found.message

    assert note(simulation, "stochastic_generator.embedding_error").status == "info"
    assert simulation["pd_curves"]["horizon_years"].max() == 10


def test_grades_that_copy_martins_last_row_are_named():
    sections = {"ratings": {"scale": "notch21"}, "risk_neutral": {"max_evaluations": 2}}
    tables = run("risk_neutral", sections, quotes=market())
    assert "CCC-, CC, C copy that grade's row" in note(tables, "historical_model").message


def test_every_rated_quote_has_its_distance_fitted_or_not(day):
    rows = day["rating_distances"].merge(
        day["rating_curves"], on=["segment", "rating", "tenor_years"]
    )
    assert len(rows) == 21 * 6 + 6 + 1
    assert_allclose(rows["distance_bp"], rows["market_spread_bp"] - rows["spread_bp"], atol=1e-6)
    assert_allclose(
        rows["log_distance"], np.log(rows["market_spread_bp"] / rows["spread_bp"]), atol=1e-8
    )
    left_out = rows[rows["left_out"] != ""].groupby("instrument_id")["left_out"].first()
    assert left_out.to_dict() == {"Junior|SUBLT2|USD|": "tiers", "Long|SNRFOR|USD|": "tenor"}


def test_tiers_that_are_not_fitted_are_named():
    quotes = pd.concat([curve("Senior", "A", tier="UNSUBORDINATED"), EXTRAS[0]])
    tables = run("market_ratings", quotes=quotes)
    assert note(tables, "rated_names").message.endswith("lacks them: SUBLT2.")


def test_neither_row_order_nor_quotes_outside_the_segment_matter(day):
    other = fitted(market().sample(frac=1, random_state=0))
    assert_frame_equal(other["rating_curves"], day["rating_curves"], rtol=1e-9)


def test_thin_segments_are_skipped_with_the_reason(day):
    assert note(day, "risk_neutral.converged", "market=CHF").status == "skipped"
    one_grade = fitted(pd.concat(market(["A"], prefix) for prefix in "wxyz"))
    assert set(one_grade) == {"diagnostics"}
    assert "Grades among them: 1" in note(one_grade, "risk_neutral.converged").message
    assert fitted(curve("Alone", "A", rating="")) == {}


@pytest.mark.parametrize(
    ("quotes", "settings", "words"),
    [
        (market(["A", "BBB"]), {"min_names": 6}, "no quotes on AAA"),
        (market().query("tenor_years == 5"), {}, "more tenors"),
        (market(), {"volatility_weight": 0}, "Spreads alone"),
    ],
)
def test_the_warning_fires_when_the_quotes_do_not_pin_the_model_down(quotes, settings, words):
    verdict = note(fitted(quotes, **settings), "risk_neutral.identified")
    assert verdict.status == "warning"
    assert words in verdict.message


def test_an_unfinished_search_and_disordered_quotes_are_warned_of():
    assert note(fitted(market(), max_evaluations=2), "risk_neutral.converged").status == "warning"
    upside_down = pd.concat(market(["AA", "BB"], prefix) for prefix in "wxyz")
    upside_down["rating"] = upside_down["rating"].map({"AA": "BB", "BB": "AA"})
    assert note(fitted(upside_down), "risk_neutral.bias").status == "warning"


def test_sectors_on_a_notched_scale_with_a_free_start():
    quotes = pd.concat([market(sector="Energy"), curve("Shop", "A", sector="Retail")])
    sections = {"risk_neutral": {"by_sector": True, "x0": "free"}, "ratings": {"scale": "notch"}}
    tables = run("risk_neutral", sections, quotes=quotes)
    curves = where(tables["rating_curves"], segment="market=USD;sector=Energy", tenor_years=5)
    assert tuple(curves["rating"]) == NOTCH.grades
    assert curves["spread_bp"].is_monotonic_increasing
    assert where(curves, rating="BBB-")[["names", "extrapolated"]].to_numpy().tolist() == [
        [0, False]
    ]
    assert note(tables, "risk_neutral.converged", "market=USD;sector=Retail").status == "skipped"
    assert (where(tables["model_parameters"], name="x0")["value"] != 1).all()


def test_ratings_come_from_the_file_or_else_the_histories():
    actions = [
        ("Stated", "S&P", "2015-01-01", "B"),
        ("Moved", "S&P", "2015-01-01", "AA"),
        ("Moved", "S&P", "2018-06-01", "BBB+"),
        ("Gone", "S&P", "2015-01-01", "A"),
        ("Gone", "S&P", "2017-01-01", "NR"),
        *(
            ("Split", agency, "2018-01-01", r)
            for agency, r in [("S&P", "AA"), ("Fitch", "A"), ("DBRS", "B")]
        ),
        *(("Bust", agency, "2015-01-01", "CCC") for agency in ("S&P", "Fitch", "DBRS")),
        ("Bust", "Fitch", "2016-01-01", "D"),
    ]
    ratings = pd.DataFrame(actions, columns=["issuer_id", "agency", "date", "rating"])
    unrated = [
        curve(name, "A", rating="") for name in ("Moved", "Gone", "Split", "Bust", "Unknown")
    ]
    tables = run(
        "market_ratings",
        quotes=pd.concat([curve("Stated", "A", rating="A-"), *unrated]),
        ratings=ratings,
    )
    found = {
        row.instrument_id.split("|")[0]: (row.rating, row.rating_source)
        for row in tables["market_ratings"].itertuples()
    }
    assert found == {
        "Stated": ("A", "file"),
        "Moved": ("BBB", "agency=S&P"),
        "Split": ("A", "agency=Fitch"),
        "Bust": ("D", "agency=Fitch"),
        "Gone": ("", ""),
        "Unknown": ("", ""),
    }
    assert "agency=S&P, which runs to 2018-06-01" in note(tables, "rated_names").message


def test_old_defaults_and_ended_histories_give_way_to_newer_ratings():
    actions = [
        ("Reborn", "Fitch", "2001-01-01", "B"),
        ("Reborn", "Fitch", "2002-01-01", "D"),
        ("Other", "Fitch", "2019-01-01", "A"),
        ("Reborn", "S&P", "2018-06-01", "BBB"),
        ("Risen", "S&P", "2018-06-01", "A"),
        ("Risen", "DBRS", "2010-01-01", "B"),
        ("Forgotten", "DBRS", "2010-01-01", "BB"),
    ]
    ratings = pd.DataFrame(actions, columns=["issuer_id", "agency", "date", "rating"])
    quotes = pd.concat(curve(name, "A", rating="") for name in ("Forgotten", "Reborn", "Risen"))
    tables = run("market_ratings", quotes=quotes, ratings=ratings)
    assert tables["market_ratings"]["rating"].tolist() == ["BB", "BBB", "A"]
    assert note(tables, "stale_ratings", "agency=DBRS").value == 1


def test_one_odd_curve_does_not_fail_its_currency():
    odd = [curve("Odd", "A").head(1).assign(tenor_years=5.1), curve("Full", "A", recovery=1.0)]
    sections = {"cds": {"models": ["constant"], "convention": "isda"}}
    tables = run("risk_neutral", sections, quotes=pd.concat([market(), *odd]))
    assert note(tables, "risk_neutral.converged").status == "ok"
    assert len(tables["rating_distances"]) == 21 * 6 + 1


def test_history_is_the_segment_with_most_defaults_unless_one_is_named():
    slow = Generator(LETTER, MARKET.generator.values / 2)
    matrices = pd.concat(
        [supplied(MARKET.generator, "matrix=large", 1e4), supplied(slow, "matrix=few", 50)]
    )
    tables = {stage: run(stage, matrices=matrices) for stage in ("supplied", "tdst")}
    frames = {
        f"{stage}.{table}": tables.get(stage, {}).get(table, TABLES[table].empty())
        for stage, table in (name.split(".") for name in HISTORICAL_FRAMES)
    }
    stage = Stage("probe", print, HISTORICAL_FRAMES, "", settings=("risk_neutral",))

    def chosen(wanted=None, scale=LETTER):
        settings = Settings(risk_neutral={"historical_segment": wanted})
        return historical(StageInputs(stage, frames, settings, TODAY), scale)

    assert_allclose(chosen().generator.values, MARKET.generator.values, atol=1e-3)
    assert_allclose(chosen("matrix=few").generator.values, slow.values, atol=1e-3)
    assert (chosen("absent").segment, chosen("absent").overruled) == ("published", True)
    assert (chosen(scale=NOTCH).segment, chosen(scale=NOTCH).overruled) == ("published", False)
    frames["supplied.observed"] = where(frames["supplied.observed"], segment="matrix=few")
    assert "20 defaults" in chosen().description


def test_bonds_by_price_and_by_spread_give_the_same_curves():
    bonds = pd.DataFrame(
        {"bond_id": f"{grade}{years}", "rating": grade, "years": years, "spread_bp": bp}
        for grade, spreads in TRUE_BP.items()
        for years, bp in zip(TENORS, spreads, strict=True)
    ).assign(date=pd.Timestamp(TODAY), currency="USD", coupon=0.0)
    years = bonds.pop("years")
    bonds["maturity"] = bonds["date"] + pd.to_timedelta(365 * years, unit="D")
    prices = 100 * np.exp(-(0.02 + bonds["spread_bp"] / 1e4) * years)
    worthless = bonds.head(1).assign(bond_id="Worthless", spread_bp=np.nan, clean_price=0.0)
    by_spread = run("risk_neutral", bonds=bonds)
    by_price = run(
        "risk_neutral",
        bonds=pd.concat([bonds.assign(spread_bp=np.nan, clean_price=prices), worthless]),
    )
    assert_frame_equal(by_price["rating_curves"], by_spread["rating_curves"], rtol=1e-4)
    assert note(by_price, "bonds.flat_rate").status == "warning"
    assert "flat_rate" not in set(by_price["diagnostics"]["check"])
    assert note(by_price, "bonds.unusable").value == 1
    assert note(by_spread, "flat_rate").status == "warning"


def test_bonds_and_older_cds_quotes_share_a_segment():
    bonds = pd.DataFrame({"bond_id": ["Wide", "Dear"], "spread_bp": [2 * TRUE_BP["BB"][3], -5]})
    bonds = bonds.assign(date=pd.Timestamp(TODAY), rating="BB", maturity=pd.Timestamp("2024-03-22"))
    tables = run("risk_neutral", as_of=TODAY + timedelta(2), quotes=market(), bonds=bonds)
    assert note(tables, "risk_neutral.bond_basis").value == pytest.approx(2, rel=0.15)
    assert note(tables, "risk_neutral.floored_spreads").value == 1
    assert note(tables, "bonds.currency_assumed").value == 2
    assert where(tables["rating_distances"], instrument_id="Dear")["log_distance"].isna().all()


def simulated(quotes, **settings):
    sections = {
        "stochastic_generator": {"paths": 300, **settings},
        "risk_neutral": {"min_names": 100},  # which skips a fit that the simulation does not use
    }
    return run("stochastic_generator", sections, quotes=quotes)


@pytest.fixture(scope="module")
def simulation():
    return simulated(pd.concat([market(["BBB"]), *EXTRAS]))


def test_the_stochastic_generator_meets_the_reference_curves_pd(simulation):
    pds = where(simulation["pd_curves"], rating="BBB").set_index("horizon_years")
    truth = plain.defaults(MARKET.generator, plain.CLOCK, [5])[3, 0]
    assert pds.loc[5, "cumulative_pd"] == pytest.approx(truth, rel=2e-3)
    assert pds["lower"].isna().all()  # Monte Carlo error must not pass for a sampling interval
    assert_allclose(simulation["reference_curves"]["market_spread_bp"], TRUE_BP["BBB"])
    assert note(simulation, "stochastic_generator.calibrated", "market=CHF").status == "skipped"
    assert tuple(simulation["rating_scales"]["rating"]) == LETTER.grades
    assert len(where(simulation["rating_paths"], time_years=0)) == 100 * 7


def test_a_curve_that_shows_no_volatility_gets_the_least_allowed_and_says_so(simulation):
    sigma = where(simulation["model_parameters"], name="sigma")["value"].item()
    assert sigma == pytest.approx(0.4 * np.sqrt(TRUE_BP["BBB"].mean() / 1e4 / 0.6))
    assert "40% a year was assumed" in note(simulation, "stochastic_generator.intensity").message


def test_its_embedded_generator_gives_the_longer_horizons(simulation):
    generator = Generator.from_frame(wide(simulation["generators"], "rate"))
    for years in (5, 10):
        matrix = wide(where(simulation["transition_matrices"], horizon_years=years), "probability")
        assert_allclose(matrix, generator.transition_matrix(years).values, atol=2e-3)


def test_own_rates_are_used_as_given():
    tables = simulated(market(["BBB"]), alpha={"BBB": {"D": 1.0}}, beta={"A": {"D": 0.01}})
    pds = where(tables["pd_curves"], horizon_years=5).set_index("rating")
    assert pds.loc["A", "cumulative_pd"] == pytest.approx(1 - np.exp(-0.05))
    market_pd = where(tables["model_parameters"], name="reference_pd")["value"].item()
    assert pds.loc["BBB", "cumulative_pd"] == pytest.approx(market_pd, rel=0.15)
    wrong = simulated(market(["BBB"]), alpha={"Baa": {"D": 1.0}}, beta={})
    assert note(wrong, "stochastic_generator.calibrated").status == "failed"
    with pytest.raises(ValidationError, match="both alpha and beta"):
        simulated(market(["BBB"]), alpha={})


def test_report_sections_show_their_tables_and_cope_without_any_one(day, simulation):
    for module, tables in (
        (rating_curves, day),
        (identifiability, day),
        (stochastic_generator, simulation),
    ):
        assert module.section(Published({}, {})) is None
        (choice,) = module.section(Published(tables, {})).blocks
        assert list(choice.alternatives) == ["market=USD"]
        for absent in tables:
            module.section(Published({k: v for k, v in tables.items() if k != absent}, {}))
