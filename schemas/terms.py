"""The words for a segment: a lender's accounts and months, or an agency's issuers and years."""

from typing import NamedTuple

from migratrix.scales import AGENCY_SCALES, RatingScale


class Terms(NamedTuple):
    member: str  # issuer or account
    grade: str  # rating or bucket
    step: str  # such as month or year


def terms_of(scale: RatingScale, step_years: float) -> Terms:
    """A scale of one's own, counted more often than yearly, is taken for a loan book's."""
    steps: dict[float, str] = {1: "month", 3: "quarter", 6: "half-year", 12: "year"}
    step = steps.get(round(12 * step_years, 6), "period")
    if step_years < 1 and scale not in AGENCY_SCALES.values():
        return Terms("account", "bucket", step)
    return Terms("issuer", "rating", step)


def span(years: float) -> str:
    """Such as 1 month, 18 months or 5 years."""
    months = round(12 * years, 6)
    number, unit = (months, "month") if months % 12 and not months % 1 else (years, "year")
    return f"{number:g} {unit}{'' if number == 1 else 's'}"
