"""Whether a matrix looks like one: which state is default, and which way the grades run."""

import numpy as np
import pandas as pd

from migratrix.scales import DEFAULT, WITHDRAWN
from tasks.ingest.grid import Numbers
from tasks.ingest.layouts.grades import falls
from tasks.ingest.origin import listed, quoted
from tasks.ingest.questions import toml_text
from tasks.ingest.table import FileTable


def require_untransposed(table: FileTable, cells: pd.DataFrame) -> None:
    """Counts have no row sums to show it."""
    moves = cells[(cells["value"] > 0) & (cells["from_rating"] != cells["to_rating"])]
    if (moves["from_rating"] == DEFAULT).any() and not (moves["to_rating"] == DEFAULT).any():
        raise table.origin.refusal(
            "issuers leave default, but none enters it. If the starting ratings are across the "
            "top, transpose the matrix; otherwise remove the row of default."
        )


def with_default_state(
    table: FileTable, cells: pd.DataFrame, states: dict[str, str]
) -> tuple[pd.DataFrame, dict[str, str]]:
    """Unless named, it is the last, if it alone is never left, and the worst enter it most."""
    grades = [state for state in dict.fromkeys(states.values()) if state != WITHDRAWN]
    moves = cells[(cells["value"] > 0) & (cells["to_rating"] != WITHDRAWN)]
    left = set(moves["from_rating"][moves["from_rating"] != moves["to_rating"]])
    if not grades or (last := grades[-1]) in left:
        table.origin.note(
            "no_default",
            "The table has no defaults, since issuers leave even its last grade for another. It "
            "gives no PD.",
        )
        return cells, states
    ends = [last]
    while len(ends) < len(grades) - 1 and (state := grades[-1 - len(ends)]) not in left:
        ends.insert(0, state)
    ends = [state for state in ends if state in {*moves["to_rating"], last}]
    entries = _shares(moves, [grade for grade in grades if grade in left], last)
    rises = len(entries) < 2 or entries[-1] > entries[0]
    if len(ends) > 1 or not rises or last not in set(moves["from_rating"]):
        meaning = '"<default, or withdrawn>"'
        raise table.origin.refusal(
            f"no column is recognised as default. Nobody leaves {listed(ends)} for another grade. "
            "Say what that means or, for a live grade, give its row.",
            setting="\n".join(f"symbols.{toml_text(state)} = {meaning}" for state in ends),
        )
    table.origin.note("default_state", f"{quoted(last)} is never left, so it was read as default.")
    renamed = cells.replace({"from_rating": {last: DEFAULT}, "to_rating": {last: DEFAULT}})
    return renamed, {label: DEFAULT if state == last else state for label, state in states.items()}


def best_first(table: FileTable, cells: pd.DataFrame, states: list[str]) -> list[str]:
    """Somebody keeps a rating, and the worse grades default more."""
    if not cells["value"][cells["from_rating"] == cells["to_rating"]].any():
        raise table.origin.refusal(
            "nobody keeps a rating, so it seems to count only the moves. Add those who stayed."
        )
    grades = [state for state in states if state not in (DEFAULT, WITHDRAWN)]
    if "own_grades" not in table.origin.notes or not falls(_shares(cells, grades, DEFAULT)):
        return states
    message = "The grades are not an agency's. Their defaults show that the best is last."
    table.origin.note("own_grades", message)
    return [*reversed(grades), *(state for state in states if state not in grades)]


def _shares(cells: pd.DataFrame, grades: list[str], target: str) -> Numbers:
    """Of each of these grades that has issuers, the share that goes to the target."""
    starts = pd.Index(grades).get_indexer(cells["from_rating"]) + 1
    values = cells["value"].to_numpy()
    totals = np.bincount(starts, values)[1:]
    moved = np.bincount(starts, values * (cells["to_rating"] == target).to_numpy())[1:]
    return np.asarray(moved[totals > 0] / totals[totals > 0])
