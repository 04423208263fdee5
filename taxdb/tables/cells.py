"""Numbers as people and spreadsheets spell them."""

from dataclasses import dataclass, field

import pyarrow as pa
import pyarrow.compute as pc

MARKS = (".", ",")
MISSING = ("", ".", "na", "n/a", "#n/a", "<na>", "nan", "null", "none")
YES = ("yes", "y", "true", "t")
NO = ("no", "n", "false", "f")

_NO_TEXT = pa.scalar(None, pa.string())
_CODES = "R|RM|Rp|Rs|kr\\.?|zł|Kč|Ft|lei|AUD|BRL|CAD|CHF|DKK|EUR|GBP|MYR|NOK|PLN|SEK|USD"
_CURRENCY = rf"(?:(?:US|R|A|C|NZ)?\p{{Sc}}|{_CODES})"
_SPACE = r"[\s\p{Zs}]"
_GAP = r"[\p{Zs}'\x{2019}]"
_MINUS = r"[-\x{2212}\x{2013}]"
_PLAIN = r"^[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?$"
# Postcodes, telephone numbers and long account numbers can be read as amounts, but would be harmed.
_CODE_LIKE = rf"^(0\d|\+|(?:{_CODES})\d|\d{{16,}}$|\d+E\d+$)"


def _grammar(mark: str) -> str:
    group = "," if mark == "." else r"\."
    whole = rf"\d+|[1-9]\d{{0,2}}(?:(?:{group}\d{{2,3}})*{group}\d{{3}}|(?:{_GAP}\d{{3}})+)"
    return rf"^[-+]?(?:(?:{whole})(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][-+]?\d+)?$"


def without_missing(cells: pa.Array) -> pa.Array:
    """Trim the cells, and make null those that say a value is missing."""
    cells = pc.utf8_trim_whitespace(cells)
    return pc.if_else(pc.is_in(pc.utf8_lower(cells), pa.array(MISSING)), _NO_TEXT, cells)


def answers_as_digits(cells: pa.Array) -> pa.Array:
    """Yes and no as 1 and 0, unless other values show that the column is not a flag."""
    lower = pc.utf8_lower(cells)
    yes, no = (pc.is_in(lower, pa.array(words)) for words in ((*YES, "1", "1.0"), (*NO, "0", "0.0")))
    digits = pc.if_else(yes, "1", pc.if_else(no, "0", _NO_TEXT))
    return digits if digits.null_count == cells.null_count else cells


def parse(cells: pa.Array, mark: str) -> pa.Array:
    """Read trimmed cells with this decimal mark. Whatever is not a number becomes null."""
    plain = pc.match_substring_regex(cells, _PLAIN.replace(r"\.", f"[{mark}]"))
    if pc.all(plain).as_py():
        return pc.replace_substring(cells, ",", ".").cast(pa.float64())
    for pattern, replacement in (
        (rf"^(\(?|{_MINUS}|\+){_SPACE}*{_CURRENCY}{_SPACE}*([^\p{{L}}])", r"\1\2"),
        (rf"{_SPACE}*{_CURRENCY}(\)?)$", r"\1"),
        (rf"^\({_SPACE}*(.*\S){_SPACE}*\)$", r"-\1"),
        (rf"^(.*\d){_MINUS}$", r"-\1"),
        (rf"^{_MINUS}{_SPACE}*", "-"),
    ):
        cells = pc.replace_substring_regex(cells, pattern, replacement)
    cells = pc.if_else(pc.match_substring_regex(cells, _grammar(mark)), cells, _NO_TEXT)
    cells = pc.replace_substring_regex(cells, rf"[^-+\deE{mark}]", "")
    return pc.replace_substring(cells, ",", ".").cast(pa.float64())


def _cast(cells: pa.Array, kind: pa.DataType) -> pa.Array | None:
    try:
        cells[:100].cast(kind)  # Failing is slow, so fail on a few.
        return cells.cast(kind)
    except pa.ArrowInvalid:
        return None


