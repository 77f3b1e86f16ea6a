"""Open, unpack and decode an input file once, for all the readers."""

import bz2
import codecs
import gzip
import html
import io
import json
import os
import re
import stat
import zipfile
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from importlib import resources
from pathlib import Path
from typing import IO, Any, TypeAlias, TypeGuard

import numpy as np

from twobody_astropy._core.errors import collect_warnings
from twobody_astropy.io.text.encodings import decode

#: A path, a file that is open for reading, or ``"example"``.
SourceLike: TypeAlias = str | os.PathLike[str] | IO[str] | IO[bytes]

MAX_LINE = 1 << 20  # bytes; JSON, which may be a single line, is exempt
MAX_JSON_DEPTH = 64
MAX_SIZE = 4 << 30  # bytes unpacked from an archive or taken from a stream
# Real catalogues shrink about tenfold, so a far higher ratio is refused without unpacking it all.
MAX_RATIO, _RATIO_FREE_SIZE = 500, 128 << 20
#: The first bytes of an SPK kernel.
SPK_MARKS = (b"DAF/SPK", b"NAIF/DAF")
_MAX_NESTING = 2
_CHUNK = 1 << 22
_HEAD = 1 << 16
_GZIP_BITS = 16 + zlib.MAX_WBITS
_TRIAL = 1 << 19  # bytes of a stream that are tried before the rest is read

_SIGNATURES = {
    "fits": rb"SIMPLE  =",
    "parquet": rb"PAR1",
    "hdf5": rb"\x89HDF",
}
_TEXT_SIGNATURES = {
    "ecsv": r'\A\s*"?# %ECSV',
    "votable": r"(?s)\A.{0,4096}?<(\w+:)?VOTABLE",
    "ascii.ipac": r"(?m)^\|.*\| *\n(\|[ -]*(char|double|float|real|int|long|date)[ -]*)+\| *$",
    "ascii.mrt": r"(?s)\ATitle:.*\nByte-by-byte Description",
    "ascii.rdb": r"(?m)^\d*[NS](\t\d*[NS])+$",
}
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# What word processors and web pages put in place of plain characters.
_LOOKALIKES = {"\ufeff": "", "\u200b": "", "\u00a0": " ", "\u202f": " ", "\u2212": "-"}
_JSON_STRING = rb'"(?:[^"\\]++|\\.)*+"?'
_NOT_BRACKETS = bytes(set(range(256)) - set(b"[]{}"))


