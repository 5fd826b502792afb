import numpy as np
import pytest

from keraunic.engine.standards import editions
from keraunic.tests.support.inputs import IEC_1, IEC_2, K25, K47

# K.47 5.1, 5.4.5 and appendix II; the other documents as the first table of docs/method.md has them
CONSTANTS = {
    "name": ["K.47", "K.25", "IEC 61663-2", "IEC 61663-1"],
    "fibre": [False, True, False, True],
    "limit": [1e-3, 1e-4, 1e-3, 1e-4],
    "loss_aerial": [2.1e-3, 1e-3, 2.1e-3, 1e-3],
    "loss_buried": [3.1e-3, 1e-3, 3.1e-3, 1e-3],
    "loss_structure": [3.1e-3, 1e-3, 3.1e-3, 1e-3],
    "kd_shielded": [1, 2.5, 1, 2.5],
    "kd_unshielded": [2.5, 2.5, 2.5, 2.5],
    "entry_needs_line": [False, False, True, False],
    "covers_induced": [False, False, True, False],
}
ALL = np.array([K47, K25, IEC_2, IEC_1])


@pytest.mark.parametrize("name", CONSTANTS)
def test_each_documents_constants(name):
    assert editions.rule(lambda each: getattr(each, name), ALL).tolist() == CONSTANTS[name]


def test_a_family_has_a_document_for_each_medium():
    assert editions.for_medium(ALL, True).tolist() == [K25, K25, IEC_1, IEC_1]
    assert editions.for_medium(ALL, False).tolist() == [K47, K47, IEC_2, IEC_2]
    assert editions.counterpart(ALL).tolist() == [K25, K47, IEC_1, IEC_2]
