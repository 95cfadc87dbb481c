"""The supervisory tests, cohort by cohort, as a validator would file them."""

from functools import partial

import numpy as np
import pandas as pd

from schemas.terms import Terms
from tasks.report.blocks import Block, Columns, Section, Text, choice_by, data_table
from tasks.report.loan_books import terms
from tasks.report.published import Published, where

_FILED = 12  # cohorts shown in full; validation_tests has them all
_P_VALUES: Columns = {
    "p_value": ("p-value", ".4f"),
    "adjusted_p_value": ("Adjusted p-value", ".4f"),
    "result": "Result",
}
_MEASURES = {
    "auc": "Discrimination: AUC",
    "bandwidth_upper": "Bandwidth of downgrades",
    "bandwidth_lower": "Bandwidth of upgrades",
    "concentration": "Concentration: Herfindahl index",
}


def section(run: Published) -> Section | None:
    if not run.has("validation_tests"):
        return None
    tests, size = run.rows("validation_tests"), 1 - (run.setting("uncertainty", "level") or 0.95)
    results = np.select(
        [tests["p_value"].isna(), tests["adjusted_p_value"] < size, tests["p_value"] < size],
        ["", "Fails", "Passes, once adjusted"],
        "Passes",
    )
    return Section(
        "Validation",
        "The tests of the ECB's validation reporting instructions (February 2019, section 2.5). "
        "Among many tests some fail by chance, so the p-values of each cohort are adjusted by "
        f"Holm's method, and a test fails where the adjusted one is below {size:.2g}.",
        [choice_by("Segment", tests.assign(result=results), "segment", partial(_segment, run))],
    )


def _segment(run: Published, segment: str, tests: pd.DataFrame) -> list[Block]:
    words = terms(run, segment)
    if tests["cohort_end"].isna().all():
        notice = "The recommended PDs were made from this table, so their test is no forecast's."
        return [Text(notice), *_filing(words, "the supplied table", tests)]
    tests = tests.sort_values("cohort_end", ascending=False, kind="stable")
    tests = tests.assign(cohort=tests["cohort_end"].dt.strftime("%Y-%m-%d"))
    latest = tests[tests["cohort"].isin(tests["cohort"].unique()[:_FILED])]
    return [choice_by("Cohort ending", latest, "cohort", partial(_filing, words)), _record(tests)]


def _filing(words: Terms, cohort: str, tests: pd.DataFrame) -> list[Block]:
    blocks: list[Block] = [Text("No PD had been forecast for this cohort.")]
    if len(pds := where(tests, test="jeffreys")):
        columns: Columns = {
            "from_rating": words.grade.capitalize(),
            "issuers": (f"{words.member.capitalize()}s", ",.0f"),
            "defaults": ("Defaults", ",.0f"),
            "value": ("Default rate", ".3%"),
            "tested_pd": ("Recommended PD", ".3%"),
        }
        caption = (
            f"A small p-value says that the PD was too low. The test takes {words.member}s to be "
            "independent, so a long-run PD is apt to fail it in a bad year. With no default it "
            "cannot fail."
        )
        rows = pds.assign(from_rating=pds["from_rating"].replace("", "All"))
        title = f"Predictive ability: Jeffreys test, {cohort}"
        blocks = [data_table(title, rows, columns | _P_VALUES, caption=caption)]

    whole = tests[tests["test"].isin(list(_MEASURES))]
    columns = {"measure": "Measure", "value": ("Value", ".4f"), "std_error": ("Std. error", ".4f")}
    caption = (
        "The p-values are against all earlier cohorts: small for a lower AUC, or a higher index."
    )
    whole = whole.assign(measure=whole["test"].map(_MEASURES))
    blocks.append(data_table(f"The scale, {cohort}", whole, columns | _P_VALUES, caption=caption))

    cells = where(tests, test="stability")
    if not len(doubtful := cells[cells["result"] != "Passes"]):
        return [*blocks, Text(f"Stability: all {len(cells)} cells of the matrix pass.")]
    columns = {"from_rating": "From", "to_rating": "To", "value": ("z", ".2f")}
    caption = (
        "Moves that are commoner than the next shorter one. The other "
        f"{len(cells) - len(doubtful)} cells pass."
    )
    title = f"Stability of the matrix, {cohort}"
    return [*blocks, data_table(title, doubtful, columns | _P_VALUES, caption=caption)]


def _record(tests: pd.DataFrame) -> Block:
    """One line for each cohort."""
    whole = tests[tests["from_rating"] == ""].set_index(["test", "cohort"])
    record = whole["value"].unstack("test").reindex(columns=["jeffreys", *_MEASURES])
    record["pd"] = whole["tested_pd"].groupby("cohort").max()
    record["tests"] = tests.groupby("cohort")["p_value"].count()
    failed = tests[tests["result"] == "Fails"]
    names = failed["test"] + " " + failed["from_rating"].replace("", "overall")
    names = (names + " to " + failed["to_rating"]).str.removesuffix(" to ")
    listed = names.groupby(failed["cohort"]).agg(", ".join)
    record["failed"] = listed.reindex(record.index, fill_value="None")
    columns: Columns = {
        "cohort": "Cohort ending",
        "pd": ("PD", ".2%"),
        "jeffreys": ("Default rate", ".2%"),
        "auc": ("AUC", ".3f"),
        "bandwidth_upper": ("Bandwidth, down", ".3f"),
        "bandwidth_lower": ("Bandwidth, up", ".3f"),
        "concentration": ("Herfindahl", ".3f"),
        "tests": ("Tests", "d"),
        "failed": "Failed, once adjusted",
    }
    return data_table("Every cohort", record[::-1].reset_index(), columns, folded=True)