class Source(io.BytesIO):
    """An unpacked file in memory. As a binary file it gives the bytes as they were saved."""

    def __init__(self, raw: bytes, label: str, path: str | None = None) -> None:
        super().__init__(raw)
        self.label = label
        self.path = path

    def error(self, message: str) -> ValueError:
        """Return an error that names this file."""
        return ValueError(f"{self.label}: {message}")

    def release(self) -> None:
        """Free the memory of a file that has been parsed."""
        self.close()
        self.__dict__.pop("data", None)

    @cached_property
    def signature(self) -> str | None:
        """The table format that the first bytes announce, if any."""
        for name, pattern in _SIGNATURES.items():
            if re.match(pattern, self.getvalue()):
                return name
        found = (name for name, text in _TEXT_SIGNATURES.items() if re.search(text, self.head))
        return next(found, None)

    @cached_property
    def data(self) -> bytes:
        """The text as UTF-8, with line feeds for line ends and no byte-order mark."""
        data = self._as_utf8(self.getvalue())
        if b"\r" in data:
            data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        if data.endswith((b"\x1a", b"\x1a\n")):  # the end-of-file mark of DOS
            data = data.rstrip(b"\x1a\n") + b"\n"
        if b"\0" in data:
            data = data.replace(b"\0", b"")
        if b"\x1b" in data:  # the log of a terminal
            data = re.sub(rb"\x1b\[[0-9;?]*[A-Za-z]", b"", data)
        if re.match(rb"\s*(```|//)", data):  # pasted with its code fence, or under a remark
            data = re.sub(rb"(?m)^(```|//).*", b"", data)
        if not re.search(rb"\S", data):
            raise self.error("the file is empty")
        if re.match(
            rb"(?is)\s*(<\?xml[^>]*>\s*)?<(!doctype html|html|head|body|pre|h1|table)\b", data
        ):
            data = self._preformatted(data.decode()).encode()
        if not re.match(rb"\s*[\[{]", data):
            self._check_lines(data)
        return data

    @cached_property
    def head(self) -> str:
        """The start of the text, enough to recognise a format by."""
        return self.data[:_HEAD].decode(errors="ignore")

    @property
    def text(self) -> str:
        """The whole text."""
        return self.data.decode()

    @property
    def is_json(self) -> bool:
        """Whether the text starts as JSON does."""
        return bool(re.match(r'\s*(\{\s*("|\}|$)|\[\s*([\[{\]]|$))', self.head))

    @property
    def unterminated(self) -> bool:
        """Whether the last line lacks its line end, as in a download that was cut off."""
        return not self.data.endswith(b"\n")

    @cached_property
    def json(self) -> Any:
        """The text as JSON."""
        # Brackets within strings do not count, but it is slow to find those.
        if _depth(self.data) > MAX_JSON_DEPTH:
            _check_depth(self)
        try:
            return json.loads(self.data, strict=False)
        except json.JSONDecodeError as error:
            text = error.doc.rstrip()
            if error.pos >= len(text) or text[-1] not in "]}" or "Unterminated" in error.msg:
                raise self.error("the JSON ends too soon: the download was cut off") from None
            raise self.error(f"broken JSON at line {error.lineno}: {error.msg}") from None
        except (ValueError, RecursionError) as error:
            raise self.error(f"broken JSON: {error}") from None

    def lines(self) -> list[str]:
        """Return the lines of a file that is not a table, without what a spreadsheet added."""
        return plain_lines(self.text)

    def _as_utf8(self, raw: bytes) -> bytes:
        encoding = next((name for mark, name in _MARKS if raw.startswith(mark)), None)
        start = raw[:256]
        if encoding is None and len(start) > 3:  # UTF-16 without its mark: every other byte is 0
            for name, high in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
                if high.count(0) > 0.8 * len(high) and start.count(0) < 0.6 * len(start):
                    encoding = name
        if encoding:
            try:
                text = raw.decode(encoding)
            except UnicodeDecodeError:
                raise self.error(f"broken {encoding.upper()} text: is the file cut off?") from None
        elif raw.startswith(SPK_MARKS):
            raise self.error(
                "this is an SPK kernel, which has no rows: use read_trajectory, or give times"
            )
        elif len(re.findall(rb"[\0-\10\16-\31]", start)) > 8:
            raise self.error("this is a binary file, and not FITS, Parquet, gzip, bzip2 or zip")
        else:
            raw = raw.removeprefix(codecs.BOM_UTF8)
            if raw.isascii():
                return raw
            text = decode(raw, self.label)
        for lookalike, plain in _LOOKALIKES.items():
            text = text.replace(lookalike, plain)
        return text.encode()

    def _preformatted(self, page: str) -> str:
        """Return the text that a service's web page shows in ``<pre>`` blocks, or as a table."""
        blocks = re.findall(r"(?is)<pre\b[^<>]*>(.*?)(?:</pre>|\Z)", page)
        text = html.unescape(re.sub(r"<[^<>]*>", "", "\n".join(blocks))) or _table_text(page)
        if len(re.findall(r"\d\.\d", text)) >= 5:
            return text + "\n"
        title = re.search(r"(?is)<(?:title|h1)\b[^<>]*>\s*([^<]{1,200})", page)
        quoted = f" ({' '.join(html.unescape(title[1]).split())!r})" if title else ""
        raise self.error(f"this is an HTML page{quoted}, not data: did the download fail?")

    def _check_lines(self, data: bytes) -> None:
        start = 0
        while len(data) - start > MAX_LINE:
            end = data.rfind(b"\n", start, start + MAX_LINE + 1)
            if end < 0:
                line = data.count(b"\n", 0, start) + 1
                raise self.error(f"line {line} is longer than the limit of {MAX_LINE} bytes")
            start = end + 1


