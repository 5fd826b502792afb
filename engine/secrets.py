"""The filter that keeps passwords and tokens out of whatever is shown or stored.

The address of a database table or of a remote file may hold them. Errors, logs and reports all pass through `scrub`.

A message may quote a very long cell, so each pattern must take linear time. None may scan far, fail, and then scan the
same stretch again from a later start.
"""

from __future__ import annotations

import re

HIDDEN = "***"
# The settings whose value is secret.
_NAMES = r"(?:\w*password|passwd|pwd|\w*token|\w*secret|api_?key|scram_(?:client|server)_key)"
# A value in single or double quotes. Its closing quote must come before a space, punctuation or the end of the text.
_QUOTED = r"""'(?:\\.|''|[^'\\])*'(?![^\s|;,.:)'"])|"(?:\\.|[^"\\])*"(?![^\s|;,.:)'"])"""
# A value without quotes. It may hold spaces by mistake, so it runs to the next setting, to the place where a message
# goes on after quoting the address, or to the end of the line.
_BARE = r".*?(?=[ ;]\w+=|\|layer|' (?:cannot|could|is|has) |$)"
# A secret setting, such as password=abc, outside a URL's query. Group 1 is the name and the equals sign, which stay.
_SETTING = re.compile(rf"(?<![\w?&])({_NAMES}\s*=\s*)(?:{_QUOTED}|{_BARE})", re.IGNORECASE | re.MULTILINE)
# A line, or a part of one between bars, up to the first character after its last @ that could come before a host.
_TO_LAST_HOST = re.compile(r"(?<![^\n|])[^\n|]*@[\w\[/%]")
# The end of a URL's scheme, with its slashes. They are backslashes if Windows took the URL for a path.
_SCHEME = r"[a-zA-Z0-9_+]:/{1,2}|(?i:https?|ftps?):\\{1,2}"
# The user and password before the @ of a URL. Group 1 is the end of the scheme, which stays. A password may hold
# anything, and so runs to the last @. Within a match of `_TO_LAST_HOST`, the search for that cannot fail.
_ACCOUNT = re.compile(rf"({_SCHEME})[^\s/:@]*:(?![\\/]|\d+/).*@(?=[\w\[/%])")
# A user alone in that place, who may be a token.
_USER = re.compile(rf"({_SCHEME})[^\s/:@]+@(?=[\w\[/%])")
# A whole URL, or a path with options in one of GDAL's virtual file systems.
_URL = re.compile(r"(?:\b(?:https?|ftps?|postgres(?:ql)?):[/\\]|[/\\]vsi\w+\?)[^\s|]*", re.IGNORECASE)
# One value in the query of such a URL. Group 1 is its name, which stays.
_QUERY_VALUE = re.compile(r"""([?&][^=&?]+=)(?:[^&'"]|['"](?=[^.,:)]))*""")
# A URL that may be percent-encoded, as when it is itself a value. Group 1 stays. Group 2 is the rest from an encoded ?
# or @, and is empty if the URL has neither.
_ENCODED_URL = re.compile(r"(https?(?::|%3A)[^\s&]*?)((?:%3F|%40)[^\s&']*|(?![^\s&]))", re.IGNORECASE)


def scrub(text: str) -> str:
    """Return the text with each password and token replaced by `HIDDEN`.

    A URL loses its user too. Any value in its query may be a token, so none is kept.

    >>> scrub("https://localhost/ng.tif?sig=abc")
    'https://localhost/ng.tif?sig=***'
    """
    if "=" not in text and "@" not in text:
        return text
    text = _TO_LAST_HOST.sub(lambda part: _ACCOUNT.sub(rf"\1{HIDDEN}@", part[0]), text)
    text = _USER.sub(rf"\1{HIDDEN}@", text)
    text = _ENCODED_URL.sub(lambda url: url[1] + HIDDEN if url[2] else url[0], text)
    text = _URL.sub(lambda url: _QUERY_VALUE.sub(rf"\1{HIDDEN}", url[0]), text)
    return _SETTING.sub(rf"\1{HIDDEN}", text)
