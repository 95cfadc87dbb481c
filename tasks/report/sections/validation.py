"""The supervisory tests, cohort by cohort, as a validator would file them."""

from functools import partial

import numpy as np

from schemas.terms import Terms
from tasks.report.blocks import Block, Choice, Columns, Section, Text, choice_by, data_table
from tasks.report.loan_books import terms
from tasks.report.published import Published
from tasks.report.rows import Rows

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
    verdicts = {
        "": np.isnan(tests["p_value"]),
        "Fails": tests["adjusted_p_value"] < size,
        "No default": (tests["test"] == "jeffreys") & (tests["defaults"] == 0),
        "Passes, once adjusted": tests["p_value"] < size,
    }
    results = np.select(list(verdicts.values()), list(verdicts), "Passes")
    return Section(
        "Validation",
        "The tests of the ECB's validation reporting instructions (February 2019, section 2.5). "
        "Among many tests some fail by chance, so the p-values of each cohort are adjusted by "
        f"Holm's method, and a test fails where the adjusted one is below {size:.2g}.",
        [choice_by("Segment", tests.assign(result=results), "segment", partial(_segment, run))],
    )


def _segment(run: Published, segment: str, tests: Rows) -> list[Block]:
    words = terms(run, segment)
    if np.isnat(tests["cohort_end"]).all():
        notice = "The recommended PDs were made from this table, so their test is no forecast's."
        return [Text(notice), *_filing(words, "the supplied table", tests)]
    cohorts = {str(end): rows for end, rows in sorted(tests.by("cohort_end").items(), reverse=True)}
    latest = {end: _filing(words, end, cohorts[end]) for end in list(cohorts)[:_FILED]}
    return [Choice("Cohort ending", latest), _record(cohorts)]


def _filing(words: Terms, cohort: str, tests: Rows) -> list[Block]:
    blocks: list[Block] = [Text("No PD had been forecast for this cohort.")]
    if pds := tests.where(test="jeffreys"):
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
        ) + f" Rates and PDs are for one {words.step}." * (words.step != "year")
        rows = pds.assign(from_rating=[grade or "All" for grade in pds["from_rating"]])
        title = f"Predictive ability: Jeffreys test, {cohort}"
        blocks = [data_table(title, rows, columns | _P_VALUES, caption=caption)]

    whole = tests.where(test=tuple(_MEASURES))
    columns = {"measure": "Measure", "value": ("Value", ".4f"), "std_error": ("Std. error", ".4f")}
    caption = (
        "The p-values are against all earlier cohorts: small for a lower AUC, or a higher index."
    )
    whole = whole.assign(measure=[_MEASURES[test] for test in whole["test"]])
    blocks.append(data_table(f"The scale, {cohort}", whole, columns | _P_VALUES, caption=caption))

    cells = tests.where(test="stability")
    if not (doubtful := cells.take(cells["result"] != "Passes")):
        return [*blocks, Text(f"Stability: all {len(cells)} cells of the matrix pass.")]
    columns = {"from_rating": "From", "to_rating": "To", "value": ("z", ".2f")}
    caption = (
        "Moves that are commoner than the next shorter one. The other "
        f"{len(cells) - len(doubtful)} cells pass."
    )
    title = f"Stability of the matrix, {cohort}"
    return [*blocks, data_table(title, doubtful, columns | _P_VALUES, caption=caption)]


def _record(cohorts: dict[str, Rows]) -> Block:
    """One line for each cohort."""
    lines = []
    for end, tests in cohorts.items():
        whole = tests.where(from_rating="")
        failed = [
            f"{test} {start or 'overall'}" + f" to {finish}" * bool(finish)
            for test, start, finish in tests.where(result="Fails").records(
                "test", "from_rating", "to_rating"
            )
        ]
        lines.append(
            whole.lookup("test", "value")
            | {
                "cohort": end,
                "pd": whole.lookup("test", "tested_pd").get("jeffreys"),
                "tests": np.isfinite(tests["p_value"]).sum(),
                "failed": ", ".join(failed) or "None",
            }
        )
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
    record = {name: [line.get(name) for line in lines] for name in columns}
    return data_table("Every cohort", record, columns, folded=True)
