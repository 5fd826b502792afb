"""Hypothesis strategies for damaged text: valid files with a few changes, which reach deeper than random bytes do."""

from hypothesis import strategies as st

# Pieces that mean something to one of the parsers, or that lie at the edge of what Python's own functions take.
PIECES = (
    *"\"',;\t|\n\r\0\x1a\ufeff\u00a0 .-+e_[]{}():\\/#°²٣３½é",
    *("null", "true", "NaN", "-Infinity", "1e999", "1e308", "1e-320", "0", "[]", "{}", '""', "9" * 400, "9" * 5000),
    *("\\ud83d", "\\udc80", "\\u0000", " ft", " km", " to ", "SRID=", "EMPTY", " Z ", "[" * 1200, "(" * 1200),
)
odd_texts = st.text(max_size=20) | st.lists(st.sampled_from([*PIECES, *"0123456789"]), max_size=8).map("".join)
_ENCODINGS = ("utf-8",) * 6 + ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")


def _spliced(data, changes):
    for thousandths, length, piece in changes:
        at = len(data) * thousandths // 1000
        data = data[:at] + piece + data[at + length :]
    return data


def _changes(pieces, **sizes):
    return st.lists(st.tuples(st.integers(0, 1000), st.sampled_from([0, 0, 1, 1, 3, 8, 10**6]), pieces), **sizes)


def mutated_texts(*samples):
    """One of the samples with a few stretches replaced, deleted or cut off."""
    return st.builds(_spliced, st.sampled_from(samples), _changes(st.sampled_from(["", *PIECES]), max_size=3))


def mutated_files(*samples):
    """Random bytes, or a mutated sample in one of the usual encodings and perhaps with a few bytes changed too."""
    encoded = st.builds(str.encode, mutated_texts(*samples), st.sampled_from(_ENCODINGS), st.just("replace"))
    damaged = st.builds(_spliced, encoded, _changes(st.binary(max_size=3), min_size=1, max_size=2))
    return st.sampled_from([encoded] * 6 + [damaged] * 3 + [st.binary(max_size=60)]).flatmap(lambda chosen: chosen)
