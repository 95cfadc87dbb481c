"""ISDA's rates XML as a table: a row for each curve point, with all that is stated above it."""

import io
import re
from xml.sax import SAXException
from xml.sax.handler import ContentHandler
from xml.sax.xmlreader import AttributesImpl, Locator

import numpy as np
from defusedxml import DefusedXmlException, sax

from tasks.ingest.grid import Cells, Grid
from tasks.ingest.origin import Origin, quoted

_POINT = "curvepoint"
_DEEPEST = 20
# One column each, whatever the kind of instrument calls them.
_SYNONYMS = {"fixeddaycountconvention": "daycountconvention", "effectiveasof": "curvedate"}

Fields = dict[str, str]


def isda_xml_grid(text: bytes, origin: Origin) -> Grid:
    """A point's line is its position, where the points share a line."""
    points = _Points(origin)
    try:
        # The text is already UTF-8, whatever its declaration says.
        plain = re.sub(rb"^(\s*)<\?xml[^>]*\?>", rb"\1", text)
        sax.parse(io.BytesIO(plain), points, forbid_dtd=True)
    except DefusedXmlException as error:
        raise origin.refusal(
            "this XML declares a document type, entities or external references, which are never "
            "read. Remove its DOCTYPE."
        ) from error
    except SAXException as error:
        raise origin.refusal(
            f"this XML is cut off or damaged ({quoted(error.getMessage())}). Download it again.",
            place=f"line {points.line}",
        ) from error
    rows = [{name: text for part in row for name, text in part.items()} for row in points.rows]
    names = list(dict.fromkeys(name for row in rows for name in row))
    if not rows:
        raise origin.refusal("this rates XML has no curvepoint. Download it again.")
    origin.require_shape(len(rows), len(names), cell_cost=10)
    distinct = len(set(points.lines)) == len(rows)
    lines = points.lines if distinct else range(1, len(rows) + 1)
    columns = [Cells.of([name, *(row.get(name, "") for row in rows)]) for name in names]
    return Grid(columns, np.array([1, *lines]), names_fields=True)


class _Points(ContentHandler):
    def __init__(self, origin: Origin) -> None:
        super().__init__()
        self.rows: list[list[Fields]] = []  # the fields of each point's ancestors, then its own
        self.lines: list[int] = []
        self._origin = origin
        self._open: list[tuple[str, Fields]] = [("", {})]
        self._text: list[str] = []
        self._place = Locator()

    @property
    def line(self) -> int:
        return self._place.getLineNumber() or 1

    def setDocumentLocator(self, locator: Locator) -> None:
        self._place = locator

    def startElement(self, name: str, attrs: AttributesImpl) -> None:
        if len(self._open) > _DEEPEST:
            raise SAXException("its elements are nested too deeply")
        tag, parent = name.rpartition(":")[2].lower(), self._open[-1][0]
        self._open.append((tag, {"instrument": parent} if tag == _POINT else {}))
        self._text = []
        if tag == _POINT:
            self.rows.append([fields for _, fields in self._open])
            self.lines.append(self.line)
            self._origin.require_shape(len(self.rows), len(self._open), cell_cost=10)

    def characters(self, content: str) -> None:
        self._text.append(content)

    def endElement(self, name: str) -> None:
        tag, _ = self._open.pop()
        if text := "".join(self._text).strip():
            _, fields = self._open[-2 if self._open[-1][0] == "calendars" else -1]
            tag = _SYNONYMS.get(tag, tag)
            fields[tag] = f"{fields[tag]}+{text}"[:200] if tag in fields else text
            self._origin.require_shape(1, len(fields))
        self._text = []