def _holds(cells: pa.Array, characters: bytes) -> bool:
    """Whether any of these bytes is in the text of a whole array: much faster than a search by cell."""
    buffer = cells.buffers()[2]
    data = buffer.to_pybytes() if buffer else b""
    return any(character in data for character in characters)


def _id_digits(cells: pa.Array) -> pa.Array:
    """pandas saves whole ids as 1.0 once their column has been through floats."""
    cells = pc.utf8_trim_whitespace(cells)
    return pc.replace_substring_regex(cells, r"\.0$", "") if _holds(cells, b".") else cells


def _look_like_codes(cells: pa.Array, *, plain: bool) -> bool:
    if plain and not _holds(cells, b"+E"):
        length = pc.binary_length(cells)
        suspect = pc.or_(pc.and_(pc.starts_with(cells, "0"), pc.greater(length, 1)), pc.greater(length, 15))
        cells = cells.filter(pc.and_not(suspect, pc.match_substring(cells, ".")))
    return bool(pc.any(pc.match_substring_regex(cells, _CODE_LIKE)).as_py())


@dataclass
class TextColumn:
    """What a column of text holds, over the whole file, so that every batch gets the same type."""

    is_id: bool = False
    marks: set[str] = field(default_factory=lambda: set(MARKS))
    """The decimal marks with which every cell is a number."""
    marked: bool = False
    """Whether the choice between them matters."""
    whole: bool = True
    plain: bool = True
    """Whether pyarrow reads every cell as it stands."""
    codes: bool = False
    empty: bool = True

    def learn(self, cells: pa.Array) -> None:
        if cells.null_count == len(cells):
            self.whole = False
            return
        self.empty = self.empty and not pc.any(pc.not_equal(pc.utf8_trim_whitespace(cells), "")).as_py()
        if not self.marks:
            return
        if self.is_id:
            ids = _cast(cells := _id_digits(cells), pa.int64())
            if ids is None or ids.null_count or not ids.cast(pa.string()).equals(cells):
                self.marks.clear()
            return
        marked = _holds(cells, b".,")
        # Only pyarrow would take hexadecimal, "inf" and "nan" for numbers.
        plain = not _holds(cells, b"xXnN") and _cast(cells, pa.float64()) is not None
        if not plain:
            cells = pc.drop_null(without_missing(original := cells))
            self.whole &= len(cells) == len(original)
            marked = _holds(cells, b".,")
        for mark in tuple(self.marks):
            if not (plain and (mark == "." or not marked)) and not _all_parse(cells, mark):
                self.marks.remove(mark)
        self.whole &= not (marked or cells.null_count or _holds(cells, b"eE"))
        self.marked |= marked
        self.plain &= plain
        self.codes = self.codes or _look_like_codes(cells, plain=plain)

    def convert(self, cells: pa.Array, mark: str | None) -> pa.Array:
        """Numbers if the whole column plainly holds them, and otherwise the text, for `numbers` to judge."""
        if self.is_id and self.marks and not self.empty:
            return _id_digits(cells).cast(pa.int64())
        if mark is None and (not self.marked or self.marks == {"."}):
            mark = "."
        if self.is_id or self.codes or mark not in self.marks:
            cells = pc.utf8_trim_whitespace(cells)
            return pc.if_else(pc.equal(cells, ""), _NO_TEXT, cells)
        if self.plain and (mark == "." or not self.marked):
            return cells.cast(pa.int64() if self.whole else pa.float64())
        values = parse(without_missing(cells), mark)
        return values.cast(pa.int64(), safe=False) if self.whole and _fits(values) else values


def _fits(values: pa.Array) -> bool:
    return not pc.any(pc.greater(pc.abs(values), 2.0**53)).as_py()


def _all_parse(cells: pa.Array, mark: str) -> bool:
    return all(parse(part, mark).null_count == part.null_count for part in (cells[:100], cells[100:]))
