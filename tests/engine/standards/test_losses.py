from pytest import approx

from keraunic.engine.standards import k47, losses


def test_loss_per_damage():
    """IEC 61663-2 (E.1); IEC 61663-1 annex F."""
    assert (losses.loss_per_damage(87.6), losses.loss_per_damage(87.6, 0.25)) == approx((0.01, 0.0025))


def values(operator):
    document, aerial = k47.DOCUMENT, [True, False]
    loss = [*operator.cable_loss(document, aerial), operator.structure_loss(document)]
    kd = [operator.damage_correction(document, aerial, shielded=each).tolist() for each in (True, False)]
    return operator.limit(document), loss, kd


def test_the_documents_values_hold_until_the_operator_gives_others():
    """K.47 5.1, 5.4.5 and appendix II."""
    assert values(losses.OperatorValues()) == (1e-3, [2.1e-3, 3.1e-3, 3.1e-3], [[1, 1], [1, 2.5]])
    assert values(losses.OperatorValues(0.1, 0.2, 0.3, 0.4, 5)) == (0.1, [0.2, 0.3, 0.4], [[1, 5], [1, 5]])
