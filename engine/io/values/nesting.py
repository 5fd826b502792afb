"""How deeply the brackets of JSON and of well-known text (WKT) are nested, measured before a parser sees them.

Both parsers use the stack for each level. When it runs out, Python's raises an error that nobody expects, and that of
GEOS ends the process. So read a user's JSON with `parse_json`, and check a user's WKT with `is_too_deep`.
"""

from __future__ import annotations

import json
from typing import Any

import numpy as np

from ...arrays import cumsum
from ...messages import tr
from ...spatial.wkb import DEEPEST

# As a signed byte, an opening bracket becomes 1 and a closing one -1.
_STEPS = bytes.maketrans(b"([{)]}", b"\x01\x01\x01\xff\xff\xff")
_OTHER_BYTES = bytes(set(range(256)) - set(b'([{)]}"'))


class TooDeep(ValueError):
    """A text has more than `DEEPEST` levels of nesting."""


def is_too_deep(text: bytes) -> bool:
    """Return whether a UTF-8 text has more than `DEEPEST` brackets open at any place. Those in strings do not count.

    >>> is_too_deep(b"[" * 101), is_too_deep(b"[]" * 101), is_too_deep(b'"' + b"[" * 101 + b'"')
    (True, False, False)
    """
    if b"\\" in text:  # an escaped quote does not end a string
        text = text.replace(b"\\\\", b"").replace(b'\\"', b"")
    # Two quotes with no bracket between them change nothing, and without them there are far fewer pieces to join.
    marks = text.translate(_STEPS, _OTHER_BYTES).replace(b'""', b"")
    if marks.count(1) <= DEEPEST:
        return False
    steps = np.frombuffer(b"".join(marks.split(b'"')[::2]), np.int8)
    return bool((cumsum(steps) > DEEPEST).any())


def parse_json(text: str | bytes) -> Any:
    """Return the value of a JSON text. Bytes are read as UTF-8, with or without a byte order mark.

    Raises:
        ValueError: If the text is not JSON. It is a `TooDeep` if the text has more than `DEEPEST` levels.
    """
    data = text.encode(errors="surrogatepass") if isinstance(text, str) else text
    if is_too_deep(data):
        raise TooDeep(tr("it is nested over {most} levels deep", most=DEEPEST))
    return json.loads(data.decode(errors="surrogatepass").removeprefix("\ufeff"))
