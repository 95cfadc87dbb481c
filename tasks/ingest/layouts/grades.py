"""The states that the labels of a supplied table stand for."""

import re
from collections.abc import Sequence

import numpy as np

from migratrix.scales import AGENCY_NOTCHES, DEFAULT, PREPAID, WITHDRAWN, own_grade_label
from tasks.ingest.grid import Numbers
from tasks.ingest.headers import english, squashed
from tasks.ingest.origin import listed
from tasks.ingest.questions import choice, toml_text
from tasks.ingest.table import FileTable
from tasks.ingest.values.scales import in_natural_order, only_looks_like_agency, shows_agency_scale
from tasks.ingest.values.symbols import EXITS, INTERNAL, Symbols, agency_in

_DEFAULT = re.compile(r"def|default(s|ed)?|sdd|dsd|rdd|(charged?|written|write)offs?")
_WITHDRAWN = re.compile(
    r"withdraw.*|paidoff|fullypaid|closed|prepa(id|y.*)|notrated|unrated|matured|repaid"
    r"|nrwr|wrnr|nr|wr|wd|nm"
)
_SUMMARY = re.compile(
    r"(row|grand)?(total|sum)s?|all(rated|ratings|corporates?|issuers)?|(weighted)?average|mean"
    r"|median|min(imum)?|max(imum)?|standarddeviation|(inv|investment|spec|speculative)grade"
    r"|ig|sg|hy|highyield"
)


def is_summary(label: str) -> bool:
    return _SUMMARY.fullmatch(squashed(english(label))) is not None


def ending(label: str, symbols: Symbols) -> str | None:
    """D or NR for a label that is not a live grade."""
    name = squashed(label)
    if _DEFAULT.fullmatch(name) or _WITHDRAWN.fullmatch(name):
        return DEFAULT if _DEFAULT.fullmatch(name) else WITHDRAWN
    state = symbols.on_agency_scale(label)
    return _in_a_table(state) if state in EXITS else None


def _in_a_table(state: str | None) -> str | None:
    return WITHDRAWN if state == PREPAID else state


def table_symbols(table: FileTable) -> Symbols:
    agency = table.source.agency or agency_in(table.title) or agency_in(table.origin.stem)
    return Symbols(table.origin.symbols, agency or INTERNAL)


def states_of(table: FileTable, labels: Sequence[str], *, shuffled: bool = False) -> dict[str, str]:
    """Each label's state, best first. ``labels`` are in the file's order, and all must have one."""
    states = _known_states(table, labels)
    if "own_grades" in table.origin.notes and all(label in states for label in labels):
        return _best_first(table, states, shuffled=shuffled)
    if odd := [label for label in labels if label not in states]:
        meaning = '"<a rating, default or withdrawn>"'
        raise table.origin.refusal(
            f"{listed(odd, 8)} is not a rating, though the other labels are. Say what it means, "
            "or name its column in ignore if it is not a state.",
            setting="\n".join(f"symbols.{toml_text(label)} = {meaning}" for label in odd[:8]),
        )
    return states


def _best_first(table: FileTable, states: dict[str, str], *, shuffled: bool) -> dict[str, str]:
    """A program's export has its labels in the order of the alphabet, or in none."""
    live = [label for label, state in states.items() if state not in EXITS]
    if not shuffled and live not in (sorted(live), sorted(live, key=str.casefold)):
        return states
    if order := in_natural_order(live):
        return _ordered(states, [states[label] for label in order])
    if shuffled or len(live) > 3:
        table.origin.ask(
            f"the grades {listed(live, 24)} do not seem to run from the best to the worst. Put "
            "them in that order, in the file or as ratings.scale.",
            setting='scale = ["<the best grade>", "<the next>", "<the worst live grade>"]',
            section="ratings",
        )
    return states


def ask_about_d(table: FileTable, labels: Sequence[str], symbols: Symbols) -> None:
    """Among single letters, D may be just a bank's fourth grade."""
    letters = {label.upper().rstrip("+-−") for label in labels}
    settled = symbols.named(DEFAULT) or symbols.own_grades or table.source.peek("agency")
    if not settled and {"C", "D"} <= letters and all(re.match(r"[A-H]$|DEF", x) for x in letters):
        grades = in_natural_order([label for label in labels if len(label) < 3]) or []
        scales = [
            f"[{', '.join(map(toml_text, live))}]"
            for live in ([x for x in grades if x.upper() != "D"], grades)
        ]
        table.origin.ask(
            f"{listed(grades)} may be your own grades. Is D default, or a live grade? List "
            "the live ones. If they are an agency's, set agency under [[sources]] instead.",
            setting=choice("scale", scales),
            section="ratings",
        )


def falls(defaults: Numbers) -> bool:
    """Whether these grades' default rates show that they run from the worst to the best."""
    steps = np.diff(defaults)
    return bool((steps < 0).sum() > max(1, 3 * (steps > 0).sum()) and defaults[0] > defaults[-1])


def live_grades(table: FileTable, labels: Sequence[str]) -> dict[str, str]:
    """The grade of each label that is a live one, best first."""
    states = _known_states(table, [label for label in labels if not is_summary(label)])
    return {label: state for label, state in states.items() if state not in (DEFAULT, WITHDRAWN)}


def _known_states(table: FileTable, labels: Sequence[str]) -> dict[str, str]:
    """On the scale in the settings, else an agency's, else a scale of the labels themselves."""
    symbols = table_symbols(table)
    endings = {label: state for label in labels if (state := ending(label, symbols))}
    own = {
        x: state
        for x in labels
        if (state := _in_a_table(symbols.on_own_scale(x)) or endings.get(x))
    }
    agency = {x: state for x in labels if (state := endings.get(x) or symbols.on_agency_scale(x))}
    live = len(labels) - len(endings)
    if symbols.own_grades and len(own) >= len(agency) and 2 * (len(own) - len(endings)) > live:
        return _ordered(own, [own_grade_label(grade) for grade in symbols.own_grades])
    plainly = live > 4 or (DEFAULT in endings.values() and shows_agency_scale(labels))
    if _d_is_fourth_grade(labels, endings):
        del endings[labels[3]]
    elif not only_looks_like_agency([x for x in labels if x not in endings]) and (
        len(agency) == len(labels) or (plainly and 2 * (len(agency) - len(endings)) > live)
    ):
        return _ordered(agency, AGENCY_NOTCHES)
    table.origin.note("own_grades", "The grades are not an agency's, and were taken as best first.")
    return {label: endings.get(label) or own_grade_label(label) for label in labels}


def _d_is_fourth_grade(labels: Sequence[str], endings: dict[str, str]) -> bool:
    return [label.upper() for label in labels[:4]] == list("ABCD") and any(
        endings.get(label) == DEFAULT or label.upper() == "E" for label in labels[4:]
    )


def _ordered(states: dict[str, str], order: Sequence[str]) -> dict[str, str]:
    ranks = {state: rank for rank, state in enumerate([*order, DEFAULT, WITHDRAWN])}
    return dict(sorted(states.items(), key=lambda item: ranks[item[1]]))
