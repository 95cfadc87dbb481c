"""The terms of a CDS that vendors and clearing houses pack into its name."""

import re
from functools import lru_cache

from tasks.ingest.languages import in_english
from tasks.ingest.values.currencies import currency_in

_DATE = r"\d{4}[-/]\d\d[-/]\d\d|\d\d?[-/](?:\d\d|[A-Z]{3})[-/](?:20)?\d\d"
_TOKEN = re.compile(rf"{_DATE}|\d+\.\d+ ?[YM]\b|[^\s._|/,;:()-]+", re.I)
_TERMS = {
    "tier": r"SNRFOR|SNRLAC|SUBLT2|SECDOM|JRSUBUT2|PREFT1|SENIOR|SNR|SR|SLA|SUB|SUBORDINATED",
    "clause": r"(CR|MR|MM|XR)(14)?|D(03|14)",
    "tenor": r"[\d.]+ ?(M|Y|YR)|\d+Y\d+M",
    "maturity": rf"{_DATE}|20\d\d(03|06|09|12)20",
    "coupon": r"(25|100|300|500|750|1000)(BP)?",
}
# Datastream's signs, which follow the tenor.
_SIGNS = {"E": "EUR", "€": "EUR", "$": "USD", "U$": "USD", "£": "GBP", "Y": "JPY"}


@lru_cache(maxsize=1 << 14)
def terms_in(name: str) -> dict[str, str]:
    """The entity and its terms, or nothing where the text is a plain name.

    As in ACME CDS EUR SR 5Y D14 Corp, or ACME.SNRFOR.USD.XR14.100.2031-06-20. A term counts only
    beside another, unless it is the tenor, and the first word never does: 3M is a company.
    """
    runs: list[tuple[int, dict[str, str]]] = []
    before = word = ""
    for token in list(_TOKEN.finditer(name[:200]))[1:]:
        word = re.sub("^SEN$", "SENIOR", in_english(token[0].lower()).upper())
        role = next((role for role, text in _TERMS.items() if re.fullmatch(text, word)), "")
        if before == "tenor" and word in _SIGNS:
            role, word = "currency", _SIGNS[word]
        elif len(word) == 3 and not role:
            role = "cds" if word == "CDS" else "currency" * bool(currency_in(word))
        # A number that opens the run, as in FTSE 100, is part of the name.
        if role == "coupon" and not before:
            role = ""
        if role and not before:
            runs.append((token.start(), {}))
        if role:
            runs[-1][1].setdefault(role, word.removesuffix("BP") if role == "coupon" else word)
        before = role
    runs = [run for run in runs if len(run[1]) > 1 or run[1].keys() & {"tenor", "maturity"}]
    if not runs:
        return {"tier": "SUB"} if before == "tier" and word.startswith("SUB") else {}
    terms = {role: word for _, run in runs for role, word in run.items() if role != "cds"}
    return {"entity": name[: runs[0][0]].rstrip(" ._|/,;:(-"), **terms}
