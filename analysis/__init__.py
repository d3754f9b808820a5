"""Statistics of stress series and Langevin fits to them, all with standard errors."""

from .core.block_sums import BlockSums
from .core.estimate import Estimate, propagate
from .driven.steady import driven_viscosity
from .green_kubo.running import helfand_integral, model_integral, running_integral
from .green_kubo.spectral import spectral_integral
from .langevin.channel_fit import ChannelFit, fit_channels
from .langevin.law import Law
from .langevin.model_fit import (
    ModelFit,
    NoAthermalModelError,
    cumulant_ratio,
    excess_variance,
    fit_model,
)
from .langevin.order_fit import choose_order, fit_order, score_orders
from .langevin.response_fit import ResponseFit, fit_second_order
from .langevin.third_order import third_cumulant
from .series import Series, SeriesWarning

__all__ = [
    "BlockSums",
    "ChannelFit",
    "Estimate",
    "Law",
    "ModelFit",
    "NoAthermalModelError",
    "ResponseFit",
    "Series",
    "SeriesWarning",
    "choose_order",
    "cumulant_ratio",
    "driven_viscosity",
    "excess_variance",
    "fit_channels",
    "fit_model",
    "fit_order",
    "fit_second_order",
    "helfand_integral",
    "model_integral",
    "propagate",
    "running_integral",
    "score_orders",
    "spectral_integral",
    "third_cumulant",
]
