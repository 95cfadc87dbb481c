"""The gate on exposures that have no provision."""

import pyarrow as pa

from schemas.settings.gates import GateSettings
from tasks.publishing.gates import Gate


def set_aside_gate(terms: pa.Table | None, settings: GateSettings) -> Gate | None:
    """By the size of the amounts, so that a negative one cannot offset another."""
    if terms is None:
        return None
    book = terms.select(["currency", "ead", "set_aside"]).to_pandas()
    book["ead"], limit = book["ead"].abs(), settings.max_set_aside_amount_share
    aside = book[book["set_aside"] != ""]
    if aside.empty:
        return Gate("set_aside_amount_share", 0.0, limit, "Every exposure has a provision.")
    lost, read = (rows.groupby("currency")["ead"].sum() for rows in (aside, book))
    shares = (lost / read[lost.index]).fillna(0)
    currency, share = shares.idxmax(), float(shares.max())
    reason = aside[aside["currency"] == currency].groupby("set_aside")["ead"].sum().idxmax()
    message = (
        f"Exposures with no provision: {len(aside):,}, or {share:.1%} of the amount"
        f"{f' in {currency}' * bool(currency)}; gates.max_set_aside_amount_share allows "
        f"{limit:.1%}. The main reason is: {reason}."
    )
    return Gate("set_aside_amount_share", share, limit, message)
