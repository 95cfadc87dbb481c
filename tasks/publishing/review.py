"""The last stage: compare a date with the one published before it, and apply the gates."""

import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass
from datetime import date
from functools import partial
from typing import Any

import pyarrow as pa

from schemas.settings.gates import GateSettings
from schemas.tables import TABLES
from schemas.tables.quality import Move
from tasks.publishing import gates
from tasks.publishing.changes import Figures, figures, moves, vanished
from tasks.publishing.gates import Gate
from tasks.publishing.loss_movements import loss_movements
from tasks.selection import Selection
from tasks.stage import Diagnostic
from tasks.stages.runner import StageResult, StageTables
from tasks.store.log import DateLog, newest_published, user
from tasks.store.stored_tables import read_arrow
from tasks.store.versions import DamageError, Version
from tasks.store.workspace import Workspace, dates_in

STAGE = "gate"

_NOTABLE_CHANGE = 0.001  # a PD that moves less than this is never pointed out
_BETWEEN_DATES = (0.5, 2.0)
# The PD gate compares dates, so it misses a correction that moves them all alike.
_BETWEEN_VERSIONS = (0.9, 1.1)
_WHY_RESTATED = " in this version. `migratrix diff` says which inputs, settings or code changed."


@dataclass(frozen=True)
class Review:
    stage: StageResult
    remarks: dict[str, Any]  # for the manifest: gates, and held or override


@dataclass(frozen=True)
class _Comparison:
    previous: Version | None = None
    moved: Sequence[Move] = ()
    notes: Sequence[Diagnostic] = ()


def review(
    workspace: Workspace,
    selection: Selection,
    tables: Mapping[str, pa.Table],
    settings: GateSettings,
    override: str | None,
) -> Review:
    started, as_of = time.perf_counter(), selection.as_of
    comparison = _compare(workspace, as_of, tables)
    previous, files = comparison.previous, selection.faulty_shares
    accepted = previous.manifest.get("accepted_files", ()) if previous else ()
    applied = [
        gates.quarantine_gate(files, accepted, settings),
        gates.failed_curves_gate(tables.get("cds_models"), settings),
        _pd_gate(comparison, as_of, settings),
        gates.set_aside_gate(tables.get("exposure_terms"), settings),
    ]
    checked = [gate for gate in applied if gate]
    remarks: dict[str, Any] = {"gates": [asdict(gate) for gate in checked]}
    if holding := [gate for gate in checked if gate.holds]:
        if override:
            names = [gate.name for gate in holding]
            remarks["override"] = {"reason": override, "user": user(), "gates": names}
        else:
            remarks["held"] = [gate.message for gate in holding]
    if over := gates.over_limit(files, settings):
        remarks["accepted_files"] = over  # if this is published, they need no second override
    notes = (*(_note(gate, override) for gate in checked), *comparison.notes)
    if previous and (faults := gates.new_faults(files, previous)):
        notes += (Diagnostic("", "new_faulty_rows", "warning", " ".join(faults), len(faults)),)
    compared = _changes(comparison)
    if previous and "exposure_terms" in tables:
        try:
            compared |= loss_movements(previous, tables, as_of)
        except DamageError:
            message = (
                f"{previous.name} is damaged, so no movements are given. Run migratrix verify."
            )
            notes += (Diagnostic("", "loss_movements", "warning", message),)
    changes = StageTables.validated(compared)
    stage = StageResult(STAGE, "computed", time.perf_counter() - started, changes, notes=notes)
    return Review(stage, remarks)


def missed_jump(workspace: Workspace, as_of: date, settings: GateSettings) -> str | None:
    """What the PD gate says of a published date now that the dates before it are there too."""
    log = DateLog.read(workspace, as_of)
    version = Version.if_readable(log, log.current)
    if version is None or "override" in version.manifest:
        return None
    if (curves := read_arrow(version, "pd_curves")) is None:
        return None
    gate = _pd_gate(_compare(workspace, as_of, {"pd_curves": curves}), as_of, settings)
    return gate.message if gate and gate.holds else None


