import numpy as np
import pandas as pd
import pytest

from migratrix import LETTER, NOTCH, ModelError
from migratrix.proxy import fit_proxy_curves, held_out_errors, relative_values
from migratrix.proxy.cross_section import CrossSection
from migratrix.proxy.held_out import _folds, held_out_predictions
from tests.proxy_market import TENORS, simulated_market, true_spread

MARKET = simulated_market(1200)
SMALL = simulated_market(90)


def log_errors(curves):
    truth = [true_spread(*x) for x in curves[["rating", "tenor_years", "sector", "region"]].values]
    return np.log(curves["spread_bp"] / truth)


def test_the_true_curves_and_dispersion_are_recovered():
    curves = fit_proxy_curves(MARKET).to_frame().query("sector != '' and region != ''")
    # The 29 names of a cell would, alone, give a standard error of 0.056.
    assert np.sqrt((log_errors(curves) ** 2).mean()) < 0.04
    assert curves["dispersion"].mean() == pytest.approx(0.3, rel=0.1)
    width = np.log(curves["upper_bp"] / curves["lower_bp"]).mean()
    assert width == pytest.approx(2 * 1.2816 * 0.3, rel=0.1)


def test_an_unknown_sector_widens_the_band():
    proxy = fit_proxy_curves(MARKET)
    known, unknown = (proxy.curve("BBB+", sector=sector) for sector in ("Banks", "Shipping"))
    pd.testing.assert_frame_equal(unknown, proxy.curve("BBB"))
    assert (unknown["dispersion"] > known["dispersion"]).all()


def test_unquoted_grades_follow_the_trend_and_say_so():
    quotes = simulated_market(300, noise=0.05, grades=("AA", "A", "BB", "B"))
    curves = fit_proxy_curves(quotes).to_frame().query("sector == 'Banks' and region == 'North'")
    assert log_errors(curves).abs().max() < 0.1
    assert set(curves["rating"][curves["names"] == 0]) == {"AAA", "BBB", "CCC"}
    assert set(curves["rating"][curves["extrapolated"]]) == {"AAA", "CCC"}


@pytest.mark.parametrize("scale", [LETTER, NOTCH])
def test_curves_are_ordered_even_where_the_quotes_are_not(scale):
    quotes = SMALL.assign(rating=SMALL["rating"].replace({"AAA": "BB", "BB": "AAA"}))
    curves = fit_proxy_curves(quotes, scale=scale).to_frame()
    steps = curves.groupby(["sector", "region", "tenor_years"])["spread_bp"].diff().dropna()
    assert (steps > 0).all()
    assert curves["reordered"].any()


def test_the_shape_does_not_depend_on_who_quotes_the_long_end():
    typical = MARKET.groupby(["rating", "tenor_years"])["spread_bp"].transform("median")
    quotes = MARKET[(MARKET["tenor_years"] < 10) | (MARKET["spread_bp"] < typical)]
    curve = fit_proxy_curves(quotes).curve("BB")["spread_bp"]
    assert curve[10] / curve[5] == pytest.approx(2**0.3, rel=1e-3)


def test_a_few_distressed_names_hardly_move_the_curve():
    distressed = MARKET["entity"].isin(MARKET.query("rating == 'B'")["entity"].unique()[:8])
    quotes = MARKET.assign(spread_bp=MARKET["spread_bp"] * np.where(distressed, 100, 1))
    before, after = (fit_proxy_curves(q).curve("B")["spread_bp"][5] for q in (MARKET, quotes))
    assert after / before < 1.07  # the mean of logs would rise by 24%


def test_names_are_counted_by_entity_and_thin_groups_are_not_published():
    quotes = SMALL.assign(sector=SMALL["sector"].mask(SMALL["entity"] == "N0", "Rare"))
    twice = pd.concat([quotes.assign(curve_id=quotes["entity"] + clause) for clause in "ab"])
    curves = fit_proxy_curves(twice).to_frame()
    assert "Rare" not in set(curves["sector"])
    counts = quotes.groupby(["rating", "tenor_years"]).size()
    whole = curves.query("sector == '' and region == ''").set_index(counts.index.names)
    assert whole["names"].to_dict() == counts.to_dict()
    once = fit_proxy_curves(quotes).to_frame()
    assert curves["spread_bp"].to_numpy() == pytest.approx(once["spread_bp"].to_numpy())


def test_row_order_changes_nothing():
    shuffled = SMALL.sample(frac=1, random_state=1)
    for compute in (lambda quotes: fit_proxy_curves(quotes).to_frame(), held_out_errors):
        pd.testing.assert_frame_equal(compute(SMALL), compute(shuffled), check_exact=True)


