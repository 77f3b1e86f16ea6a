"""Escape the characters in names that an output format would interpret or lose."""

import re
from collections.abc import Callable

import numpy as np
from astropy.table import Table

from twobody_astropy.kernels.typing import Strings

_CONTROLS = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\ufffe\uffff]")
_LATEX = {ord(sign): "\\" + sign for sign in "&%$#_{}"} | {
    ord(sign): f"\\text{name}{{}}"
    for sign, name in (
        *(("\\", "backslash"), ("~", "asciitilde"), ("^", "asciicircum")),
        *(("<", "less"), (">", "greater"), ("|", "bar")),
    )
}
#: These store any text as it is.
_EXACT = ("ascii.ecsv", "fits", "hdf5", "parquet")
_CSV = ("csv", "ascii.csv", "ascii.fast_csv")
#: The control characters that CSV's quotes can hold.
QUOTABLE = "\n\t"


def visible(text: str, keep: str = "") -> str:
    r"""Write control characters, except those to ``keep``, as Python does: ``\x1b``, ``\n``."""
    return _CONTROLS.sub(
        lambda found: found[0] if found[0] in keep else ascii(found[0])[1:-1], text
    )


def all_visible(texts: Strings, keep: str = "") -> Strings:
    """Apply `visible` to an array, quickly if there is nothing to do."""
    codes = np.ascontiguousarray(texts).view(np.uint32)
    # Zero pads the shorter strings.
    if not (((codes > 0) & (codes < 0x20)) | (codes > 0x7E)).any():
        return texts
    return _each(lambda text: visible(text, keep), texts)


def _each(change: Callable[[str], str], texts: Strings) -> Strings:
    return np.array([change(text) for text in texts.ravel().tolist()], str).reshape(texts.shape)


def _latex(text: str) -> str:
    # After the previous row's \\, a bracket or a star would be read as part of that command.
    return "{}" * text.startswith(("[", "*")) + text.translate(_LATEX)


def escaped(table: Table, format: str) -> Table:
    """Return a table whose text is safe in one of astropy's formats."""
    if format in _EXACT:
        return table
    latex = format.removeprefix("ascii.") in ("latex", "aastex")
    table = table.copy(copy_data=False)
    for name in table.colnames:
        column = table[name]
        if isinstance(column, np.ndarray) and column.dtype.kind == "U":
            given = np.asarray(column)
            texts = all_visible(given, QUOTABLE if format in _CSV else "")
            if (texts := _each(_latex, texts) if latex else texts) is not given:
                table[name] = np.ma.array(texts, mask=np.ma.getmaskarray(column))
        if latex:
            table.rename_column(name, _latex(visible(name)))
    return table
