"""Keeps passwords and tokens out of whatever is shown or stored. Errors, logs and reports all pass through here."""

from __future__ import annotations

import re

HIDDEN = "***"
_NAMES = r"(?:\w*password|passwd|pwd|\w*token|\w*secret|api_?key)"
_QUOTED = r"""'(?:\\.|''|[^'\\])*'(?![^\s|;,.:)'"])|"(?:\\.|[^"\\])*"(?![^\s|;,.:)'"])"""
# A bare value may hold spaces by mistake, so it runs to the next setting, or to the end of the line.
_BARE = r".*?(?=[ ;]\w+=|\|layer|' (?:cannot|could|is|has) |$)"
_SETTING = re.compile(rf"(?<![\w?&])({_NAMES}\s*=\s*)(?:{_QUOTED}|{_BARE})", re.IGNORECASE | re.MULTILINE)
_USER = re.compile(r"(\b[a-z][\w+]*:/{1,2})(?:[^\s/:@]*:(?![\\/]|\d+/)[^\n|]*|[^\s/:@]+)@(?=[\w\[/%])", re.IGNORECASE)
_URL = re.compile(r"(?:\b(?:https?|ftps?|postgres(?:ql)?):/|/vsi\w+\?)[^\s|]*", re.IGNORECASE)
_QUERY_VALUE = re.compile(r"""([?&][^=&?]+=)(?:[^&'"]|['"](?=[^.,:)]))*""")
_ENCODED_URL = re.compile(r"(https?(?::|%3A)[^\s&]*?)(?:%3F|%40)[^\s&']*", re.IGNORECASE)


def scrub(text: str) -> str:
    """The text without passwords. Any value in a URL's query may be a token, so none is kept.

    >>> scrub("PG:dbname=net password='a b' user=me")
    'PG:dbname=net password=*** user=me'
    >>> scrub("https://me:pw@localhost/ng.tif?sig=abc")
    'https://***@localhost/ng.tif?sig=***'
    """
    if "=" not in text and "@" not in text:
        return text
    text = _USER.sub(rf"\1{HIDDEN}@", text)
    text = _ENCODED_URL.sub(rf"\1{HIDDEN}", text)
    text = _URL.sub(lambda url: _QUERY_VALUE.sub(rf"\1{HIDDEN}", url[0]), text)
    return _SETTING.sub(rf"\1{HIDDEN}", text)
