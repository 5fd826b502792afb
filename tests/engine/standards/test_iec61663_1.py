from keraunic.engine.standards.iec61663_1 import common_strip


def test_the_strip_that_two_routes_share():
    """2D − X by (D.1) and (D.3), then unequal routes by hand."""
    assert common_strip([7, 7, 18, 18], 7, [4, 20, 0, 15]).tolist() == [10, 0, 14, 10]
