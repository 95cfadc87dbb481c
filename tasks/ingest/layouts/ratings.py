"""Rating histories: actions and panels, on agencies' scales or a bank's own."""

import numpy as np
import pandas as pd
import pyarrow as pa

from migratrix.scales import WITHDRAWN
from schemas.inputs import RATINGS
from schemas.inputs.ratings import MOVES_LAYOUT
from tasks.ingest.accounting import Identity
from tasks.ingest.grid import Cells, Mask, is_missing
from tasks.ingest.headers import Role, squashed
from tasks.ingest.layouts import (
    loan_tapes,
    rating_columns,
    rating_events,
    rating_moves,
    rating_series,
    sec_17g7,
    sideways,
)
from tasks.ingest.layouts.panels import calendar_of, panel_calendars
from tasks.ingest.layouts.rating_agencies import AGENCY, agencies_and_symbols, split_prefixes
from tasks.ingest.layouts.rating_columns import COMPUSTAT, ISSUER, STATE
from tasks.ingest.layouts.rating_endings import ask_about_endings, ask_about_weights
from tasks.ingest.layouts.rating_scales import Scales
from tasks.ingest.layouts.rating_series import SERIES
from tasks.ingest.layouts.rating_timeline import Timeline
from tasks.ingest.layouts.reader import Reader
from tasks.ingest.ledger import ROW
from tasks.ingest.reading import Reading
from tasks.ingest.roles import KNOWN_AT, RATING
from tasks.ingest.table import FileTable
from tasks.ingest.values.dates import Dates, known_at, observation_dates
from tasks.ingest.values.periods import PERIOD, period_column, read_periods
from tasks.ingest.values.symbols import fault_of, split_value

_IDENTITY = Identity(["issuer_id", "agency"], along="date", value="rating")
_ROWS_JUDGED = 50_000


def read_ratings(table: FileTable) -> Reading:
    if not rating_columns.is_headless(table):
        sideways.turn_ratings(table, ISSUER, (AGENCY, SERIES, KNOWN_AT))
    written = {column.header: column for column in table.columns}  # before symbols apply
    export = sec_17g7.recognises(table)
    previous = rating_moves.previous_column(table)
    if export:
        sec_17g7.set_aside_instruments(table)
    else:
        rating_columns.require_main_columns(table)
    issuers = table.require(sec_17g7.OBLIGOR) if export else rating_columns.issuer_column(table)
    symbols, exits = rating_columns.rating_column(table), table.find(loan_tapes.EXIT)
    if exits:
        symbols = loan_tapes.without_exit_codes(table, written[symbols.header])
    if series := rating_series.series_of(table, issuers, trust_headers=export):
        rating_series.set_aside_other_kinds(table, series)
    if not export:
        rating_series.set_aside_instruments(table, issuers)
    table.ledger.set_aside(issuers.absent(), "no issuer id", issuers)
    agencies, symbols = agencies_and_symbols(table, rating_columns.with_signs(table, symbols))
    (dates, numbered), known = _dates(table), known_at(table)
    balances, splits = loan_tapes.balances(table), _splits(table)

    timeline = Timeline.of(issuers, agencies, dates, table.ledger.live)
    if previous := previous or rating_moves.unnamed_previous(table, symbols, timeline):
        previous = split_prefixes(table, previous)[1]
    apart = bool(exits or rating_events.gives_defaults(table))
    columns = [symbols, previous] if previous else [symbols]
    scales = Scales(table, agencies, columns, timeline, exits_apart=apart)
    compustat = squashed(symbols.header) in COMPUSTAT
    tape = numbered or bool(exits or balances)
    calendars = panel_calendars(table, timeline, agencies, symbols, compustat=compustat, tape=tape)
    ratings = scales.states(symbols)
    blank = ~calendars.equals("") & symbols.where(is_missing)
    ratings = ratings.replace(blank & ~_failed_lookups(symbols, timeline), WITHDRAWN)
    ratings = sec_17g7.with_action_classes(table, ratings, timeline, series)
    ratings = rating_events.with_flagged_defaults(table, ratings)
    ratings = rating_events.with_ending_actions(table, ratings)
    if exits:
        ratings = loan_tapes.with_exits(table, exits, ratings, timeline)
    unread = _set_aside_untranslated(table, symbols, ratings, scales.short_term)
    if series:
        known_on = np.fmax(dates, known.get("known_at", dates))
        rating_series.keep_one_series(table, series, timeline.series, known_on, ratings)
    else:
        rating_series.ask_about_short_terms(table, symbols)

    whole, timeline = timeline, Timeline(timeline.series, dates, table.ledger.live.copy())
    moves = previous and rating_moves.Moves(table, timeline, ratings, scales.states(previous))
    if moves and len(moves.days) and table.source.panel is None:
        for agency in agencies.texts:  # whatever their rhythm, such rows are a panel
            table.origin.notes.pop(f"panel:{agency}", None)
        days = moves.days
        calendars = agencies.rewrite(lambda agency: calendar_of(agency, days, table.origin.name))
    in_panel = ~calendars.equals("")
    if (unread & in_panel).any():
        calendars = calendars.replace(_before_faults(whole, unread), "")
    records = pd.DataFrame(
        {
            ROW: np.arange(len(table)),
            "issuer_id": issuers.categorical(),
            "agency": agencies.categorical(),
            "date": dates,
            "rating": ratings.categorical(),
            "own_scale": agencies.where(scales.own.__contains__),
            "panel": calendars.categorical(),
            "splits": splits.categorical(),
            **({"closes_only": moves.closing_rows()} if moves else {}),
            **balances,
            **known,
        },
        copy=False,
    )
    rows = rating_events.with_dated_endings(table, records, timeline)
    rating_columns.ask_about_stamps(table, issuers, dates)
    ask_about_endings(table, ratings, timeline)
    rating_columns.excuse_numbered_copies(table, symbols)
    table.judge(records[timeline.where_varying(table.unaccounted(), _ROWS_JUDGED)], _IDENTITY)
    rating_series.ask_about_two_series(table, issuers, symbols, ratings, timeline)
    layout = "rating panel" if in_panel.any() else "rating actions"
    if moves:
        ask_about_weights(table)
        rows = pd.concat([moves.openings(records), rows], ignore_index=True)
        layout = MOVES_LAYOUT
    if export or compustat:
        layout = "SEC 17g-7 export" if export else f"Compustat {layout}"
    return table.close(rows, RATINGS, layout)


