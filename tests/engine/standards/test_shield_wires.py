import math

import numpy as np
from pytest import approx

from keraunic.engine.standards import shield_wires


def test_two_wires_too_close_to_the_cable_have_no_eta():
    assert math.isnan(shield_wires.two_wires(0.1, (0.5, 0.45), 0.02, 0.004))


def test_wires_on_a_circle_are_centred_above_the_cable():
    """K.25 figure I.1."""
    assert np.ravel(shield_wires.on_circle(3, 2, 90)) == approx([-2, 0, 0, 2, 2, 0])


def test_extension():
    """K.25 (I-2)."""
    assert shield_wires.extension(400) == 100
