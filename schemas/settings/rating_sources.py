"""The part of [[sources]] that is for rating histories and supplied matrices."""

from typing import Literal

from pydantic import Field, PositiveFloat

from schemas.settings.section import Section


class RatingSource(Section):
    agency: str | None = None
    """Whose ratings these are, where no column says."""

    panel: bool | None = None
    """true: a row for each issuer and period, so a gap is a withdrawal. false: rating actions."""

    horizon_years: PositiveFloat | None = Field(default=None, ge=0.001, le=100)
    """Of a matrix or a list of PDs. Unset: as the file says, else a matrix's is one year."""

    missing_mass: Literal["withdrawn"] | None = None
    """withdrawn: the matrix was printed without its NR column, so its rows sum to less than one."""
