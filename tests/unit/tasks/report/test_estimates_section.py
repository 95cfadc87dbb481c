"""The report's section on the estimates."""

import pandas as pd

from tasks.report.published import Published
from tasks.report.sections.estimates import section
from tests.support import run_stages
from tests.unit.migratrix.estimation.cases import inbox_rows


def published(*lines):
    rows = inbox_rows(*lines)
    stages = [run_stages(name, ratings=rows) for name in ("histories", "estimate", "experience")]
    names = {name for tables in stages for name in tables}
    return Published({n: pd.concat(t[n] for t in stages if n in t) for n in names}, {})


def one_year_rows(run):
    variants = section(run).blocks[0].alternatives["agency=S&P"][0]
    return {row[0]: row[1:] for row in variants.alternatives["base"][0].rows}


def test_the_table_gives_the_evidence_and_never_a_zero_for_an_empty_grade():
    lines = [f"{name} 2000-12-31 B" for name in "wxyz"]
    rows = one_year_rows(published(*lines, "w 2001-05-01 D", "x 2001-12-31 NR"))
    assert rows["B"][:4] == ("4", "1", "25.0%", "25.0 (0.63–80.6)")
    assert rows["AAA"][3:] == ("no data",) * 3


def test_a_history_without_a_cohort_shows_hazard_alone():
    assert len(one_year_rows(published("x 2001-01-31 B", "x 2001-05-01 D"))["B"]) == 1


def test_there_is_no_section_without_a_history():
    assert section(Published({}, {})) is None
