"""A message shortens a huge value, and keeps its remedy."""

from keraunic.engine.messages import LONGEST_QUOTE, InputError, listing


def test_a_quoted_value_and_the_text_of_an_error_are_shortened():
    long, start = "9" * 10_000, "9" * LONGEST_QUOTE + "…"
    error = InputError("'{value}' ({error}). {remedy}", value=long, error=ValueError(long), remedy=long)
    assert str(error) == f"'{start}' ({start}). {long}"
    assert listing([long, 1]) == f"{start}, 1"


def test_a_cut_does_not_expose_a_password():
    address = f"postgresql://reader:{'k' * 2 * LONGEST_QUOTE}@localhost/routes"
    assert "kk" not in str(InputError("'{value}' cannot be opened.", value=address))
