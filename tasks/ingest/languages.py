"""Other languages' words for what the readers know in English.

Only words with one meaning are here. Any other column is judged by its values, or asked about.
"""

import re
import unicodedata
from functools import lru_cache

# Without accents. Phrases come before their words.
_WORDS = {
    "discount factor": "facteur d actualisation|fac?tor de desc(?:ue|o)nto|diskontfaktor",
    "default rate": "ausfall(?:rate|quote)n?|(?:taux|tas+[ao]|taxa) d[ei] (?:defaul?t|"
    "incump[lr]imi?ento|impago|inadimplencia|insolvenza)|违约率",
    "days past due": "verzugstage|jours de retard|dias (?:de|en|em) (?:mora|atraso)|逾期天数",
    "issuer": "emit+ent(?:en|in|e)?|emetteur|emis+ora?|эмитент|发行人|発行体",
    "customer": "kunden?|cliente|klient|klant|клиент|客户",
    "obligor": "(?:referenz)?schuldner|debiteur|deudor|devedor|debitore",
    "counterparty": "gegenpartei|kontrahent|contrepartie|contr[ao]parte|tegenpartij",
    "borrower": "kreditnehmer|emprunteur|prestatario|заемщик",
    "company": "unternehmen|entreprise|societ[ea]|empresa|azienda|bedrijf|компания",
    "account": "konto|compte|cuenta",
    "name": "nom|nome|naam|nazwa|namn|navn",
    "rating": "calificacion|classificacao|notation|bonitat|рейтинг|评级|格付け?",
    "agency": "(?:rating)?agentur|agence|agen[cz]ia|agencja|calificadora|агентство|评级机构",
    "previous": "vorjahr|vorherige?s?|precedente?|anterior|vorige|poprzedni",
    "action": "aktion|accion|acao|azione|actie|evento|evenement|ereignis",
    "currency": "wae?hrung|devise|moneda|divisa|moeda|waluta|валюта",
    "exposure": "esposizione|exposicion|exposicao|exposition|ekspozycja",
    "scenario": "szenario|escenario|cenario|scenariusz|сценарий",
    "tenor": "laufzeit|plazo|prazo|looptijd",
    "maturity": "(?:end)?fae?lligkeit|echeance|maturite|vencimi?ento|scadenza|vervaldatum",
    "year": "jahre?|annees?|an+os?|anni|jaar|jaren|rok|lata|vuosi|yıl|год|年份",
    "quarter": "quartale?|trimestr[ei]s?|kwartaa?l|kwartał|kvartal|квартал",
    "month": "monate?|mois|mes|meses|mes[ei]|maand(?:en)?|miesiac|manad|maned|kuukausi|месяц",
    "days": "tage|jours|dias|giorni|dagen",
    "coupon": "kupon|cupon|cupom|cupao",
    "price": "kurs|preis|prix|cours|precio|preco|prezzo|corso",
    "upfront": "soulte",
    "zero": "cero|nullkupon\\w*",
    "premium": "pra?e?mie|prime|prima",
    "dirty": "sucio|sujo|tel quel",
    "recovery": "recupero|recuperacion|recuperacao|recouvrement|(?:erlos|verwertungs)quote",
    "ask": "lettera|laat",
    "bid": "denaro|bied",
    "average": "moyenne|durchschnitt|mittelwert|promedio|gemiddelde",
    "curve": "(?:zins)?kurve|courbe|curva",
    "bond": "\\w*anleihen?|obligations?|bonos?|obligacion(?:es)?|obrigac(?:ao|oes)",
    "subordinated": "nachrang(?:ig)?|subordonnee?|subordina[dt][ao]|achtergesteld",
    "senior": "vorrangig|erstrangig|senior",
    "default": "ausfall|ausgefallen|(?:en )?defaut|incumplimiento|impago|inadimplencia"
    "|incumprimento|insolvenza|wanbetaling|fallissemang|mislighold|temerrut|дефолт|违约",
    "withdrawn": "zuruckgezogen|retiree?|retrait|retirad[ao]|retiro|ritirato|ingetrokken|wycofany"
    "|отозван|撤销",
    "total": "(?:zwischen|gesamt)?summe|(?:ins)?gesamt|totale|totaal|totalt|totaux|somme|sum+a|soma"
    "|razem|ogołem|toplam|yhteensa|celkem|итого|всего|合[计計]",
}
_KNOWN = re.compile(r"\b(?:" + "|".join(f"({words})" for words in _WORDS.values()) + r")\b")
_ENGLISH = ["", *_WORDS]

_YEARS = (
    r"(?:j[aä]hr\w*|ans?|a[ñn]os?|ann[io]|jaar\w*|jarige?|lata?|letni\w*|år\w*|лет\w*|года?)\b|年"
)
_MONTHS = r"(?:monat\w*|mois|mes(?:es|i)?|maand\w*|mies\w*|måna\w+|месяц\w*)\b|[个個ヶか]月"
_COUNTS = {
    1: "ein|een|un[oa]?|um|一",
    2: "zwei|twee|deux|dos|dois|due|två|dwu|двух|二|两",
    3: "drei|drie|trois|tr[eê]s|tre|trzy|тр[её]х|三",
    4: "vier|quatre|[cq]uat+ro",
    5: "fünf|vijf|cinq|cinco|cinque|fem|pięci?o?|пяти|五",
    6: "sechs|zes|six|seis|sei",
    7: "sieben|zeven|sept|siete|set+e",
    10: "zehn|tien|dix|die[zc]i?|dez|tio",
}
_TIMES = {
    **{rf"\b(?:{word}) ?(?={_YEARS}|{_MONTHS})": f"{n} " for n, word in _COUNTS.items()},
    r"\b(?:halbj[aä]hr\w*|halfja\w+|półrocz\w+|semestr\w+)": "6 months",
    r"\bbienn?i?al\w*": "2 years",
    r"\btrienn?i?al\w*": "3 years",
    r"\bquinquenn?i?al\w*": "5 years",
    rf"\b(\d\d?) (?:{_YEARS})": r"\1 years ",
    rf"\b(\d\d?) (?:{_MONTHS})": r"\1 months ",
    r"\b(?:(?:qu|kw|kv)arta+l\w+|vierteljähr\w*|trimestr\w+|квартальн\w+)|季度|四半期": "quarterly",
    r"\b(?:monatlich\w*|monats\w+|mensu[ae]l\w*|mensile|mensal|maandelijks\w*|miesięczn\w+"
    r"|månads\w+|(?:еже)?месячн\w+)|月度|月次": "monthly",
}
_TIME_PATTERNS = [(re.compile(pattern), english) for pattern, english in _TIMES.items()]


def foreign_words(english: str) -> str:
    """As a pattern, for a column too long to translate."""
    return _WORDS[english]


@lru_cache(maxsize=1 << 14)
def in_english(words: str) -> str:
    """Lower-case words, as they were unless one of them is known."""
    plain = re.sub("(?<=[a-z])[\u0300-\u036f]+", "", unicodedata.normalize("NFD", words))
    plain = unicodedata.normalize("NFC", plain)
    english, found = _KNOWN.subn(lambda word: _ENGLISH[word.lastindex or 0], plain)
    return english if found else words


@lru_cache(maxsize=1 << 10)
def times_in_english(words: str) -> str:
    """Lower-case words, with lengths of time as in "3 years" or "quarterly"."""
    for pattern, english in _TIME_PATTERNS:
        words = pattern.sub(english, words)
    return words
