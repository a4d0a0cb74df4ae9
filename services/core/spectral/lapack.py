"""LAPACK's eigenvalue drivers, called so that they release the GIL. SciPy's hold it, for minutes on a large grid."""

import ctypes
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import cython_lapack

from gridmodes.services.core.arrays import Complexes, Mask, Reals
from gridmodes.services.core.diagnostics import StudyError

_capsule_name = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)(("PyCapsule_GetName", ctypes.pythonapi))
_capsule_address = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
    ("PyCapsule_GetPointer", ctypes.pythonapi)
)


@dataclass(frozen=True)
class Decomposition:
    """Eigenvalues, and vectors as LAPACK packs them: a pair has its real and imaginary parts in adjacent columns."""

    values: Complexes
    packed_right: Reals
    packed_left: Reals

    def right(self, chosen: Mask) -> Complexes:
        """A column v for each chosen value, with A v = λ E v."""
        return self._unpacked(self.packed_right, chosen)

    def left(self, chosen: Mask) -> Complexes:
        """A column w for each chosen value, with wᵀ A = λ wᵀ E."""
        return self._unpacked(self.packed_left, chosen).conj()

    def _unpacked(self, packed: Reals, chosen: Mask) -> Complexes:
        sign = np.sign(self.values.imag[chosen]).astype(int)
        first = np.flatnonzero(chosen) - (sign < 0)
        return np.asarray(packed[:, first] + 1j * sign * packed[:, first + np.abs(sign)])


def qr_algorithm(A: Reals) -> Decomposition:
    n = len(A)
    (real, imaginary), left, right = np.empty((2, n)), np.empty((n, n), order="F"), np.empty((n, n), order="F")
    _drive("dgeev", n, np.array(A, order="F"), n, real, imaginary, left, n, right, n)
    return Decomposition(np.asarray(real + 1j * imaginary, complex), right, left)


def qz_algorithm(E: Reals, A: Reals) -> Decomposition:
    """For an E that is not singular."""
    n = len(A)
    (real, imaginary, scale), left, right = np.empty((3, n)), np.empty((n, n), order="F"), np.empty((n, n), order="F")
    _drive("dggev", n, np.array(A, order="F"), n, np.array(E, order="F"), n, real, imaginary, scale, left, n, right, n)
    return Decomposition(np.asarray((real + 1j * imaginary) / scale, complex), right, left)


def _drive(name: str, *arguments: int | NDArray[Any]) -> None:
    """Ask a driver how much room it wants, and then have it compute both sets of vectors."""
    capsule = cython_lapack.__pyx_capi__[name]
    driver = ctypes.CFUNCTYPE(None)(_capsule_address(capsule, _capsule_name(capsule)))
    status = np.zeros(1, np.intc)

    def call(work: Reals, length: int) -> None:
        given = [np.array(x, np.intc) if isinstance(x, int) else x for x in (*arguments, work, length, status)]
        driver(b"V", b"V", *(array.ctypes.data_as(ctypes.c_void_p) for array in given))

    call(wanted := np.empty(1), -1)
    call(np.empty(int(wanted[0])), int(wanted[0]))
    if status[0]:
        raise StudyError(f"LAPACK's {name} did not converge (status {status[0]})")
