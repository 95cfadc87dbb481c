"""CDS pricing, and default intensity models fitted to arrays of curves."""

from migratrix.cds.contracts import Contracts, Convention, standard_contracts
from migratrix.cds.discount import DiscountCurve
from migratrix.cds.fit import Model, NegativeHazard, fit_curves
from migratrix.cds.legs import Legs
from migratrix.cds.models import Cir, Constant, GammaOu, IgOu, Intensity, JumpCir
from migratrix.cds.quotes import par_spreads_from_upfronts, upfronts_from_conventional
from migratrix.cds.recoveries import standard_recovery
from migratrix.cds.results import CurveFits, FitStatus
from migratrix.cds.stepped import Piecewise, ScaledCir
from migratrix.cds.swaps import RateInstrument, SwapTerms, swap_curve

__all__ = [
    "Cir",
    "Constant",
    "Contracts",
    "Convention",
    "CurveFits",
    "DiscountCurve",
    "FitStatus",
    "GammaOu",
    "IgOu",
    "Intensity",
    "JumpCir",
    "Legs",
    "Model",
    "NegativeHazard",
    "Piecewise",
    "RateInstrument",
    "ScaledCir",
    "SwapTerms",
    "fit_curves",
    "par_spreads_from_upfronts",
    "standard_contracts",
    "standard_recovery",
    "swap_curve",
    "upfronts_from_conventional",
]
