"""An OASIS XML report, laid out as its CSV form would be. A row's number is the line where its element begins."""

from collections import defaultdict
from xml.parsers import expat

import polars as pl

from schemas.errors import InputError
from tasks.importers.oasis.document import ROW, Document, NotUsed

_DEEPEST = 32
_LONGEST_TEXT = 2_000
_CSV_NAMES = {
    "REPORT": "REPORT",
    "MKT_TYPE": "MARKET_RUN_ID",
    "EXECUTION_TYPE": "EXECUTION_TYPE",
    "DATA_ITEM": "XML_DATA_ITEM",
    "RESOURCE_NAME": "RESOURCE_NAME",
    "TRADING_HUB": "TRADING_HUB",
    "RENEWABLE_TYPE": "RENEWABLE_TYPE",
    "INTERVAL_START_GMT": "INTERVALSTARTTIME_GMT",
    "INTERVAL_END_GMT": "INTERVALENDTIME_GMT",
    "VALUE": "MW",
}


def read_xml(label: str, content: bytes) -> Document:
    reader = _Reader()
    try:
        reader.parser.Parse(content, True)
    except expat.ExpatError as error:
        if reader.root != "OASISReport":
            raise NotUsed("XML or HTML, but not an OASIS report") from None
        raise InputError(f"{label}: damaged XML ({error}); download it again") from None
    if reader.error:
        raise NotUsed(f"OASIS's error message in place of a report: {reader.error!r}")
    if not reader.lines:
        raise NotUsed("an OASIS report with no REPORT_DATA. Public bids are read as CSV only (resultformat=6)")
    frame = pl.DataFrame(reader.cells, schema=dict.fromkeys(_CSV_NAMES.values(), pl.String))
    return Document(label, frame.columns, lambda: frame.with_columns(pl.Series(ROW, reader.lines)))


class _Reader:
    """Streams the file, so memory follows the values kept. With no DOCTYPE there are no entities to expand or fetch."""

    def __init__(self) -> None:
        self.cells: dict[str, list[str | None]] = defaultdict(list)
        self.lines: list[int] = []
        self.root = self.error = self._text = ""
        self._header: dict[str, str] = {}
        self._values: dict[str, str] = {}
        self._depth = 0
        self.parser = expat.ParserCreate("utf-8")
        self.parser.StartDoctypeDeclHandler = self._doctype
        self.parser.StartElementHandler = self._start
        self.parser.EndElementHandler = self._end
        self.parser.CharacterDataHandler = self._characters

    def _doctype(self, *declared: object) -> None:
        raise NotUsed("a web page or XML with a DOCTYPE, which no OASIS report has")

    def _start(self, name: str, attributes: object) -> None:
        name = name.rpartition(":")[2]
        self.root = self.root or name
        self._depth += 1
        self._text = ""
        if not self.root.startswith("OASIS") or self._depth > _DEEPEST:
            raise NotUsed("XML or HTML, but not an OASIS report")
        if name in ("REPORT_HEADER", "REPORT_DATA"):
            self._values = {}
        if name == "REPORT_DATA":
            self.lines.append(self.parser.CurrentLineNumber)

    def _characters(self, text: str) -> None:
        if len(self._text) < _LONGEST_TEXT:
            self._text += text[:_LONGEST_TEXT]

    def _end(self, name: str) -> None:
        name = name.rpartition(":")[2]
        self._depth -= 1
        if name in _CSV_NAMES:
            self._values[name] = self._text.strip()
        elif name == "ERR_DESC":
            self.error = self._text.strip()
        elif name == "REPORT_HEADER":
            self._header = self._values
        elif name == "REPORT_DATA":
            for element, column in _CSV_NAMES.items():
                self.cells[column].append(self._values.get(element) or self._header.get(element) or None)
