"""Sign symmetries: sets of variables whose joint change of sign leaves monomials as they are."""

from collections.abc import Iterable

from offline_synthesis.sos.polynomial import Monomial


def _odd(monomial: Monomial) -> int:
    """A bit for each variable of odd power."""
    bits = 0
    for symbol in monomial:
        bits ^= 1 << symbol
    return bits


class Symmetry:
    """The group of all sign changes under which each of the given monomials is even."""

    def __init__(self, even: Iterable[Monomial]) -> None:
        self._pivots: list[int] = []  # A reduced echelon basis over GF(2).
        for bits in set(map(_odd, even)):
            if bits := self._reduce(bits):
                self._pivots = [min(pivot, pivot ^ bits) for pivot in self._pivots] + [bits]

    def _reduce(self, bits: int) -> int:
        for pivot in self._pivots:
            bits = min(bits, bits ^ pivot)
        return bits

    def signature(self, monomial: Monomial) -> int:
        """Equal for monomials that change sign alike, and 0 for those that never do."""
        return self._reduce(_odd(monomial))

    def flips(self, variables: Iterable[int]) -> list[set[int]]:
        """Generators of the group, each as those of `variables` that it negates."""
        signatures = {variable: self.signature((variable,)) for variable in variables}
        width = max(signatures.values(), default=0).bit_length()
        flips = ({v for v, bits in signatures.items() if bits >> k & 1} for k in range(width))
        return [flip for flip in flips if flip]
