"""Names for the arrays that every package passes around."""

import numpy as np
from numpy.typing import NDArray

Reals = NDArray[np.float64]
Complexes = NDArray[np.complex128]
Indices = NDArray[np.int64]
# Kernels are passed constants as np.int64: Numba would compile them anew for each Python integer.
Index = int | np.int64
