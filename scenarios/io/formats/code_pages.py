"""Telling the code page of text that is not Unicode."""

import re

from scheduler.model.errors import InputError

_CYRILLIC = re.compile("[А-ЯЁ]?[а-яё]+|[А-ЯЁ]+")
_OTHER_SCRIPTS = ["gb18030", "cp950", "cp932", "cp949", "cp1251", "cp1253", "cp1255", "cp1256"]
_LOOK_ALIKE = (["gb18030", "cp949", "cp950", "cp932"], ["cp1252", "cp1250", "cp1254", "mac_roman"])
# The syllables that most Korean words of a workshop are made of.
_COMMON_HANGUL = frozenset(
    "가각간감강개거건검결경계고공과관광구금기나납내너넌노니다단대더도동드디라래러레로롤류리린릴링마"
    "머면명모문물미밀바반발방버번베보본볼부분브비사산삭상생샤서선설성세센소속수순스시식신아압앙어업"
    "에엔연열오완외용우원위유이인일입자작장재전절접정제조주중지진차착처척체축출치커컨케코크키타탁터"
    "테토트팅파판펌페포표품프플피하학한함합핑형호화환회후"
)


def code_page(data: bytes) -> str:
    """A statistical detector has too little to go on in a table of numbers, so shape comes first.

    Accented Latin letters stand alone or beside plain ones; other scripts come in longer runs.
    """
    words = set(re.findall(rb"[A-Za-z]{0,40}[\x80-\xff][A-Za-z\x80-\xff]*", data[:1_000_000]))
    if page := _evident_page(data, words):
        return page
    latin = [word for word in words if _looks_latin(word)]
    if len(latin) < len(words) and decodes(data, "gb2312") and _mostly_common_hanzi(words):
        return "gb18030"
    if len(latin) * 2 > len(words) or not words:
        pages = [page for page in ("cp1252", "cp1250", "mac_roman") if decodes(data, page)]
        return min(pages, key=lambda page: _oddities(b" ".join(latin).decode(page)))
    if _is_cyrillic(data, words):
        return "cp1251"
    from charset_normalizer import from_bytes

    pages = [page for page in _OTHER_SCRIPTS if decodes(data, page)]
    if "gb18030" in pages and re.search("工序|工件|机器|设备|时间", data.decode("gb18030")):
        return "gb18030"
    if pages and (best := from_bytes(b" ".join(sorted(words)), cp_isolation=pages).best()):
        return best.encoding
    raise InputError("its encoding cannot be told; save it as UTF-8, or name it with --encoding")


def guess_warning(data: bytes, page: str) -> str:
    """Show a word as it was read, and as the likeliest other code pages would have it."""

    def word(encoding: str) -> str:
        text = data[:1_000_000].decode(encoding, "ignore")
        found = re.search(r"[A-Za-z]{0,12}[^\0-\x7f][^\0-@]{0,12}", text)
        return found[0] if found else ""

    family = next((pages for pages in _LOOK_ALIKE if page in pages), _OTHER_SCRIPTS)
    others = {word(one): one for one in reversed(family) if decodes(data, one)}
    others.pop(word(page), None)
    likeliest = list(reversed(others.items()))[:2]
    rivals = "".join(f", or --encoding {one} for {text!r}" for text, one in likeliest)
    return (
        f"the text is not UTF-8, and was read as {page}, as in {word(page)!r}; "
        f"give --encoding {page} if that is right{rivals}"
    )


def _evident_page(data: bytes, words: set[bytes]) -> str | None:
    """The code page if the text is plainly Japanese, Korean or Cyrillic, else None."""
    if decodes(data, "cp932"):
        runs = set(re.findall(r"[^\0-\x7f]+", data[:1_000_000].decode("cp932", "ignore")))
        letters = "".join(runs)
        # Kana and the common kanji come first in Shift JIS.
        common = sum(letter.encode("cp932") < b"\x99" for letter in letters)
        if common > 0.9 * len(letters) and len(letters) >= 1.5 * len(runs):
            return "cp932"
    if decodes(data, "euc_kr"):
        letters = re.sub(r"[\0-\x7f]", "", b" ".join(words).decode("euc_kr", "ignore"))
        common = sum(letter in _COMMON_HANGUL for letter in letters)
        # Chinese read as Korean gives rare syllables, and half of it no syllables at all.
        enough = 0.5 if re.fullmatch("[가-힣]*", letters) else 0.7
        if len(letters) > 1 and common > enough * len(letters):
            return "cp949"
    return "cp1251" if sum(map(len, words)) >= 8 and _is_cyrillic(data, words) else None


def _is_cyrillic(data: bytes, words: set[bytes]) -> bool:
    return decodes(data, "cp1251") and all(_CYRILLIC.fullmatch(w.decode("cp1251")) for w in words)


def _looks_latin(word: bytes) -> bool:
    if re.search(rb"[\x80-\xff]{4}", word):
        return False
    return not decodes(word, "gb2312") or bool(
        re.search(rb"[a-z][\x80-\xff]|[\x80-\xff][a-z]", word)
    )


def _mostly_common_hanzi(words: set[bytes]) -> bool:
    """Whether words are mostly common Chinese characters. Cyrillic gives only rare ones."""
    leads = re.findall(rb"([\x80-\xff]).", b" ".join(words))
    return sum(lead < b"\xd8" for lead in leads) * 2 > len(leads)


def _oddities(text: str) -> int:
    """How often a sign or a capital stands inside a word, as happens with the wrong code page."""
    inner = re.findall(r"(?<=[a-z])[^\0-\x7f\xa0’–]|[^\0-\x7f\xa0’–](?=[a-z]{2})", text)
    capitals = re.findall(r"(?<=[a-z])[^\0-\x7f]", text)
    return sum(not sign.isalpha() for sign in inner) + sum(map(str.isupper, capitals))


def decodes(data: bytes, encoding: str) -> bool:
    try:
        data.decode(encoding)
    except UnicodeError:
        return False
    return True
