"""Blocks of rows as one Parquet file, whose units astropy restores."""

import contextlib
import json
from collections.abc import Iterable
from typing import TYPE_CHECKING

from astropy.table.meta import get_yaml_from_table

from twobody_astropy._core.extras import require
from twobody_astropy.io.streams.rows import Encoder, Heading, PlainColumn

if TYPE_CHECKING:
    import pyarrow as pa


def _to_arrow(_: Heading, cells: dict[str, PlainColumn]) -> "pa.Table":
    arrow = require("pyarrow", "cluster")
    arrays = {}
    for name, (values, index, mask) in cells.items():
        if index is None:
            arrays[name] = arrow.array(values, mask=mask if mask.any() else None)
            continue
        # astropy reads no null among strings, so a masked one is empty.
        texts = arrow.array([*values.tolist(), ""], arrow.string()).dictionary_encode()
        codes = texts.indices.to_numpy()[index]
        codes[mask] = texts.indices[-1].as_py()
        arrays[name] = arrow.DictionaryArray.from_arrays(codes, texts.dictionary)
    return arrow.table(arrays)


ARROW = Encoder(_to_arrow)


def write_parquet(pieces: Iterable[tuple[Heading, "pa.Table"]], path: str) -> Heading:
    """Write a row group for each piece from `ARROW`, then the metadata. Return their heading."""
    parquet = require("pyarrow.parquet", "cluster")
    pieces = iter(pieces)
    whole, group = next(pieces)
    texts = [name for name, (dtype, *_) in whole.columns.items() if dtype.kind == "U"]
    repeating = [name for name, (dtype, *_) in whole.columns.items() if dtype.kind != "f"]
    writer = parquet.ParquetWriter(
        path,
        group.schema,
        store_schema=False,  # Arrow's own copy would hide metadata that is added at the end
        use_dictionary=repeating,
        # Floats hardly compress, and their statistics would not let a reader skip row groups.
        compression={name: "snappy" if name in repeating else "none" for name in whole.columns},
        write_statistics=repeating,
    )
    try:
        writer.write_table(group)
        for heading, group in pieces:
            whole += heading
            writer.write_table(group)
        lengths = {name: max(whole.columns[name][0].itemsize // 4, 1) for name in texts}
        metadata = {f"table::len::{name}": str(length) for name, length in lengths.items()}
        metadata["table_meta_yaml"] = "\n".join(get_yaml_from_table(whole.table()))
        metadata["units"] = json.dumps({x: unit for x in whole.columns if (unit := whole.unit(x))})
        writer.add_key_value_metadata(metadata)
    except BaseException:
        with contextlib.suppress(OSError):  # a full disk fails again, and would hide the cause
            writer.close()
        writer.is_open = False
        raise
    writer.close()
    return whole
