import pandas as pd
import pytest

from migratrix import LETTER
from tasks.report.blocks import Chart, DataTable
from tasks.report.published import Published
from tasks.report.sections import embeddings, tdst
from tests.observed_frames import run_on
from tests.plain_tdst import MARTIN


@pytest.fixture(scope="module")
def tables():
    fitted = run_on("tdst", {"exact": MARTIN.generator.transition_matrix()}, sizes=[9000] * 7)
    ranks = {"segment": "exact", "rating": LETTER.grades, "rank": range(1, 8)}
    return {**fitted, "rating_scales": pd.DataFrame(ranks)}


def test_the_rates_are_drawn_by_grade_with_their_intervals(tables):
    (form,) = tdst.section(Published(tables, {})).blocks[0].alternatives["exact"]
    rates, residuals = (block for block in form.alternatives["tdst"] if isinstance(block, Chart))
    downgrades, upgrades = rates.figure["data"]
    assert (downgrades["x"], upgrades["x"]) == (list(LETTER.grades), list(LETTER.grades[1:]))
    assert downgrades["y"] == pytest.approx(MARTIN.downgrades)
    assert min(downgrades["error_y"]["array"]) > 0
    assert "standard deviations" in residuals.title


def test_the_comparison_needs_only_its_distances(tables):
    run = Published({"embedding_distances": tables["embedding_distances"]}, {})
    (table,) = embeddings.section(run).blocks[0].alternatives["exact"]
    assert isinstance(table, DataTable)
    assert table.rows[0][:2] == ("tdst", "0.000")
    assert tdst.section(run) is None
    assert embeddings.section(Published({}, {})) is None
