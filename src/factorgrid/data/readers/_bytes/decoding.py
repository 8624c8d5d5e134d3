"""Turn a text file's bytes into UTF-8."""

import codecs
import re
from dataclasses import dataclass

import pyarrow as pa

from factorgrid.data.readers._messages import quote
from factorgrid.data.readers._vendors import VOCABULARY, key
from factorgrid.errors import InputError
from factorgrid.support._marks import marked_encoding

#: For each double-byte code page, the byte ranges of its punctuation and everyday characters.
_EVERYDAY = {
    "gb18030": re.compile(rb"[\xa1\xa3\xb0-\xd7][\xa1-\xfe]"),
    "cp932": re.compile(rb"[\x81-\x83\x88-\x98].", re.DOTALL),
    "cp950": re.compile(rb"[\xa1\xa4-\xc6].", re.DOTALL),
    "cp949": re.compile(rb"[\xa1\xa3\xb0-\xc8][\xa1-\xfe]"),
}
_CODE_PAGES = ("cp1252", *_EVERYDAY, "cp1251")
_WESTERN_SIGNS = "€£¥©®™°§·–—‘’“”…\xa0"
_CLEAR_LEAD = 0.15


@dataclass(frozen=True)
class Encoding:
    """A file's encoding. `guessed` if only its letters suggest it; `rivals` fit about as well."""

    name: str
    guessed: bool = False
    rivals: tuple[str, ...] = ()


def to_utf8(content: bytes, label: str, stated: str | None) -> tuple[bytes, Encoding]:
    """Decode by the byte-order mark, the stated encoding or the evidence, in that order."""
    name = marked_encoding(content) or stated or _unmarked_utf16(content)
    if name in (None, "utf-8") and _is_utf8(content):
        encoding = Encoding("utf-8")
    else:
        encoding = Encoding(name) if name else _code_page(content, label)
        content = _decode(content, label, encoding.name).encode()
    if b"\0" in content:
        line = content.count(b"\n", 0, content.index(b"\0")) + 1
        raise InputError(
            f"{label}, line {line}: there is a zero byte, so the file is damaged or is not text. "
            "Export it again as CSV, Excel or Parquet, or set `encoding`."
        )
    # Files joined end to end keep a mark at the start of each part; DOS ended a file with ^Z.
    return content.replace(codecs.BOM_UTF8, b"").removesuffix(b"\x1a"), encoding


def _is_utf8(content: bytes) -> bool:
    try:
        return content.isascii() or bool(pa.array([content], pa.large_binary()).cast("large_utf8"))
    except pa.ArrowInvalid:
        return False


def _unmarked_utf16(content: bytes) -> str | None:
    head = content[:4096]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 8 > 2 * min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _decode(content: bytes, label: str, name: str) -> str:
    try:
        return content.decode(name)
    except UnicodeDecodeError as error:
        line = content[: error.start].decode(name, "replace").count("\n") + 1
        raise InputError(
            f"{label}, line {line}: the text is not valid {name}. Retype the line or, if the "
            "whole file is in another encoding, set `encoding` (such as gb18030, cp932 or cp1252)."
        ) from None


def _code_page(content: bytes, label: str) -> Encoding:
    """Rank the common code pages by known headings, then by how much the text looks like words."""
    sample = _foreign_cells(content)
    texts = {}
    for name in _CODE_PAGES:
        try:
            texts[name] = sample.decode(name)
        except UnicodeDecodeError:
            continue
    if not texts:
        raise InputError(
            f"{label} is in no encoding that could be recognised. If it is text, set `encoding`; "
            "otherwise export it as CSV, Excel or Parquet."
        )
    for name in _EVERYDAY:
        words = re.findall(r"[^\W\x00-\x7f]{2,}", texts.get(name, ""))
        if any(key(word) in VOCABULARY for word in words):
            return Encoding(name)
    as_utf8 = sample.decode(errors="replace")
    if len(re.findall(r"[^\x00-\x7f\ufffd]", as_utf8)) >= 3 * as_utf8.count("\ufffd"):
        return Encoding("utf-8")  # With a stray byte, whose line decoding will name.
    scores = {name: _plausibility(text, name) for name, text in texts.items()}
    best, *others = sorted(scores, key=lambda name: -scores[name])
    rivals = [name for name in others if scores[name] > scores[best] - _CLEAR_LEAD]
    rivals = rivals or (others[:1] if scores[best] < 0.7 else [])
    return Encoding(best, True, tuple(name for name in rivals if texts[name] != texts[best]))


def _foreign_cells(content: bytes) -> bytes:
    """Collect up to a few thousand different cells that are not ASCII."""
    cells: dict[bytes, None] = {}
    high, position = re.compile(rb"[\x80-\xff]"), 0
    for _ in range(20_000):
        found = high.search(content, position)
        if not found or len(cells) > 2000:
            break
        start = max(content.rfind(b"\n", position, found.start()), position)
        position = content.find(b"\n", found.start()) % (len(content) + 1)
        # No code page uses these separators as the second byte of a character.
        pieces = re.split(rb'[,;\t\r\n"]', content[start:position])
        cells.update(dict.fromkeys(piece for piece in pieces if not piece.isascii()))
    return b"\n".join(cells)


def _plausibility(text: str, name: str) -> float:
    """Give the share of non-ASCII characters that stand where a writer would put them."""
    good = total = 0.0
    for run in re.finditer(r"[^\x00-\x7f]+", text):
        letters = run[0]
        beside = text[max(run.start() - 1, 0) : run.start()] + text[run.end() : run.end() + 1]
        total += len(letters)
        if name in _EVERYDAY:
            # An accented letter and its neighbour often pass for one Chinese character.
            if re.fullmatch("[à-ü]+", letters):
                good += len(letters)
            elif len(letters) > 1 or not re.search("[a-z]", beside):
                codes = (letter.encode(name, "replace") for letter in letters)
                weight = 1 if len(letters) > 1 else 0.7
                good += weight * sum(1 if _EVERYDAY[name].fullmatch(c) else 0.3 for c in codes)
        elif name == "cp1251":
            cased = letters.islower() or letters.istitle() or letters.isupper()
            good += len(letters) * bool(cased and re.fullmatch("[А-яЁё]{3,}", letters))
        elif len(letters) <= 2:
            in_word = bool(re.search("[A-Za-z]", beside))
            good += sum(c in _WESTERN_SIGNS or (in_word and c >= "À") for c in letters)
    return good / total if total else 0.0


def doubt_about(names: list[str], encoding: Encoding | None, label: str) -> str | None:
    """Refuse names that depend on an open choice of code page; word a warning for a likely one."""
    foreign = next((name for name in names if not name.isascii()), None)
    if foreign is None or encoding is None or not encoding.guessed:
        return None
    if encoding.rivals:
        raw = foreign.encode(encoding.name, "replace")
        readings = ", ".join(
            f"{quote(raw.decode(name, 'replace'))} in {name}"
            for name in (encoding.name, *encoding.rivals)
        )
        raise InputError(
            f"{label} is not UTF-8 and its code page is unclear: one name reads {readings}. "
            "Set `encoding`, or save the file as UTF-8."
        )
    return (
        f"{label} is not UTF-8 and was read as {encoding.name}, which gives names such as "
        f"{quote(foreign)}. Set `encoding` to confirm or correct this."
    )
