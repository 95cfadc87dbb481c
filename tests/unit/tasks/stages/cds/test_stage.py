from datetime import date
from typing import get_args

import numpy as np
import pandas as pd
import pytest

from migratrix.cds import Convention, DiscountCurve, FitStatus, Model
from schemas.errors import ContractError
from schemas.settings.cds import ConventionName, ModelName
from schemas.tables.cds import CDS_SURVIVAL, FIT_STATUSES
from tests.support import run_stages
from tests.unit.migratrix.cds.peer import QuantLibDay

TODAY = date(2019, 3, 22)
UPWARD = {1: 126, 2: 147, 3: 161, 5: 189, 7: 198, 10: 205}
INVERTED = {1: 800, 2: 550, 3: 400, 5: 250, 7: 100}


def curve(entity, spreads=UPWARD, **columns):
    columns = {"date": pd.Timestamp(TODAY), "currency": "USD", "recovery": 0.4, **columns}
    return pd.DataFrame(
        {"tenor_years": list(spreads), "spread_bp": list(spreads.values()), **columns}
    ).assign(entity=entity, curve_id=f"{entity}||{columns['currency']}|")


def zero_rates(value, **columns):
    columns = {"date": pd.Timestamp(TODAY), "currency": "USD", "kind": "zero_rate", **columns}
    return pd.DataFrame({"tenor_years": [1, 10], "value": value, **columns})


def run(*curves, rates=None, **settings):
    inputs = {} if rates is None else {"rates": rates}
    settings = {"cds": {"models": ["piecewise"], **settings}}
    return run_stages("cds", as_of=TODAY, settings=settings, quotes=pd.concat(curves), **inputs)


def notes(tables):
    return tables["diagnostics"].set_index("check")


def test_settings_and_contracts_name_what_the_library_offers():
    assert get_args(ModelName) == tuple(Model)
    assert set(get_args(ConventionName)) == set(Convention)
    assert set(FIT_STATUSES) == {*FitStatus, "defaulted"}


def test_hosseini_table_3_through_the_stage():
    tables = run(curve("A"), convention="quarterly", flat_rate=0)
    fits = tables["cds_fits"]
    assert fits["survival"].to_numpy() == pytest.approx(
        [0.979, 0.952, 0.923, 0.854, 0.793, 0.709], abs=5e-4
    )
    assert fits["model_spread_bp"].to_numpy() == pytest.approx(list(UPWARD.values()), abs=1e-6)
    parameters = tables["cds_parameters"].set_index("name")["value"]
    assert list(parameters.index) == [f"hazard_{tenor}y" for tenor in UPWARD]
    assert parameters["hazard_1y"] == pytest.approx(0.020945, abs=1e-6)
    assert fits["hazard_rate"].tolist() == parameters.tolist()


def test_every_curve_has_a_fit_or_a_reason_for_every_model():
    tables = run(
        curve("GOOD"),
        curve("DEAD", rating="D"),
        curve("NO_LOSS", recovery=1.0),
        curve("INVERTED", INVERTED),
        curve("LONE", {5: 100}, currency="EUR"),
        models=list(Model),
    )
    models = tables["cds_models"]
    status = models.pivot(index="entity", columns="model", values="status")
    assert status.shape == (5, len(Model))
    assert (status.loc[["GOOD", "LONE"]] == "ok").all(axis=None)
    assert (status.loc["DEAD"] == "defaulted").all()
    assert (status.loc["NO_LOSS"] == "failed").all()
    assert status.loc["INVERTED", "piecewise"] == "negative_hazard"
    assert ((models["message"] == "") == (models["status"] == "ok")).all()
    assert set(tables["cds_fits"]["entity"]) == {"GOOD", "INVERTED", "LONE"}
    few = models.set_index(["entity", "model"])["too_few_quotes"]
    assert (few["LONE", "cir"], few["LONE", "constant"], few["GOOD", "cir"]) == (True, False, False)
    assert notes(tables).loc["cir.failed", ["status", "value"]].tolist() == ["failed", 1]
    assert "recovery" in notes(tables).loc["cir.failed", "message"]


def test_a_day_of_defaulted_names_alone():
    tables = run(curve("DEAD", rating="D"))
    assert tables["cds_models"]["status"].tolist() == ["defaulted"]
    assert "cds_fits" not in tables


