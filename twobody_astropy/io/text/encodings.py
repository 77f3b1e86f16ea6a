"""Decode text that is not UTF-8 as Windows' Latin-1, and warn if it looks like neither."""

import itertools
import re
import unicodedata

from twobody_astropy._core.errors import warn

#: For `str.translate`: ASCII in place of the full-width forms that East Asian keyboards type.
NARROW = {0xFEE0 + code: code for code in range(0x21, 0x7F)}
_LATIN = [bytes([code]).decode("cp1252", "ignore") or chr(code) for code in range(256)]
_ESCAPED = re.compile("[\udc80-\udcff]")
_WORD = re.compile(rb"[\x80-\xff][@-~\x80-\xff]*")
_WORDS_TRIED = 200
_EAST_ASIAN = ("cp932", "gb18030", "big5", "cp949")
# The signs that Western text does put beside letters.
_SIGNS = re.compile("[°ºª±µ²³½×·–—‘’“”«»´…©®€£§\u00a0@\\[-`{-~]")


def decode(raw: bytes, label: str) -> str:
    """Decode UTF-8, reading any invalid bytes as Latin-1."""
    text = raw.decode(errors="surrogateescape")
    if not _ESCAPED.search(text):
        return text
    words = itertools.islice(_WORD.finditer(raw), _WORDS_TRIED)
    # Accents in Latin script do not come in runs of four.
    if re.search("[\udc80-\udcff]{4}", text) or any(map(_is_foreign, words)):
        warn(f"{label} is neither UTF-8 nor Latin-1, so names may be garbled: save it as UTF-8")
    return _ESCAPED.sub(lambda byte: _LATIN[ord(byte[0]) - 0xDC00], text)


def _is_foreign(word: re.Match[bytes]) -> bool:
    """Tell whether bytes make East Asian characters, and as Latin-1 make no word."""
    fitting = {
        name for name in ("utf-8", *_EAST_ASIAN) if "\ufffd" not in word[0].decode(name, "replace")
    }
    if not fitting or "utf-8" in fitting:
        return False
    before = re.split(b"[^A-Za-z]", word.string[max(word.start() - 20, 0) : word.start()])[-1]
    latin = "".join(_LATIN[byte] for byte in before + word[0])
    latin = re.sub("^[“‘«](.*)[”’»]$", r"\1", latin)
    signs = len(_SIGNS.findall(re.sub("[ -~]", "", latin)))
    return signs > 1 or not all(map(_is_word, _SIGNS.split(latin)))


def _is_word(letters: str) -> bool:
    if letters.isascii():
        return True
    accented = sum(not letter.isascii() for letter in letters)
    if "ƒ" in letters or not all(unicodedata.category(x) in ("Lu", "Ll") for x in letters):
        return False
    # A capital starts a word, or a new part after some plain letters, as in McLörd.
    rest = re.sub("(?<=[a-z])[A-ZÀ-Þ](?=[a-z])|(?<=Mc).|ß", "", letters)[1:]
    return (rest == rest.lower() or letters.isupper()) and (
        accented < len(letters) or accented == 1
    )