def _compare(workspace: Workspace, as_of: date, tables: Mapping[str, pa.Table]) -> _Comparison:
    now = figures(tables.get)
    notes: list[Diagnostic] = []
    log = DateLog.read(workspace, as_of)
    if replaced := Version.if_readable(log, log.current):
        with suppress(DamageError):  # which may be the very reason for the new version
            restated = figures(partial(read_arrow, replaced))
            notes += _gone(restated, now, replaced)
            notes += _notable(
                "pd_restated", moves(restated, now), replaced.name, _BETWEEN_VERSIONS, _WHY_RESTATED
            )
    if (found := newest_published(workspace, before=as_of)) is None:
        return _Comparison(notes=notes)
    try:
        previous = Version.read(DateLog.read(workspace, found[0]), found[1])
        before = figures(partial(read_arrow, previous))
    except DamageError:
        message = (
            f"The results of {found[0]} are damaged, so nothing was compared with them and jumps "
            "in PD were not checked. Run migratrix verify."
        )
        return _Comparison(notes=[*notes, Diagnostic("", "comparison", "warning", message)])
    moved = moves(before, now)
    gone = {note[:2]: note for note in (*notes, *_gone(before, now, previous))}
    jumps = _notable("pd_doubled_or_halved", moved, previous.as_of, _BETWEEN_DATES, ".")
    return _Comparison(previous, moved, [*gone.values(), *jumps])


def _gone(before: Figures, now: Figures, earlier: Version) -> Iterator[Diagnostic]:
    """Removing a file withdraws its results, and so does a folder that failed to mount."""
    methods: dict[str, list[str]] = {}
    since = f"unlike in {earlier.name}. Check that no input has gone missing."
    for measure, segment, method in vanished(before, now):
        if measure == "curves_quoted":
            yield Diagnostic("", "curves_gone", "warning", f"There are no CDS curves, {since}")
        elif method in gates.GATED_METHODS or segment.startswith("market="):
            methods.setdefault(segment, []).append(method)
    for segment, names in methods.items():
        message = f"There are no PDs by {', '.join(names)}, {since}"
        yield Diagnostic(segment, "pds_gone", "warning", message, len(names))


def _pd_gate(comparison: _Comparison, as_of: date, settings: GateSettings) -> Gate | None:
    """Time is counted up to the first date held for a jump, so that waiting never lifts a hold."""
    if (previous := comparison.previous) is None:
        return None
    gate = partial(gates.pd_jump_gate, comparison.moved, previous.as_of, settings=settings)
    found = gate((as_of - previous.as_of).days)
    if found and found.exceeded and found.waived:
        for day in dates_in(previous.workspace.held):
            if previous.as_of < day < as_of and _held_for_a_jump(previous.workspace, day):
                return gate((day - previous.as_of).days)
    return found


def _held_for_a_jump(workspace: Workspace, day: date) -> bool:
    log = DateLog.read(workspace, day)
    held = Version.if_readable(log, max(log.holds, default=None), held=True)
    applied = (Gate(**gate) for gate in held.manifest["gates"]) if held else ()
    return any(gate.name == "pd_jump" and gate.holds for gate in applied)


def _notable(
    check: str, moved: Sequence[Move], since: date | str, shares: tuple[float, float], ending: str
) -> list[Diagnostic]:
    """A warning of the largest PD to leave the range of these shares of its former value."""
    low, high = shares
    notable = [
        move
        for move in gates.gated_pds(moved)
        if abs(move.change) > _NOTABLE_CHANGE
        and not low * move.previous < move.current < high * move.previous
    ]
    if not notable:
        return []
    largest = max(notable, key=lambda move: abs(move.change))
    others = f" {len(notable) - 1} more PDs also moved far." * (len(notable) > 1)
    message = f"{gates.describe_pd_move(largest, since)}{ending}{others}"
    return [Diagnostic("", check, "warning", message, len(notable))]


def _note(gate: Gate, override: str | None) -> Diagnostic:
    if not gate.exceeded:
        return Diagnostic("", gate.name, "ok", gate.message, gate.value)
    if gate.holds and not override:
        return Diagnostic("", gate.name, "failed", gate.message, gate.value)
    excuse = gate.waived or f"Published on an override by {user()}: {override}"
    return Diagnostic("", gate.name, "warning", f"{gate.message} {excuse}", gate.value)


def _changes(comparison: _Comparison) -> dict[str, pa.Table]:
    if not (comparison.previous and comparison.moved):
        return {}
    same = {
        "previous_as_of_date": comparison.previous.as_of,
        "previous_version": comparison.previous.number,
    }
    rows = [{**move._asdict(), "change": move.change, **same} for move in comparison.moved]
    changes = pa.Table.from_pylist(rows, schema=TABLES["changes"].arrow_schema)
    return {"changes": changes}