def test_the_negative_hazard_policy_can_refuse_the_fit():
    tables = run(curve("INVERTED", INVERTED), curve("GOOD"), negative_hazard="fail")
    assert tables["cds_models"]["status"].tolist() == ["ok", "failed"]
    assert set(tables["cds_parameters"]["curve_id"]) == {"GOOD||USD|"}


def test_fallbacks_are_used_and_reported():
    assumed = run(curve("A", currency="", recovery=np.nan), recovery=0.25, flat_rate=0.05)
    stated = run(curve("A", recovery=0.25), rates=zero_rates(0.05))
    assert assumed["cds_fits"]["survival"].to_numpy() == pytest.approx(
        stated["cds_fits"]["survival"], abs=1e-12
    )
    checks = {"flat_rate", "default_recovery", "default_currency"}
    assert checks <= set(notes(assumed).index)
    assert not checks & set(notes(stated).index)
    assert assumed["cds_curves"].filter(like="_assumed").all(axis=None)
    assert not stated["cds_curves"].filter(like="_assumed").any(axis=None)


def test_each_currency_has_its_own_discount_curve():
    tables = run(curve("A"), curve("B", currency="EUR"), rates=zero_rates(0.05, currency=""))
    assert tables["cds_curves"]["flat_rate_assumed"].tolist() == [False, True]
    assert notes(tables).loc["flat_rate", "segment"] == "market=EUR"
    assert "assumed" in notes(tables).loc["rates_age_days", "message"]


def test_old_quotes_and_rates_show_their_age():
    tables = run(
        curve("OLD", date=pd.Timestamp("2019-03-17")),
        curve("NEW"),
        rates=zero_rates(0.02, date=pd.Timestamp("2019-02-20")),
    )
    assert tables["cds_curves"]["quote_age_days"].tolist() == [0, 5]
    assert notes(tables).loc["stale_quotes", ["status", "value"]].tolist() == ["info", 1]
    assert notes(tables).loc["rates_age_days", ["status", "value"]].tolist() == ["info", 30]


def test_the_newest_rates_win_over_older_and_undated_ones():
    rates = [
        zero_rates(0.09, date=pd.NaT),
        zero_rates(0.07, date=pd.Timestamp("2019-03-21")),
        zero_rates(0.03, currency=""),
    ]
    chosen = run(curve("A"), rates=pd.concat(rates))["cds_fits"]["survival"]
    assert chosen.to_numpy() == pytest.approx(
        run(curve("A"), flat_rate=0.03)["cds_fits"]["survival"]
    )


def test_rates_that_contradict_each_other_are_not_used():
    tables = run(curve("A"), rates=pd.concat([zero_rates(0.02), zero_rates(0.03)]))
    assert notes(tables).loc["flat_rate", "status"] == "warning"
    assert "two values at 1 years" in notes(tables).loc["flat_rate", "message"]


def test_a_curve_with_two_recoveries_takes_the_five_year_one_and_says_so():
    tables = run(curve("A", recovery=[0.3, 0.3, np.nan, 0.35, 0.3, 0.3]))
    assert tables["cds_curves"]["recovery"].tolist() == [0.35]
    assert notes(tables).loc["mixed_recovery", "status"] == "warning"


def test_row_order_does_not_matter():
    quotes = pd.concat([curve("A"), curve("B", INVERTED), curve("C", currency="EUR")])
    shuffled = run(quotes.sample(frac=1, random_state=1), models=["cir"])
    for name, table in run(quotes, models=["cir"]).items():
        pd.testing.assert_frame_equal(shuffled[name], table, check_exact=True)


def test_survival_curves_run_from_the_quote_date_and_mark_extrapolation():
    tables = run(
        curve("A", {5: 120}), convention="continuous", models=["constant"], horizons_years=[9, 1, 5]
    )
    curves = tables["cds_survival"]
    assert curves["survival"].to_numpy() == pytest.approx(np.exp([-0.02, -0.1, -0.18]))
    assert curves["hazard_rate"].to_numpy() == pytest.approx(0.02)
    assert curves["extrapolated"].tolist() == [False, False, True]
    with pytest.raises(ContractError, match="rises"):
        CDS_SURVIVAL.validate(curves.assign(survival=[0.9, 0.8, 0.85]))


