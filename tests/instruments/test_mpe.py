import pytest

from probecast import InputError
from probecast.instruments.mpe import Mpe


@pytest.mark.parametrize(
    ("formula", "at_300"),
    [
        ("1.8 + L/300", 2.8), ("1,8 + L/300", 2.8), ("4 + 6L/1000", 5.8), ("4+6*L/1000", 5.8), ("2", 2), (2.5, 2.5),
        ("(1.8 + L/300) µm", 2.8), ("E0,MPE = ±(1.8+L/300) um", 2.8), ("L/300 + 1.8", 2.8), ("2 + 0.004 L", 3.2),
        ("2 + 4 x L/1000", 3.2), ("min(2 + L/100; 4)", 4), ("min(2 + L/100, 4)", 4), ("2 + L/100 <= 4.5", 4.5),
        ("2 + L/100, max 4", 4),
    ],
)  # fmt: skip
def test_formulas(formula, at_300):
    mpe = Mpe.parse(formula)
    assert mpe(300) == pytest.approx(at_300 * 1e-3)
    assert Mpe.parse(str(mpe))(300) == pytest.approx(mpe(300))


@pytest.mark.parametrize(
    "formula", ["", "abc", "1.8 - L/300", "2 + L/0", "0", "2 + 3L", "1 8 + L/3", "2 mm", True]
)
def test_refusals(formula):
    with pytest.raises(InputError, match="L.* in mm"):
        Mpe.parse(formula)
