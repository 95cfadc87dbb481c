import pytest

from migratrix.ratings.symbols import is_national_scale, is_short_term, translate_symbol

MOODYS = "Aaa Aa1 Aa2 Aa3 A1 A2 A3 Baa1 Baa2 Baa3 Ba1 Ba2 Ba3 B1 B2 B3 Caa1 Caa2 Caa3 Ca C"
STANDARD = "AAA AA+ AA AA- A+ A A- BBB+ BBB BBB- BB+ BB BB- B+ B B- CCC+ CCC CCC- CC C"


def test_moodys_scale_maps_notch_for_notch():
    assert list(map(translate_symbol, MOODYS.split())) == STANDARD.split()


@pytest.mark.parametrize(
    ("state", "symbols"),
    [
        ("BBB+", ["BBB+ *-", "(P)Baa1", "BBB (high)", "bbb+", "BBB+/Negative", "Baa1-PD", "BBBH"]),
        ("AA-", ["AA-u", "AA−", "AA (low)", "AA- (Watch Neg)", "AA-(EXP)", "AA- /*+"]),
        ("BBB", ["BBB (Stable)", "BBBpi", "Baa", "BBB RWN", "BBB - Stable", "BBB/Stable/A-2"]),
        ("BB-", ["BB- Stable", "BB-/Watch Neg/B", "Ba3 (RUR-Down)", "BB- (Outlook: Negative)"]),
        ("CCC", ["CCC/C", "Caa-C"]),
        ("D", ["D", "SD", "RD", "DDD", "D-PD", "Caa2-PD/LD"]),
        ("NR", ["NR", "WR", "WD", "N.M.", "Suspended"]),
        (None, ["", "20", "AAAA", "BBB++", "A/B", "Stable", "AAA (sf)"]),
    ],
)
def test_marks_leave_the_rating_as_it_is(state, symbols):
    assert [translate_symbol(symbol) for symbol in symbols] == [state] * len(symbols)


@pytest.mark.parametrize("symbol", ["A-1+", "A-2", "P-1", "NP", "F1+", "R-1 (high)", "(P)P-2"])
def test_short_term_ratings_have_no_long_term_state(symbol):
    assert is_short_term(symbol)
    assert translate_symbol(symbol) is None


@pytest.mark.parametrize("symbol", ["Aaa.mx", "brAA+", "AA-(mex)", "ruBBB"])
def test_national_ratings_have_no_global_state(symbol):
    assert is_national_scale(symbol)
    assert translate_symbol(symbol) is None