def test_isda_is_the_default_and_each_quote_date_has_its_own_roll():
    tables = run(curve("A", {5: 100}), curve("B", {5: 100}, date=pd.Timestamp("2019-03-19")))
    spreads = tables["cds_spreads"]
    assert set(spreads["convention"]) == {"isda"}
    assert spreads["maturity_date"].astype(str).tolist() == ["2024-06-20", "2023-12-20"]


def test_the_three_forms_of_quote_give_one_curve():
    """QuantLib turns the par curve into upfronts, and those into conventional spreads."""
    day = QuantLibDay(TODAY, DiscountCurve.flat(0.02))
    par = {2: 147, 3: 161, 5: 389, 10: 405}
    hazards = day.bootstrap(par, np.array(list(par.values())) / 1e4, 0.4)
    upfronts = [day.swap(tenor, 0.05, 0.4, hazards).fairUpfront() for tenor in par]
    conventional = {
        t: 1e4 * day.conventional(t, 0.05, u, 0.4) for t, u in zip(par, upfronts, strict=True)
    }
    tables = run(
        curve("CONVENTIONAL", conventional, quote_type="conventional", coupon_bp=500),
        curve(
            "MIXED",
            {2: 147, 3: conventional[3], 5: np.nan, 10: 405},
            quote_type=["par", "conventional", "upfront", "par"],
            coupon_bp=[np.nan, 500, 500, 100],
            upfront=[np.nan, np.nan, upfronts[2], np.nan],
        ),
        curve("PAR", par),
        curve(
            "UPFRONT",
            dict.fromkeys(par, np.nan),
            quote_type="upfront",
            coupon_bp=500,
            upfront=upfronts,
        ),
    )
    assert conventional[10] != pytest.approx(405, abs=1)
    for table, column in (("cds_spreads", "par_spread_bp"), ("cds_fits", "model_spread_bp")):
        assert tables[table][column].to_numpy() == pytest.approx([*par.values()] * 4, abs=1e-4)


@pytest.mark.parametrize("upfront", [0.7, -0.5, 35.0])
def test_an_impossible_upfront_fails_its_curve_alone(upfront):
    bad = curve("BAD", {1: np.nan, 5: np.nan}, quote_type="upfront", coupon_bp=100)
    models = run(bad.assign(upfront=[0.01, upfront]), curve("GOOD"))["cds_models"]
    assert models["status"].tolist() == ["failed", "ok"]
    assert "quote at 5y has no par spread" in models["message"][0]


def test_tenors_that_mature_together_fail_their_curve_alone():
    odd = curve("ODD", {1 / 12: 50, 4.4: 90})
    models = run(curve("CLASH", {5: 100, 5.1: 101}), curve("GOOD"), odd)["cds_models"]
    assert models["status"].tolist() == ["failed", "ok", "ok"]
    assert "2024-06-20" in models["message"][0]


def test_only_a_material_miss_is_a_warning():
    # With no default in its second year, two years cost about half the first year's spread.
    settings = {"convention": "continuous", "flat_rate": 0}
    slight = run(curve("A", {1: 100, 2: 50}), **settings)
    gross = run(curve("A", {1: 100, 2: 50}), curve("B", {1: 100, 2: 30}), **settings)
    assert notes(slight).loc["piecewise.negative_hazard", "status"] == "info"
    assert notes(gross).loc["piecewise.negative_hazard", "status"] == "warning"
    assert "B||USD|, with an RMSE" in notes(gross).loc["piecewise.negative_hazard", "message"]


def test_a_discount_curve_far_shorter_than_the_quotes_is_a_warning():
    full = zero_rates(0.05, date=pd.Timestamp("2019-03-21"))
    short = run(curve("A"), rates=pd.concat([full, zero_rates(0.001, tenor_years=[0.1, 0.25])]))
    assert notes(short).loc["short_rates", ["status", "value"]].tolist() == ["warning", 0.25]
    assert "short_rates" not in notes(run(curve("A"), rates=full)).index
    assert "short_rates" not in notes(run(curve("A"))).index
