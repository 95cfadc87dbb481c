"""What any section needs in order to speak of a loan book in its own terms."""

from migratrix.scales import LETTER, RatingScale
from schemas.terms import Terms, terms_of
from tasks.report.blocks import Block, Text
from tasks.report.published import Published

_CENSORED = (
    "Prepayment is treated here as a withdrawal (censored), so these are the PDs of an account "
    "that cannot prepay. Roll rates shows the lower share of accounts that will in fact default."
)


def step_years(run: Published, segment: str) -> float:
    """The horizon of the matrix that was counted or supplied."""
    counts = run.rows("transition_counts", segment=segment)
    for spans in (
        counts["horizon_years"][counts["method"] != "hazard"],
        run.rows("embedding_distances", segment=segment)["horizon_years"],
    ):
        if len(spans):
            return float(spans.min())
    return 1.0


def terms(run: Published, segment: str) -> Terms:
    """A segment with no published scale is spoken of as an agency's."""
    grades = tuple(run.grades(segment))
    return terms_of(RatingScale(grades) if grades else LETTER, step_years(run, segment))


def prepayment_notice(run: Published, segment: str) -> list[Block]:
    """For a part of the report that does not show exit_curves."""
    if len(run.rows("exit_curves", segment=segment)):
        return [Text(_CENSORED)]
    return list(map(Text, run.notes(segment=segment, check="prepayment")))
