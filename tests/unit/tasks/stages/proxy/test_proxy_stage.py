from datetime import date

import numpy as np
import pandas as pd
import pytest

from tasks.report.published import Published
from tasks.report.sections import proxy as report
from tests.proxy_market import simulated_market
from tests.support import run_stages

DAY = date(2024, 3, 4)


def tables(market, **cds):
    quotes = market.assign(date=pd.Timestamp(DAY), curve_id=market["entity"] + "|||")
    settings = {"cds": {"models": ["constant"], **cds}}
    return run_stages("proxy", as_of=DAY, settings=settings, quotes=quotes)


def checks(result):
    return result["diagnostics"].set_index("check")


def test_unrated_names_get_an_implied_rating_and_subordinated_curves_are_left_out():
    market = simulated_market(40).assign(tier="SNRFOR")
    market.loc[market["entity"] == "N1", "rating"] = ""
    market.loc[market["entity"] == "N2", "tier"] = "SUBLT2"
    result = tables(market)
    implied = result["implied_ratings"].set_index("entity")
    assert "N2" not in implied.index
    assert implied.loc["N1", "rating"] == "" != implied.loc["N1", "implied_rating"]
    assert set(result["proxy_errors"]["names"]) == {38}
    assert checks(result)["status"]["hazards"] == "ok"
    [choice] = report.section(Published(result, {})).blocks
    titles = [getattr(block, "title", "") for block in choice.alternatives["market=USD"]]
    assert {"Market-implied ratings", "Errors on held-out names, best first"} <= set(titles)


def test_flat_curves_have_the_survival_of_the_credit_triangle():
    market = simulated_market(30)
    market["spread_bp"] = market.groupby("entity")["spread_bp"].transform("first")
    curves = tables(market, convention="continuous")["proxy_curves"]
    triangle = np.exp(-curves["spread_bp"] / 1e4 / 0.6 * curves["tenor_years"])
    assert curves["survival"].to_numpy() == pytest.approx(triangle.to_numpy(), rel=1e-6)


def test_a_curve_that_needs_a_negative_hazard_says_so():
    market = simulated_market(30)
    market.loc[market["tenor_years"] == 10, "spread_bp"] /= 4
    result = tables(market)
    assert set(result["proxy_curves"]["status"]) == {"negative_hazard"}
    assert result["proxy_curves"]["survival"].isna().all()
    assert checks(result)["status"]["hazards"] == "warning"


def test_too_few_names_is_a_skip_with_its_reason():
    result = tables(simulated_market(6))
    assert list(result) == ["diagnostics"]
    assert checks(result)["status"]["names"] == "skipped"
    assert "proxy.min_names" in checks(result)["message"]["names"]
    assert report.section(Published(result, {})) is None


def test_only_extrapolation_to_worse_grades_is_a_warning():
    market = simulated_market(60)
    for unquoted, status in ((["AAA", "AA"], "info"), (["B", "CCC"], "warning")):
        result = tables(market[~market["rating"].isin(unquoted)])
        assert checks(result)["status"]["extrapolated"] == status


def test_tenors_that_mature_together_are_not_blamed_on_the_spreads():
    market = simulated_market(30)
    odd = (market["tenor_years"] == 5) & market["entity"].isin([f"N{i}" for i in range(6)])
    market["tenor_years"] = market["tenor_years"].mask(odd, 4.8)  # ends with the 5y contract
    result = tables(market)
    assert result["proxy_curves"]["survival"].isna().all()
    assert "mature together" in checks(result)["message"]["hazards"]
