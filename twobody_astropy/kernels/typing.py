"""Names for the plain arrays that the package passes about."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

#: Doubles, of any shape.
Floats: TypeAlias = NDArray[np.float64]
#: Doubles whose last axis is x, y and z.
Vectors: TypeAlias = NDArray[np.float64]
#: Doubles whose last two axes are a matrix.
Matrices: TypeAlias = NDArray[np.float64]
#: Booleans that select elements.
Mask: TypeAlias = NDArray[np.bool_]
#: Indices into another array.
Indices: TypeAlias = NDArray[np.intp]
#: Text, of any shape.
Strings: TypeAlias = NDArray[np.str_]
#: A structured array with one record for each orbit, as `conic` lays it out.
Conics: TypeAlias = NDArray[np.void]
Shape: TypeAlias = tuple[int, ...]
