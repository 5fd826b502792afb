"""Hypothesis strategies that spoil valid bytes, and a way to open files in the engine without an adapter."""

from hypothesis import strategies as st

from keraunic.engine.io.formats.memory import Opening

# What a count or an offset most often becomes, in either byte order.
_WORDS = [n.to_bytes(4, order) for n in (0, 1, 2, 3, 7, 2**31 - 1, 2**32 - 1) for order in ("little", "big")]


@st.composite
def spoiled(draw, valid, words=()):
    """The bytes that `valid` draws, after up to three changes that overwrite, insert, delete or cut off the end.

    Such bytes get much further into a parser than random ones. `words` are pieces of the format's own syntax.
    """
    data = bytearray(draw(valid))
    pieces = st.one_of(st.binary(min_size=1, max_size=3), st.sampled_from([*_WORDS, *words]))
    places = draw(st.randoms(use_true_random=True))  # Hypothesis's own integers would favour the start
    for _ in range(draw(st.integers(1, 3))):
        at, piece = places.randint(0, len(data)), draw(pieces)
        taken, put = places.choice([*[(len(piece), piece)] * 5, (0, piece), (len(piece), b""), (len(data), b"")])
        data[at : at + taken] = put
    return bytes(data)


def opening(geometry=(), encoding=None):
    """What an adapter would lend for the parameter INPUT."""
    return Opening("INPUT", geometry, encoding, lambda text: None, lambda *_: [])
