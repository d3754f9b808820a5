"""`thermo`."""

from ..measuring.inputs import Data, read
from ..measuring.thermo import summarise
from ..model.options.reading import ReadingOptions
from ..results.thermo import Thermodynamics


def thermo(files: Data) -> Thermodynamics:
    """The temperature, pressure, energy, normal stress differences and viscosity, with errors.

    Args:
        files: A result of `md` or its path, or a list of replicas.
    """
    return Thermodynamics.showing(summarise(read(files, ReadingOptions())))
