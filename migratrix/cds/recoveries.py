"""The recoveries that ISDA's standard model assumes, by tier and region."""

import re
from functools import cache

_SUBORDINATED = re.compile(r"(?<!un)sub|junior|^jr|pref(?!err)|^(at|l?t|ut|tier)[12]$|nachrang")
_EMERGING_REGIONS = re.compile(
    r"^(e|east(ern)?|emerging|em|central(and)?eastern)eur|^(c?eemea|cee|mena)$|mid(dle)?east"
    r"|^lat(in)?am|(south|central)america|caribbean|africa$"
)
_EMERGING_COUNTRIES = re.compile(
    "albania|belarus|bulgaria|croatia|czech|estonia|hungary|kazakhstan|latvia|lithuania|poland"
    "|romania|russia|serbia|slovakia|slovenia|turkey|türkiye|ukraine|abudhabi|bahrain|dubai|egypt"
    "|iraq|israel|jordan|kuwait|lebanon|morocco|oman|qatar|saudi|southafrica|tunisia|unitedarab"
    "|argentina|bolivia|brazil|chile|colombia|costarica|dominican|ecuador|elsalvador|guatemala"
    "|mexico|panama|paraguay|peru|uruguay|venezuela"
)


def is_subordinated(tier: str) -> bool:
    """Senior non-preferred debt is senior, as it is to ISDA."""
    return _SUBORDINATED.search(_letters(tier)) is not None


@cache
def standard_recovery(
    tier: str = "", region: str = "", country: str = "", currency: str = ""
) -> float:
    """A contract in yen is taken to be on a Japanese name, unless it is placed elsewhere."""
    region, country = _letters(region), _letters(country)
    unplaced = not country and (not region or (region.startswith("asia") and "japan" not in region))
    if {region, country} & {"japan", "jp", "jpn"} or (unplaced and currency.upper() == "JPY"):
        return 0.15 if is_subordinated(tier) else 0.35
    if _EMERGING_REGIONS.search(region) or _EMERGING_COUNTRIES.match(country or region):
        return 0.25
    return 0.2 if is_subordinated(tier) else 0.4


def _letters(text: str) -> str:
    return re.sub(r"[\W_]", "", text.casefold())