def _dates(table: FileTable) -> tuple[Dates, bool]:
    """Each row's date, and whether the file only numbers its periods."""
    column = period_column(table)
    if column and (dates := loan_tapes.numbered_periods(table, column)) is not None:
        return dates, True
    periods = read_periods(table, column) if column else None
    return table.ledger.dated(periods[0]) if periods else observation_dates(table, column), False


def _failed_lookups(symbols: Cells, timeline: Timeline) -> Mask:
    """The text #N/A between two of an issuer's ratings is an error, and no withdrawal."""
    rows = symbols.equals("#N/A")
    if not rows.any():
        return rows
    rated = pd.Series(timeline.dates).mask(symbols.where(is_missing)).groupby(timeline.series)
    first, last = (rated.transform(end).to_numpy() for end in ("min", "max"))
    return np.asarray(rows & (first < timeline.dates) & (timeline.dates < last))


def _set_aside_untranslated(
    table: FileTable, symbols: Cells, ratings: Cells, short_term: set[str]
) -> Mask:
    """Returns the rows whose rating is at fault."""
    untranslated = ratings.equals("") & table.ledger.live
    unread = np.zeros(len(table), bool)
    if not untranslated.any():
        return unread
    faults = {
        symbol: fault_of("A-1" if symbol in short_term else symbol)
        for symbol in symbols.take(untranslated).texts
    }
    for reason, faulty in sorted(set(faults.values())):
        rows = untranslated & symbols.among([s for s in faults if faults[s][0] == reason])
        table.ledger.set_aside(rows, reason, symbols, faulty=faulty)
        unread |= rows & faulty
    return unread


def _before_faults(timeline: Timeline, unread: Mask) -> Mask:
    """A gap in a panel is a withdrawal, but a bad cell is not: the rating before it holds on.

    An issuer with nothing after the bad cell, in a panel that goes on, has left it all the same.
    """
    before, after = timeline.steps
    newest = timeline.dates == timeline.newest
    sound = pd.Series(timeline.dates).where(timeline.live & (~unread | newest))
    resumes = sound.groupby(timeline.series).transform("max").to_numpy() >= timeline.dates
    return np.isin(np.arange(len(unread)), before[(unread & resumes)[after]])


def _splits(table: FileTable) -> Cells:
    splits = None
    for name in sorted(set(table.origin.symbols.segment_by) - {AGENCY.name}):
        if table.stated(name) == []:
            continue
        column = table.require(
            Role(name, squashed(name)), '"" to leave this file unsplit by ratings.segment_by'
        )
        column = column.replace(column.absent(), "unknown")
        labels = [f"{split_value(name)}={split_value(text)}" for text in column.texts]
        part = Cells(column.codes, pa.array(labels, pa.large_string())).rewrite(str)
        splits = part if splits is None else splits.join(part, ";")
    return Cells.constant("", len(table)) if splits is None else splits


READER = Reader(
    read_ratings,
    (
        *(ISSUER, AGENCY, PERIOD, RATING, STATE, SERIES, KNOWN_AT, sec_17g7.ACTION_CLASS),
        *rating_events.ROLES,
        *rating_moves.ROLES,
        *loan_tapes.ROLES,
    ),
)