def _table_text(page: str) -> str:
    """Return the one table of a web page, if whole and headed, with tabs between the cells."""
    tables = re.split(r"(?i)<table\b", page)[1:]
    if len(tables) != 1 or not all(re.search(f"(?i){x}", tables[0]) for x in (r"<th\b", "</table")):
        return ""
    rows = re.split(r"(?i)<tr\b[^<>]*>", re.split(r"(?i)</table", tables[0])[0])[1:]
    cells = (re.split(r"(?i)<t[hd]\b[^<>]*>", row)[1:] for row in rows)
    return "\n".join(
        "\t".join(" ".join(html.unescape(re.sub(r"<[^<>]*>", "", x)).split()) for x in row)
        for row in cells
    )


def plain_lines(text: str) -> list[str]:
    """Split text into lines, dropping trailing blanks, empty cells and a spreadsheet's quotes."""
    return [_plain_line(line) for line in text.split("\n")]


def _plain_line(line: str) -> str:
    line = line.rstrip(" \t,;")
    if line.startswith('"') and line.endswith('"') and '"' not in line[1:-1].replace('""', ""):
        return line[1:-1].replace('""', '"').rstrip(" \t,;")
    return line


def _depth(data: bytes) -> int:
    brackets = np.frombuffer(data.translate(None, _NOT_BRACKETS), np.uint8)
    opening = (brackets == ord("[")) | (brackets == ord("{"))
    return int(np.cumsum(opening.astype(np.int8) * 2 - 1).max(initial=0))


def _check_depth(source: Source) -> None:
    if _depth(re.sub(_JSON_STRING, b"", source.data)) > MAX_JSON_DEPTH:
        raise source.error(f"the JSON is nested deeper than the limit of {MAX_JSON_DEPTH}")


def is_file(value: object) -> TypeGuard[SourceLike]:
    """Tell a path or an open file from a table, which may have a ``read`` of its own."""
    return isinstance(value, str | os.PathLike) or (
        hasattr(value, "read") and not hasattr(value, "columns")
    )


def local_path(name: str | os.PathLike[str]) -> Path:
    """Return a path with ``~`` expanded, if it names a home folder."""
    return Path(os.path.expanduser(os.fsdecode(name)))  # noqa: PTH111  (pathlib's raises instead)


def start_of(source: SourceLike) -> Source | None:
    """Return the first bytes of a file on disk as they are saved; `None` for any other source."""
    if not isinstance(source, str | os.PathLike) or source == "example":
        return None
    path = os.fsdecode(source)
    if not os.path.isfile(local_path(path)):  # noqa: PTH113  (pathlib's raises for a long name)
        return None
    with local_path(path).open("rb") as file:
        return Source(file.read(_HEAD), path, path)


def inside_gzip(start: Source) -> Source | None:
    """Return the first unpacked bytes, if these are the first of a sound gzip file."""
    try:
        head = zlib.decompressobj(_GZIP_BITS).decompress(start.getvalue(), _HEAD)
    except zlib.error:
        return None
    return Source(head, start.label, start.path)


def load(source: SourceLike, trial: Callable[[Source], object] | None = None) -> Source:
    """Return the unpacked content of a path, an open file or ``"example"``.

    A stream may never end, so ``trial`` is given the first lines of a long one, to refuse them.
    """
    if isinstance(source, Source):
        return source
    path = None
    if isinstance(source, str) and source == "example":
        example = resources.files("twobody_astropy") / "data" / "comets-2001.tsv"
        return Source(example.read_bytes(), "example")
    if isinstance(source, str | os.PathLike):
        label = path = os.fsdecode(source)
        if re.match(r"(https?|ftp)://", path):
            raise ValueError(f"{path} is an address: download the file, then read it")
        place = local_path(path)
        with place.open("rb") as file:
            raw = file.read() if place.is_file() else _drain_open_file(file, label, trial)
    elif hasattr(source, "read"):
        name = getattr(source, "name", None)
        label = name if isinstance(name, str) and name else "the input"
        raw = _drain_open_file(source, label, trial)
    else:
        raise TypeError(f"source must be a path or an open file, not {type(source).__name__}")
    return Source(_unpack(raw, label), label, path)


