"""The part of [[sources]] that is for quotes, bonds and discount curves."""

from typing import Literal

from pydantic import Field

from schemas.settings.section import Section


class PriceSource(Section):
    entity: str | None = None
    """The name that is quoted, where no column says. Unset: the file's stem."""

    tenor_years: float | None = Field(default=None, ge=0.01, le=100)
    """Of every quote, where no column says."""

    quote_type: Literal["par", "conventional", "upfront", "price"] | None = None
    """How CDS are quoted; a price is 100 less the clean upfront.
    Unset: as the headers say, else par spreads."""

    coupon_bp: float | None = Field(default=None, ge=0, le=10_000)
    """The fixed coupon of conventional spreads, upfronts and prices, where no column says."""

    coupons_per_year: Literal[1, 2, 4, 12] | None = None
    """Of bonds, where no column says. Unset: 2 in USD, GBP, JPY, CAD and AUD, else 1."""

    curve_type: (
        Literal["zero_rate", "discount_factor", "par_yield", "swap_rate", "ois_rate"] | None
    ) = None
    """What a file of rates holds. swap_rate takes in deposits; ois_rate is for overnight swaps."""

    compounding: Literal["continuous", "annual", "semiannual", "quarterly"] | None = None
    """Of zero rates. Unset: as the header says, else continuous."""
