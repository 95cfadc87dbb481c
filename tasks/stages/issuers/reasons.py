"""An issuer's standing in words."""

import numpy as np
import pandas as pd

from migratrix.arrays import Bools, Ints
from migratrix.issuers.standing import Standings
from migratrix.ratings.calendar import month_numbers
from schemas.terms import Terms


def reasons(
    today: Standings, spells: Ints, terms: Terms, *, moved: Bools
) -> pd.api.extensions.ExtensionArray:
    """``moved`` marks those whose last move is recent enough to count."""
    history, grades = today.history, today.grade_of_notch
    notches = history.scale.grades
    losses, months = today.moves[spells] * moved, month_numbers(history.day[spells]) * moved
    codes, _ = pd.factorize(
        (months * 2 * len(notches) + losses) * len(notches) + history.state[spells]
    )
    case = np.zeros(codes.max(initial=-1) + 1, dtype=np.int64)
    case[codes] = np.arange(len(codes))  # any one issuer of each kind
    texts, held = [], "In bucket" if terms.grade == "bucket" else "Rated"
    for notch, lost, month in zip(
        history.state[spells[case]], losses[case], months[case], strict=True
    ):
        text, grade = f"{held} {notches[notch]}", today.scale.grades[grades[notch]]
        siblings = np.flatnonzero(grades == grades[notch])
        if len(siblings) > 1 and notch not in siblings[:2]:
            text += f", at the bottom of {grade}"
        elif len(siblings) > 1 and notch == siblings[0]:
            text += f", at the top of {grade}"
        way, when = "downgraded" if lost > 0 else "upgraded", np.datetime64(int(month), "M")
        move = f"{way} from {notches[notch - lost]} in {when}" if lost else "no recent move"
        texts.append(f"{text}; {move}.")
    return pd.array(texts, dtype="str").take(codes)
