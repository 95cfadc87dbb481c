"""How often in a year a coupon is paid, or interest is compounded."""

import re

from tasks.ingest.headers import squashed

_WORDS = {
    1: r"ann?u[ae]l(ly|e|le)?|yearly|j[aä]hrlich",
    2: r"semi(annual(ly)?)?|halfyearly|semestr[ia]+e?le?|halbj[aä]hrlich",
    4: r"quarterly|trimestr[ia]+e?le?|viertelj[aä]hrlich",
    12: r"monthly",
}
_CODES = {1: r"1(\.0)?|a|12m|1y", 2: r"2(\.0)?|sa?|6m", 4: r"4(\.0)?|q|3m", 12: r"12(\.0)?|1?m"}


def frequency_in_words(text: str) -> int | None:
    """Of a cell or a word such as Semi-annual, which can mean nothing else."""
    return next((n for n, words in _WORDS.items() if re.fullmatch(words, squashed(text))), None)


def frequency(text: str) -> int | None:
    """In a column that is known to hold them, S, 2 and 6M say the same."""
    coded = (n for n, codes in _CODES.items() if re.fullmatch(codes, squashed(text)))
    return next(coded, None) or frequency_in_words(text)
