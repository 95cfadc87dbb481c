"""German, French, Spanish and Portuguese words for what the readers know in English.

Only words with one meaning are here. Any other column is judged by its values, or asked about.
"""

import re
import unicodedata
from functools import lru_cache

# Without accents. Phrases come before their words.
_WORDS = {
    "discount factor": "facteur d actualisation|fac?tor de desc(?:ue|o)nto|diskontfaktor",
    "issuer": "emittent(?:en|in)?|emetteur|emis+ora?",
    "customer": "kunden?|cliente",
    "obligor": "schuldner|debiteur|deudor|devedor",
    "borrower": "kreditnehmer|emprunteur|prestatario",
    "company": "unternehmen|entreprise|societe|empresa",
    "account": "konto|compte|cuenta",
    "name": "nom|nome",
    "rating": "calificacion|classificacao|notation|bonitat",
    "agency": "(?:rating)?agentur|agence|agencia|calificadora",
    "previous": "vorjahr|vorherige?s?|precedente?|anterior",
    "action": "aktion|accion|acao|evento|evenement|ereignis",
    "currency": "wae?hrung|devise|moneda|divisa|moeda",
    "tenor": "laufzeit|plazo|prazo",
    "maturity": "(?:end)?fae?lligkeit|echeance|maturite|vencimi?ento",
    "coupon": "kupon|cupon|cupom|cupao",
    "price": "kurs|preis|prix|cours|precio|preco",
    "upfront": "soulte",
    "curve": "(?:zins)?kurve|courbe|curva",
    "bond": "\\w*anleihen?|obligations?|bonos?|obligacion(?:es)?|obrigac(?:ao|oes)",
    "subordinated": "nachrang(?:ig)?|subordonnee?|subordinad[ao]",
    "senior": "vorrangig|erstrangig|senior",
    "default": "ausfall|ausgefallen|(?:en )?defaut|incumplimiento|impago|inadimplencia"
    "|incumprimento",
    "withdrawn": "zuruckgezogen|retiree?|retrait|retirad[ao]|retiro",
}
_KNOWN = re.compile(r"\b(?:" + "|".join(f"({words})" for words in _WORDS.values()) + r")\b")
_ENGLISH = ["", *_WORDS]


@lru_cache(maxsize=1 << 14)
def in_english(words: str) -> str:
    """Lower-case words, as they were unless one of them is known."""
    plain = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFD", words))
    english, found = _KNOWN.subn(lambda word: _ENGLISH[word.lastindex or 0], plain)
    return english if found else words
