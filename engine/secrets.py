"""The filter that keeps passwords and tokens out of whatever is shown or stored.

The address of a database table or of a remote file may hold them. Errors, logs and reports all pass through `scrub`.
"""

from __future__ import annotations

import re

HIDDEN = "***"
_NAMES = r"(?:\w*password|passwd|pwd|\w*token|\w*secret|api_?key)"  # the settings whose value is secret
# A value in single or double quotes. Its closing quote must come before a space, punctuation or the end of the text.
_QUOTED = r"""'(?:\\.|''|[^'\\])*'(?![^\s|;,.:)'"])|"(?:\\.|[^"\\])*"(?![^\s|;,.:)'"])"""
# A value without quotes. It may hold spaces by mistake, so it runs to the next setting, to the place where a message
# goes on after quoting the address, or to the end of the line.
_BARE = r".*?(?=[ ;]\w+=|\|layer|' (?:cannot|could|is|has) |$)"
# A secret setting, such as password=abc, outside a URL's query. Group 1 is the name and the equals sign, which stay.
_SETTING = re.compile(rf"(?<![\w?&])({_NAMES}\s*=\s*)(?:{_QUOTED}|{_BARE})", re.IGNORECASE | re.MULTILINE)
# The user, with or without a password, before the @ of a URL. Group 1 is the scheme, which stays.
_USER = re.compile(r"(\b[a-z][\w+]*:/{1,2})(?:[^\s/:@]*:(?![\\/]|\d+/)[^\n|]*|[^\s/:@]+)@(?=[\w\[/%])", re.IGNORECASE)
# A whole URL, or a path with options in one of GDAL's virtual file systems.
_URL = re.compile(r"(?:\b(?:https?|ftps?|postgres(?:ql)?):/|/vsi\w+\?)[^\s|]*", re.IGNORECASE)
# One value in the query of such a URL. Group 1 is its name, which stays.
_QUERY_VALUE = re.compile(r"""([?&][^=&?]+=)(?:[^&'"]|['"](?=[^.,:)]))*""")
# A URL whose ? or @ is percent-encoded, as when it is itself a value. Group 1, the text before that sign, stays.
_ENCODED_URL = re.compile(r"(https?(?::|%3A)[^\s&]*?)(?:%3F|%40)[^\s&']*", re.IGNORECASE)


def scrub(text: str) -> str:
    """Return the text with each password and token replaced by `HIDDEN`.

    Any value in a URL's query may be a token, so none is kept.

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