def _drain_open_file(
    file: IO[str] | IO[bytes], label: str, trial: Callable[[Source], object] | None
) -> bytes:
    try:
        # The bytes under an unread text file are safer than the encoding it was opened with.
        if isinstance(file, io.TextIOWrapper) and file.seekable() and file.buffer.tell() == 0:
            file = file.buffer
        start = b""
        if not _has_end(file):
            while len(start) < _TRIAL and (chunk := _bytes(file.read(_TRIAL - len(start)))):
                start += chunk
            if len(start) < _TRIAL:
                return start
            _try_start(start, label, trial)
        return _drain(file, label, start=start)
    except UnicodeError as error:
        raise ValueError(f"{label}: {error}; open the file in binary mode") from None
    except (EOFError, zlib.error) as error:
        raise ValueError(f"{label}: the archive is damaged or cut off ({error})") from None


def _has_end(file: IO[str] | IO[bytes]) -> bool:
    try:
        return isinstance(file, io.BytesIO | io.StringIO) or stat.S_ISREG(
            os.fstat(file.fileno()).st_mode
        )
    except (AttributeError, OSError):
        return False


def _try_start(start: bytes, label: str, trial: Callable[[Source], object] | None) -> None:
    """Refuse the start of a stream if nothing that follows could make it readable."""
    if start.startswith(tuple(_OPENERS)):
        return
    source = Source(start, label)
    with collect_warnings():
        if source.signature:
            return
        if source.is_json:
            _check_depth(source)
            with suppress(json.JSONDecodeError):
                end = json.JSONDecoder(strict=False).raw_decode(text := source.text.strip())[1]
                if end < len(text):
                    raise source.error("broken JSON: more text follows its end")
        elif not re.search(rb"\d", source.data) or b"\n" not in source.data:
            raise source.error(f"not a known format; it starts {source.head[:60]!r}")
        elif trial:
            trial(Source(source.data[: source.data.rfind(b"\n") + 1], label))


def _bytes(chunk: str | bytes) -> bytes:
    return chunk.encode(errors="surrogateescape") if isinstance(chunk, str) else chunk


def _drain(
    file: IO[str] | IO[bytes] | io.BufferedIOBase,
    label: str,
    packed: io.BytesIO | None = None,
    start: bytes = b"",
) -> bytes:
    """Return all of a file. ``packed`` is the archive that it is being unpacked from."""
    content = io.BytesIO()
    content.write(start)
    while chunk := file.read(_CHUNK):
        content.write(_bytes(chunk))
        allowed = max(_RATIO_FREE_SIZE, MAX_RATIO * packed.tell()) if packed else MAX_SIZE
        if content.tell() > min(allowed, MAX_SIZE):
            raise ValueError(
                f"{label}: the unpacked size is beyond the limit "
                f"({MAX_SIZE >> 30} GiB, or {MAX_RATIO} times the packed size)"
            )
    return content.getvalue()


def _unpack(raw: bytes, label: str) -> bytes:
    for _ in range(_MAX_NESTING + 1):
        opener = next((opener for magic, opener in _OPENERS.items() if raw.startswith(magic)), None)
        if opener is None:
            return raw
        try:
            with opener(packed := io.BytesIO(raw)) as file:
                raw = _drain(file, label, packed)
        except LookupError as error:
            raise ValueError(f"{label}: {error}") from None
        except Exception as error:  # each library has its own errors for a damaged archive
            if isinstance(error, MemoryError) or str(error).startswith(f"{label}: "):
                raise
            raise ValueError(f"{label}: the archive is damaged or cut off ({error})") from None
    raise ValueError(f"{label}: archives are nested deeper than the limit of {_MAX_NESTING}")


def _open_zip(file: io.BytesIO) -> IO[bytes]:
    archive = zipfile.ZipFile(file)
    names = archive.namelist()
    if "[Content_Types].xml" in names or "mimetype" in names:
        raise LookupError("this is a spreadsheet's own file: save it as CSV")
    names = [name for name in names if not re.search(r"^__MACOSX/|(^|/)\.[^/]*$|/$", name)]
    if len(names) != 1:
        raise LookupError(f"the zip archive must hold one file, and holds {names[:5]}")
    return archive.open(names[0])


_OPENERS: dict[bytes, Callable[[io.BytesIO], IO[bytes] | io.BufferedIOBase]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"PK\x03\x04": _open_zip,
}