def test_implied_ratings_and_relative_value():
    proxy = fit_proxy_curves(MARKET)
    names = {"fair": ("BB", "BB"), "cheap": ("A", "BB"), "rich": ("B", "BB"), "new": ("NR", "BB")}
    rows = [
        (name, rating, "Energy", "South", tenor, true_spread(trades_as, tenor, "Energy", "South"))
        for name, (rating, trades_as) in names.items()
        for tenor in TENORS[1:]
    ]
    values = relative_values(proxy, pd.DataFrame(rows, columns=MARKET.columns)).set_index("entity")
    assert set(values["peer_implied_rating"]) == {"BB"}
    assert set(values["implied_rating"]) == {"B"}  # its sector and region add 0.6, a grade 0.55
    distances = values["log_distance"][["cheap", "fair", "rich"]].tolist()
    assert distances == pytest.approx([1.1, 0, -0.55], abs=0.1)
    assert values["grades_wide"]["cheap"] == 3
    assert values["score"].idxmax() == "cheap"
    assert np.isnan(values["score"]["new"])


def test_held_out_errors_approach_the_noise_and_the_band_holds_four_in_five():
    errors = held_out_errors(MARKET)
    floor = 0.3 * np.sqrt(2 / np.pi)
    assert errors.loc["proxy", "mean_abs_log_error"] == pytest.approx(floor, rel=0.06)
    assert errors.loc["proxy", "band_coverage"] == pytest.approx(0.8, abs=0.03)
    assert errors.loc["rating_median", "excess_error"] > 0.1


def test_no_curve_of_an_entity_helps_to_price_another():
    quotes = pd.concat([SMALL.assign(curve_id=SMALL["entity"] + clause) for clause in "ab"])
    moved = quotes.assign(spread_bp=quotes["spread_bp"] * np.where(quotes["entity"] == "N7", 9, 1))
    sections = [CrossSection.from_frame(rows, LETTER) for rows in (quotes, moved)]
    before, after = (held_out_predictions(section, 5, 0, 5)[0] for section in sections)
    own = (sections[0].names["entity"] == "N7").to_numpy()
    assert np.array_equal(before[:, own], after[:, own])
    assert not np.array_equal(before[0], after[0])


def test_the_baselines_are_the_textbook_median_and_least_squares():
    section = CrossSection.from_frame(SMALL, LETTER)
    held = _folds(section.names["entity"], 5, 0) == 0
    median, regression = held_out_predictions(section, 5, 0, 5)[0][2:, held, 2]
    names = section.names.assign(log=section.logs[:, 2])
    by_grade = names[~held].groupby("grade")["log"].median()
    assert median == pytest.approx(names["grade"][held].map(by_grade).to_numpy())
    design = pd.get_dummies(names[["grade", "sector", "region"]].astype(str)).to_numpy(float)
    effects = np.linalg.lstsq(design[~held], names["log"][~held])[0]
    assert regression == pytest.approx(design[held] @ effects, abs=1e-5)


@pytest.mark.parametrize(
    ("quotes", "cause"),
    [
        (SMALL.drop(columns="rating"), "lack the column rating"),
        (SMALL.assign(spread_bp=0), "above zero"),
        (pd.concat([SMALL, SMALL]), "twice"),
        (SMALL.assign(rating="A"), "two ratings"),
        (SMALL[:8], "5 rated names"),
        (SMALL[:0], "two ratings"),
    ],
)
def test_unusable_quotes_are_refused_with_the_cause(quotes, cause):
    with pytest.raises(ModelError, match=cause):
        fit_proxy_curves(quotes)


def test_the_measured_error_is_that_of_looking_names_up_in_the_table():
    market = simulated_market(60)
    market.loc[market["entity"].isin(["N1", "N2"]), "sector"] = "Rare"
    entities = pd.Series(market["entity"].unique())
    folds = market["entity"].map(dict(zip(entities, _folds(entities, 5, 0), strict=True)))
    errors = []
    for fold, held in market.groupby(folds):
        table = fit_proxy_curves(market[folds != fold]).to_frame()
        labels = {x: held[x].where(held[x].isin(table[x]), "") for x in ("sector", "region")}
        found = held.assign(**labels).merge(table, "left", [*labels, "rating", "tenor_years"])
        misses = np.log(found["spread_bp_x"] / found["spread_bp_y"]).abs()
        errors += list(misses.groupby(found["entity"]).mean())
    assert np.mean(errors) == pytest.approx(held_out_errors(market)["mean_abs_log_error"]["proxy"])
