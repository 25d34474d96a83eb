"""Boolean functions as XORs of ANDs. They suit products over GF(2), where diagrams explode."""

from collections import Counter


class TooManyTerms(Exception):
    """The work that was allowed is spent."""


class PolynomialRing:
    """Makes polynomials, and counts the terms that they are worked out from."""

    def __init__(self, work: int) -> None:
        self._work = work
        self.zero = XorPolynomial(self, frozenset())
        self.one = XorPolynomial(self, frozenset([0]))

    def variable(self, index: int) -> "XorPolynomial":
        return XorPolynomial(self, frozenset([1 << index]))

    def spend(self, terms: int) -> None:
        self._work -= terms
        if self._work < 0:
            raise TooManyTerms


class XorPolynomial:
    """Each term has a bit for each of its variables. Equal functions have equal terms."""

    __slots__ = ("_ring", "terms")

    def __init__(self, ring: PolynomialRing, terms: frozenset[int]) -> None:
        self._ring, self.terms = ring, terms

    def __eq__(self, other: object) -> bool:
        return isinstance(other, XorPolynomial) and self.terms == other.terms

    def __hash__(self) -> int:
        return hash(self.terms)

    def __xor__(self, other: "XorPolynomial") -> "XorPolynomial":
        # Copying a term is many times quicker than multiplying two.
        self._ring.spend((len(self.terms) + len(other.terms)) // 8)
        return XorPolynomial(self._ring, self.terms ^ other.terms)

    def __and__(self, other: "XorPolynomial") -> "XorPolynomial":
        self._ring.spend(len(self.terms) * len(other.terms))
        counts = Counter(a | b for a in self.terms for b in other.terms)
        return XorPolynomial(self._ring, frozenset(term for term, n in counts.items() if n & 1))

    def __or__(self, other: "XorPolynomial") -> "XorPolynomial":
        return self ^ other ^ (self & other)

    def satisfying(self, variables: int) -> str | None:
        """An input that gives 1: the variables of the least term, which holds no other term."""
        if not self.terms:
            return None
        least = min(self.terms)
        return "".join(str(least >> index & 1) for index in range(variables))
