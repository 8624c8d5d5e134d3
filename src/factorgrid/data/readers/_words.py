"""What the words of a heading say, where no vendor's table has the heading as a whole."""

import re

from factorgrid.data.readers._vendors import FIELDS, Field, field_key, key

_RETURN = (
    "ret(urn|orno)?s?|rtns?|renditen?|rend[ei]mi?ent[oi]?s?|rentabilidade?s?|"
    "getiri|доходность|收益率?|回报率?|報酬率|リターン|수익률"
)
_CHANGE = (
    "change|chg|var|varia[a-zçãó]+|veränd(erung)?|änd(erung)?|fark|изм|変化率|변동|[涨漲]跌幅?"
)
_PRICE = "prices?|closes?|closing|px"
_ADJUSTED = "adj|adjusted|split|div|dividend"
#: Words that leave a return or a price what it is, as 'lagged' or 'cumulative' would not.
_QUALIFIERS = (
    "daily|weekly|monthly|quarterly|day|week|month|1?[dwm]|stock|share|price|close|closing|last|"
    "simple|arithmetic|total|tot|net|raw|pct|percent|percentage|adj|adjusted|usd|local|"
    "tages|wochen|monats|diari[oa]s?|mensu[ae]le?s?|quotidiens?|[日周月]度?|个股"
)
_OF_RETURNS = f"{_QUALIFIERS}|log|ln|logarithmic|excess|exc|ex|xs|über|对数|超额"
_OF_PRICES = f"{_QUALIFIERS}|{_ADJUSTED}"
_LOG = (
    r"(?<![a-z])d?(log|ln)(?![a-z])(?! equity)|(?<![a-z])(log|ln)(r$|diff|exc|adj|pr|clos|tot|"
    rf"daily|monthly)|(log|ln|(?<![a-z])cc ?)({_RETURN})|ret(urns?)?(log|ln)$|^lret$|logar[ií]t|"
    r"stetige|continuously.compounded|[对對対][数數]"
)
_EXCESS = (
    r"excess|(^|\w )(exc?|xs) ?ret|^[ex] ?ret|ret(urns?)? ?(exc?|xs)( (ret|usd|local|lead.*))?$|"
    r"\w (minus )?rf$|über(schuss)?rend|exc[eé]dent|ex?c+es+o|超[额額過]|초과"
)
#: Stems of the words for the fields of a quote. The first that a heading holds is its meaning.
_QUOTE_WORDS = {
    "open": "^op?$|open|opn|ouv|apert|abert|öffn|erster|otwar|açıl|откр|开盘|開盤|始値|시가",
    "high": "^hi?$|high|hipr|m[aá]x|m[aá]ssim|hoch|haut|hoog|najwy|yüksek|макс|最高|高値|고가",
    "low": "^lo?$|low|lopr|m[ií]n|tief|bas|laag|najni|düşük|мин|最低|安値|저가",
    "close": "^cl?$|clos|cls|last|prc|pri[cxs]|settle|chius|fecha|slot|закр|收市|終値|종가",
    "volume": "^vo?$|[vw]ol|qty|umsatz|^hac|объ|成交|出来高|거래량",
}


def _spaced(heading: str) -> str:
    """Put single spaces between a heading's words: 'dailyLog_Ret' is 'daily log ret'."""
    return " ".join(re.findall(r"[^\W_]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", heading))).lower()


def field_of(heading: str) -> Field | None:
    """Give a heading's meaning: a vendor's, or that of words such as 'Daily Returns'."""
    if (name := field_key(heading)) in FIELDS or len(name) > 40:
        return FIELDS.get(name)
    if re.fullmatch(f"({_OF_RETURNS})*({_RETURN})({_OF_RETURNS})*", name):
        return Field("returns")
    if re.fullmatch(f"({_OF_PRICES})*({_PRICE})({_OF_PRICES})*", name):
        return Field("prices", adjusted="adj" in name)
    return None


def says_log(heading: str, *, of_values: bool = False) -> bool:
    """Tell whether a heading speaks of log returns.

    'Log' alone is enough for a heading `of_values`, but not for one that may name a series.
    """
    text = _spaced(heading)
    of_values |= bool(
        re.search(f"((?<![a-z])(l|cc)?|ln|log)({_RETURN}|r$|r )|compounded|[数數]", text)
    )
    return of_values and bool(re.search(_LOG, text))


def says_excess(heading: str) -> bool:
    """Tell whether a heading, such as 'ret_exc' or 'RET-RF', speaks of excess returns."""
    return bool(re.search(_EXCESS, _spaced(heading)))


def is_change(heading: str) -> bool:
    """Tell whether a heading, such as 'Var. %' or '+/- %', names the change over one period."""
    return bool(re.fullmatch(f"|({_QUALIFIERS})*({_CHANGE})s?({_QUALIFIERS})*", key(heading)[:40]))


def quote_word(heading: str) -> str | None:
    """Name the field of a quote, such as 'open', whose word in some language a heading holds."""
    text = key(heading)
    return next((name for name, stems in _QUOTE_WORDS.items() if re.search(stems, text)), None)
