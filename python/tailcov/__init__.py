"""Large covariance matrices from heavy-tailed data, by Ding and Zheng's GPOET-IPSN."""

import warnings as _warnings

from tailcov import _core
from tailcov._context import Context, SelfTest, selftest
from tailcov._device import DeviceArray
from tailcov._errors import (
    ArgumentError,
    Cancelled,
    DataError,
    DeviceError,
    Error,
    FileError,
    FitWarning,
    MemoryError,
    NumericalError,
    UnavailableError,
)
from tailcov._estimators import FLW, IPSN, POET, QIS, LedoitWolf, Sample
from tailcov._model import LogDeterminant, Model, Risk, Simulation, load_model, simulate
from tailcov._optimize import Optimum, optimize
from tailcov._portfolio import Backtest, Portfolio, backtest, portfolio, simple_returns
from tailcov._read import read_table

__version__ = _core.version

# pip hides the output of a build that succeeds, so its warning is repeated here.
if _core.cpu_only_notice:
    _warnings.warn(_core.cpu_only_notice, RuntimeWarning, stacklevel=2)

__all__ = [
    "FLW",
    "IPSN",
    "POET",
    "QIS",
    "ArgumentError",
    "Backtest",
    "Cancelled",
    "Context",
    "DataError",
    "DeviceArray",
    "DeviceError",
    "Error",
    "FileError",
    "FitWarning",
    "LedoitWolf",
    "LogDeterminant",
    "MemoryError",
    "Model",
    "NumericalError",
    "Optimum",
    "Portfolio",
    "Risk",
    "Sample",
    "SelfTest",
    "Simulation",
    "UnavailableError",
    "backtest",
    "load_model",
    "optimize",
    "portfolio",
    "read_table",
    "selftest",
    "simple_returns",
    "simulate",
]

# Pickles then name the public place of each class, which will not change.
for _name in __all__:
    globals()[_name].__module__ = __name__
