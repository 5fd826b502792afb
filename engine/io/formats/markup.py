"""What the readers of KML and GML share: an element, and the parsing of XML in any encoding within the limits."""

from __future__ import annotations

import codecs
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import IO, Any

from ...messages import Monitor, tr
from ..values.tables import text_encoding, warn_of_encoding
from .limits import CHUNK, DEEPEST, feed, safe_parser
from .memory import Opening
from .shapefiles import codec_named


@dataclass
class XmlElement:
    """One XML element, whose tag has no namespace prefix."""

    tag: str
    attributes: dict[str, str]
    children: list[XmlElement] = field(default_factory=list)
    fragments: list[str] = field(default_factory=list)  # its own text, as the parser delivers it

    @property
    def text(self) -> str:
        """The element's own text, trimmed."""
        return "".join(self.fragments).strip()

    def text_of(self, tag: str) -> str:
        """Return the text of the first child with this tag, or an empty text."""
        return next((child.text for child in self.children if child.tag == tag), "")

    def below(self, *tags: str) -> Iterator[XmlElement]:
        """Yield the descendants with these tags in the document's order, without looking inside those that match."""
        for child in self.children:
            if child.tag in tags:
                yield child
            elif child.children:
                yield from child.below(*tags)


def parse_xml(file: IO[bytes], handlers: Any, opening: Opening, monitor: Monitor) -> None:
    """Parse a document, and call the methods `start`, `text` and `end` of `handlers`. A fault is a `ValueError`."""
    parser = safe_parser("UTF-8")
    parser.StartElementHandler, parser.EndElementHandler = handlers.start, handlers.end
    parser.CharacterDataHandler = handlers.text
    feed(parser, _in_utf8(file, opening, monitor))


def check_depth(open_elements: Sequence[XmlElement]) -> None:
    """Raise `ValueError` if one more element would be nested too deeply."""
    if len(open_elements) > DEEPEST:
        raise ValueError(tr("it has more than {n} levels of nesting", n=DEEPEST))


def _in_utf8(file: IO[bytes], opening: Opening, monitor: Monitor) -> Iterator[bytes]:
    """Yield a document in chunks of UTF-8. The file is read twice, since its last byte may decide its encoding."""
    declared = re.match(rb"\s*<\?xml[^>]*encoding=[\"'](?!utf)([\w-]+)", file.read(1000), re.IGNORECASE)
    named = (declared and codec_named(declared[1].decode())) or opening.encoding
    file.seek(0)
    encoding, is_guess = text_encoding(iter(partial(file.read, CHUNK), b""), named)
    if is_guess:
        warn_of_encoding(opening.parameter, monitor)
    file.seek(0)
    has_begun = False
    for text in codecs.iterdecode(iter(partial(file.read, CHUNK), b""), encoding):
        monitor.check()
        if kept := text if has_begun else text.lstrip("\ufeff \t\r\n"):
            has_begun = True
            yield kept.encode()
