import numpy as np
from numpy.typing import NDArray

from biqbin._native.runtime import Interrupt

def multiply(
    begin: NDArray[np.int32],
    columns: NDArray[np.int32],
    entries: NDArray[np.float64],
    x: NDArray[np.float64],
    out: NDArray[np.float64],
    interrupt: Interrupt,
) -> None: ...
