"""What the head of credit risk is told each morning."""

import re

from tests.desk import Desk, matrix, quotes

DAYS = quotes(("2024-03-13", "ACME", 100), ("2024-03-14", "ACME", 125))


def page(desk, path):
    return re.sub(r"\s+", " ", (desk.results / path).read_text("utf-8"))


def two_days(tmp_path, pd_of_b, expect=0):
    desk = Desk.at(tmp_path, quotes=DAYS, matrices=matrix(0.05))
    desk.settings('[backtest]\nrecommend = "supplied"\n')
    desk.run("--as-of", "2024-03-13")
    desk.put("matrices/matrices.csv", matrix(pd_of_b))
    desk.run(expect=expect)
    return desk


def test_it_says_what_moved(tmp_path):
    desk = two_days(tmp_path, 0.06)
    assert "No earlier published date" in page(desk, "reports/2024-03-13/v001.html")
    today = page(desk, "reports/2024-03-14/v001.html")
    assert "Since 2024-03-13, 1 long-run PD rose and 0 fell." in today
    assert "the one-year PD of B rose from 5.000% to 6.000%" in today
    assert "from 100.0 to 125.0 bp" in today


def test_a_held_day_heads_the_index_until_it_is_published(tmp_path):
    desk = two_days(tmp_path, 0.30, expect=3)
    assert "do not use these figures" in page(desk, "held/2024-03-14/h001.html")
    assert "of 2024-03-14, is held back" in page(desk, "reports/index.html")
    assert 'href="../held/2024-03-14/h001.html"' in page(desk, "reports/index.html")
    desk.run("--override", "the new study is right")
    assert "held back" not in page(desk, "reports/index.html").lower()
    assert "the new study is right" in page(desk, "reports/2024-03-14/v001.html")
