"""Expected credit losses, and the IFRS 9 test for a significant rise in risk."""

from migratrix.losses.curves import PdCurves
from migratrix.losses.expected import Amortisation, expected_losses

__all__ = ["Amortisation", "PdCurves", "expected_losses"]
