"""Generators that vary with time: the credit cycle, stochastic clocks and PD term structures."""

from migratrix.dynamics.autoregression import (
    Autoregression,
    Momentum,
    fit_autoregression,
    momentum_test,
)
from migratrix.dynamics.bluhm_overbeck import BluhmOverbeck
from migratrix.dynamics.cir_clock import CirClock
from migratrix.dynamics.clock_fit import CirClockFit, fit_cir_clock
from migratrix.dynamics.counted import CountedFactors, counted_factors
from migratrix.dynamics.factors import CycleFactors, cycle_factors, scaled_generator
from migratrix.dynamics.grid import Diffusion, grid_matrices
from migratrix.dynamics.lifetime import LifetimePds, lifetime_pds, weighted_pds
from migratrix.dynamics.macro import MacroFit, MacroPath, fit_macro
from migratrix.dynamics.paths import ordered_product
from migratrix.dynamics.scenarios import FactorPath
from migratrix.dynamics.series import CycleSeries
from migratrix.dynamics.term_fit import BluhmOverbeckFit, fit_bluhm_overbeck

__all__ = [
    "Autoregression",
    "BluhmOverbeck",
    "BluhmOverbeckFit",
    "CirClock",
    "CirClockFit",
    "CountedFactors",
    "CycleFactors",
    "CycleSeries",
    "Diffusion",
    "FactorPath",
    "LifetimePds",
    "MacroFit",
    "MacroPath",
    "Momentum",
    "counted_factors",
    "cycle_factors",
    "fit_autoregression",
    "fit_bluhm_overbeck",
    "fit_cir_clock",
    "fit_macro",
    "grid_matrices",
    "lifetime_pds",
    "momentum_test",
    "ordered_product",
    "scaled_generator",
    "weighted_pds",
]
