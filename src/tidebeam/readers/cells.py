"""A column's cells are an Arrow array: text, or numbers or times where the format has types."""

import re
import unicodedata
from collections.abc import Callable, Iterable
from typing import TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

Cells: TypeAlias = pa.Array
Mask = NDArray[np.bool_]


def from_texts(texts: Iterable[str]) -> Cells:
    return pa.array(texts, pa.string())


def as_text(cells: Cells) -> Cells:
    return cells.cast(pa.string()).fill_null("")


def is_numeric(cells: Cells) -> bool:
    return bool(pa.types.is_integer(cells.type) or pa.types.is_float64(cells.type))


def matching(cells: Cells, pattern: str) -> Mask:
    return pc.match_substring_regex(cells, pattern).to_numpy(zero_copy_only=False)


def distinct(cells: Cells) -> tuple[NDArray[np.int32], Cells]:
    """The different texts, in the order of their first rows, and each row's place among them."""
    encoded = cells.dictionary_encode(null_encoding="encode")
    return encoded.indices.to_numpy(), as_text(encoded.dictionary)


def each(cells: Cells, function: Callable[[str], object], dtype: type) -> NDArray:
    """The function of every cell. Python sees each different text once."""
    codes, texts = distinct(cells)
    return np.array([function(text) for text in texts.to_pylist()], dtype)[codes]


def rewritten(cells: Cells, rewrite: Callable[[str], str], unless: str = r"$.") -> Cells:
    """The cells as text, with those rewritten that do not match the pattern."""
    cells = as_text(cells)
    odd = pa.array(~matching(cells, unless))
    return pc.replace_with_mask(cells, odd, from_texts(each(cells.filter(odd), rewrite, object)))


def plain(cell: str) -> str:
    """A cell without padding, invisible marks, typographic signs or a spreadsheet's ways of marking text."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", re.sub("[\u200b-\u200f\ufeff]", "", cell.replace("º", "°")))
        cell = re.sub("[−–‐]", "-", cell).strip("\ufffd")
    return cell.strip(" \t\n\0").removeprefix("=").strip("\"'").strip()


def whole(cell: str) -> str:
    """One spelling for 7 and 7.0."""
    return re.sub(r"^(\d+)[.,]0*$", r"\1", plain(cell))


def compact(text: str) -> str:
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", text).casefold()))
