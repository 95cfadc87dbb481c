"""Stage market_ratings: a grade for each CDS curve and bond, from its file or from a history."""

import numpy as np
import pandas as pd

from migratrix.scales import DEFAULT, WITHDRAWN, RatingScale
from schemas.settings import Settings
from tasks.stage import Stage, StageInputs, StageOutput

RATED = "market_ratings.market_ratings"
NONE_RATED = (
    "No CDS curve or bond has a rating. Add a rating column to its file, or a history in "
    "inbox/ratings whose issuer ids are the quoted entities."
)
_FILE = "file"
_STALE = pd.Timedelta(days=366)


def market_scale(settings: Settings) -> RatingScale:
    """Quote files carry agency ratings, which go by letter beside a bank's own scale."""
    return settings.ratings.rating_scale(own_scale=False)


def _segments_on(scales: pd.DataFrame, scale: RatingScale) -> list[str]:
    """The segments of a rating_scales table that have this scale."""
    by_segment = scales.sort_values("rank").groupby("segment")["rating"]
    return [segment for segment, grades in by_segment if tuple(grades) == scale.grades]


def _run(inputs: StageInputs, output: StageOutput) -> None:
    curves, bonds = inputs["cds.cds_curves"], inputs["bonds"]
    latest = inputs["histories.latest_ratings"]
    if latest.empty and not ((curves["rating"] != "").any() or (bonds["rating"] != "").any()):
        return
    settings, scale = inputs.settings, market_scale(inputs.settings)
    names = _instruments(curves, bonds, settings)
    stated = names["rating"] != ""
    grades = {symbol: scale.grade_of(symbol) for symbol in names["rating"][stated].unique()}
    names = names.assign(
        rating=names["rating"].replace(grades), rating_source=np.where(stated, _FILE, "")
    )
    wanted = latest[latest["issuer_id"].isin(names["entity"][~stated])]
    if len(wanted):
        usable = wanted["segment"].isin(_segments_on(inputs["histories.rating_scales"], scale))
        found = _consensus(wanted[usable], scale).reindex(names["entity"]).set_axis(names.index)
        matched = ~stated & found["rating"].notna()
        names.loc[matched, ["rating", "rating_source"]] = found[matched].to_numpy()
    if (names["rating"] != "").any():
        output.add("market_ratings", names.drop(columns=["entity", "tier"]))
        _note_sources(output, names, wanted, scale)
        _note_stale(output, names, wanted, pd.concat([curves["quote_date"], bonds["date"]]).max())


def _instruments(curves: pd.DataFrame, bonds: pd.DataFrame, settings: Settings) -> pd.DataFrame:
    curves = curves.assign(
        instrument="cds",
        instrument_id=curves["curve_id"],
        senior=curves["tier"].isin(["", *settings.risk_neutral.tiers]),
    )
    bonds = bonds.assign(
        instrument="bond",
        instrument_id=bonds["bond_id"],
        entity=bonds["bond_id"],
        currency=bonds["currency"].replace("", settings.cds.currency),
        tier="",
        senior=True,
    )
    columns = ["instrument", "instrument_id", "entity", "currency", "sector", "rating"]
    columns += ["tier", "senior"]
    return pd.concat([curves[columns], bonds[columns]], ignore_index=True)


def _consensus(latest: pd.DataFrame, scale: RatingScale) -> pd.DataFrame:
    """By issuer: a default; else the second best of the live ratings, or the only one.

    A default counts only if no live rating began after it, and a live rating only if its history
    ends within a year of the issuer's freshest.
    """
    ranks = {state: rank for rank, state in enumerate(scale.states)}
    rated = latest[latest["rating"] != WITHDRAWN]
    freshest = rated.groupby("issuer_id")["observed_through"].transform("max")
    rated = rated[(freshest - rated["observed_through"] <= _STALE) | (rated["rating"] == DEFAULT)]
    live = rated["rating"] != DEFAULT
    rerated = rated["since"].where(live).groupby(rated["issuer_id"]).transform("max")
    rated = rated[live | ~(rerated > rated["since"])]
    ordered = rated.assign(rank=rated["rating"].map(ranks)).sort_values(["rank", "segment"])
    eligible = (ordered.groupby("issuer_id").cumcount() < 2) | (ordered["rating"] == DEFAULT)
    chosen = ordered[eligible].drop_duplicates("issuer_id", keep="last")
    return chosen.set_index("issuer_id")[["rating", "segment"]]


def _note_sources(
    output: StageOutput, names: pd.DataFrame, latest: pd.DataFrame, scale: RatingScale
) -> None:
    through = latest.groupby("segment")["observed_through"].first()
    for currency, rows in names.groupby("currency"):
        sources = rows["rating_source"][rows["rating"].isin(scale.grades)]
        parts = [
            f"{count:,} from their own file"
            if source == _FILE
            else f"{count:,} from the history {source}, which runs to {through[source]:%Y-%m-%d}"
            for source, count in sources.groupby(sources).size().items()
        ]
        message = f"{len(sources):,} of {len(rows):,} CDS curves and bonds have a live rating"
        message += f": {'; '.join(parts)}." if parts else "."
        if tiers := ", ".join(sorted(set(rows["tier"][~rows["senior"]]))):
            message += f" Tiers that are not fitted, as risk_neutral.tiers lacks them: {tiers}."
        output.note(f"market={currency}", "rated_names", "info", message, len(sources))


def _note_stale(
    output: StageOutput, names: pd.DataFrame, latest: pd.DataFrame, quoted: pd.Timestamp
) -> None:
    for segment, end in latest.groupby("segment")["observed_through"].first().items():
        if quoted - end > _STALE and (count := int((names["rating_source"] == segment).sum())):
            message = (
                f"{count:,} CDS curves and bonds take their rating from a history that ends on "
                f"{end:%Y-%m-%d}, over a year before the quotes. Add newer ratings."
            )
            output.note(segment, "stale_ratings", "warning", message, count)


STAGE = Stage(
    "market_ratings",
    _run,
    needs=("cds.cds_curves", "bonds"),
    skip_reason="Add CDS quotes to inbox/quotes or bonds to inbox/bonds.",
    uses=("histories.latest_ratings", "histories.rating_scales"),
    settings=("ratings", "cds", "risk_neutral"),
)
