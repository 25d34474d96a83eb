"""The operators of claims as Boolean circuits, so that they run on whatever gates run on.

A word is a list of bits in two's complement, least significant first. The last is the sign.
"""

from collections.abc import Callable, Sequence
from functools import partial, reduce
from operator import and_, or_, xor
from typing import Generic

from registry.simulation.reversible import Bit


class BitVectors(Generic[Bit]):
    """Integer arithmetic on words of any Boolean algebra. `operators` is keyed by symbol."""

    def __init__(self, zero: Bit, one: Bit) -> None:
        self._zero, self._one = zero, one
        self.operators: dict[str, Callable[..., list[Bit]]] = {
            "+": self._add,
            "-": self._subtract,
            "*": self._multiply,
            "/": lambda a, b: self._divide(a, b)[0],
            "%": self._remainder,
            "**": lambda a, b: self._power(a, b, lambda word: word),
            "<<": lambda a, b: [zero] * self._constant_value(b) + a,
            ">>": lambda a, b: a[min(self._constant_value(b), len(a) - 1) :],
            "&": partial(self._bitwise, and_),
            "|": partial(self._bitwise, or_),
            "^": partial(self._bitwise, xor),
            "==": lambda a, b: [self.truth(self._bitwise(xor, a, b)) ^ one, zero],
            "!=": lambda a, b: [self.truth(self._bitwise(xor, a, b)), zero],
            "<": lambda a, b: [self._less(a, b), zero],
            "<=": lambda a, b: [self._less(b, a) ^ one, zero],
            ">": lambda a, b: [self._less(b, a), zero],
            ">=": lambda a, b: [self._less(a, b) ^ one, zero],
            "and": lambda a, b: [self.truth(a) & self.truth(b), zero],
            "or": lambda a, b: [self.truth(a) | self.truth(b), zero],
            "not": lambda a: [self.truth(a) ^ one, zero],
            "neg": lambda a: self._negated_if(one, a),
            "~": lambda a: [bit ^ one for bit in a],
            "?": lambda test, a, b: self._choose(self.truth(test), a, b),
            "abs": self._magnitude,
            "min": lambda a, b: self._choose(self._less(a, b), a, b),
            "max": lambda a, b: self._choose(self._less(a, b), b, a),
            "popcount": lambda a: reduce(self._add, ([bit, zero] for bit in self._magnitude(a))),
            "parity": lambda a: [reduce(xor, self._magnitude(a)), zero],
            "pow": self._modular_power,
            "clmul": self._carryless_product,
            "gfmul": self._field_product,
        }

    def constant(self, value: int) -> list[Bit]:
        length = value.bit_length() + 1
        digits = format(value & (1 << length) - 1, f"0{length}b")
        return [self._one if digit == "1" else self._zero for digit in reversed(digits)]

    def unsigned(self, bits: Sequence[Bit]) -> list[Bit]:
        return [*bits, self._zero]

    def truth(self, word: list[Bit]) -> Bit:
        return reduce(or_, word)

    @staticmethod
    def resized(word: list[Bit], length: int) -> list[Bit]:
        return word[:length] + word[-1:] * (length - len(word))

    @staticmethod
    def _trimmed(word: list[Bit]) -> list[Bit]:
        while len(word) > 1 and word[-1] == word[-2]:
            word.pop()
        return word

    def _constant_value(self, word: list[Bit]) -> int:
        return int("".join("1" if bit == self._one else "0" for bit in reversed(word)), 2)

    def _paired(self, a: list[Bit], b: list[Bit], spare: int = 0) -> "zip[tuple[Bit, Bit]]":
        length = max(len(a), len(b)) + spare
        return zip(self.resized(a, length), self.resized(b, length), strict=True)

    def _bitwise(self, combine: Callable[[Bit, Bit], Bit], a: list[Bit], b: list[Bit]) -> list[Bit]:
        return self._trimmed([combine(x, y) for x, y in self._paired(a, b)])

    def _choose(self, test: Bit, a: list[Bit], b: list[Bit]) -> list[Bit]:
        return self._bitwise(lambda x, y: y ^ (test & (x ^ y)), a, b)

    def _add(self, a: list[Bit], b: list[Bit], carry: Bit | None = None) -> list[Bit]:
        total = []
        carry = self._zero if carry is None else carry
        for x, y in self._paired(a, b, spare=1):
            differ = x ^ y
            total.append(differ ^ carry)
            carry = (x & y) | (differ & carry)
        return self._trimmed(total)

    def _subtract(self, a: list[Bit], b: list[Bit]) -> list[Bit]:
        return self._add(a, [bit ^ self._one for bit in b], self._one)

    def _less(self, a: list[Bit], b: list[Bit]) -> Bit:
        return self._subtract(a, b)[-1]

    def _negated_if(self, test: Bit, word: list[Bit]) -> list[Bit]:
        return self._add([bit ^ test for bit in word], [self._zero], test)

    def _magnitude(self, word: list[Bit]) -> list[Bit]:
        return word if word[-1] == self._zero else self._negated_if(word[-1], word)

    def _multiply(self, a: list[Bit], b: list[Bit]) -> list[Bit]:
        low, high = [], [self._zero]
        for place, factor in enumerate(b):
            if factor != self._zero:
                combine = self._subtract if place == len(b) - 1 else self._add
                high = combine(high, [bit & factor for bit in a])
            low.append(high[0])
            high = high[1:] or high
        return self._trimmed(low + high)

    def _carryless_product(self, a: list[Bit], b: list[Bit]) -> list[Bit]:
        a, b = self._magnitude(a), self._magnitude(b)
        product = [self._zero] * (len(a) + len(b))
        for shift, factor in enumerate(b):
            for place, bit in enumerate(a if factor != self._zero else (), shift):
                product[place] ^= bit & factor
        return self._trimmed(product)

    def _field_product(self, a: list[Bit], b: list[Bit], modulus: list[Bit]) -> list[Bit]:
        product, polynomial = self._carryless_product(a, b), self._constant_value(modulus)
        if not polynomial:
            return product
        degree = polynomial.bit_length() - 1
        lower = [place for place in range(degree) if polynomial >> place & 1]
        while len(product) > degree:
            top = product.pop()
            for place in lower:
                product[len(product) - degree + place] ^= top
        return self.unsigned(product)

    def _divide(self, a: list[Bit], b: list[Bit]) -> tuple[list[Bit], list[Bit]]:
        """Long division, rounded down. Dividing by zero gives 0, and leaves `a`."""
        divisor, rest, digits = self._magnitude(b), [self._zero], []
        for bit in reversed(self._magnitude(a)):
            rest = [bit, *rest]
            reduced = self._subtract(rest, divisor)
            digits.append(reduced[-1] ^ self._one)
            rest = self._choose(reduced[-1], rest, reduced)
        opposite, defined = a[-1] ^ b[-1], self.truth(b)
        overshoots = opposite & self.truth(rest)
        quotient = self._negated_if(opposite, self.unsigned(digits[::-1]))
        quotient = self._add(quotient, [overshoots])
        rest = self._add(self._negated_if(a[-1], rest), [bit & overshoots for bit in b])
        return self._choose(defined, quotient, [self._zero]), rest

    def _remainder(self, a: list[Bit], b: list[Bit]) -> list[Bit]:
        # A constant power of two is by far the commonest modulus, and needs no division.
        if b[-2:] == [self._one, self._zero] and all(bit == self._zero for bit in b[:-2]):
            return self.unsigned(self.resized(a, len(b) - 2))
        return self._divide(a, b)[1]

    def _power(
        self, base: list[Bit], exponent: list[Bit], reduced: Callable[[list[Bit]], list[Bit]]
    ) -> list[Bit]:
        result = reduced(self.constant(1))
        for bit in reversed(exponent):
            result = reduced(self._multiply(result, result))
            if bit != self._zero:
                result = self._choose(bit, reduced(self._multiply(result, base)), result)
        return result

    def _modular_power(self, base: list[Bit], exponent: list[Bit], modulus: list[Bit]) -> list[Bit]:
        defined = self.truth(modulus)
        modulus = self._choose(defined, modulus, self.constant(1))
        exponent = self._choose(exponent[-1], [self._zero], exponent)
        base = self._remainder(base, modulus)
        return self._power(base, exponent, lambda word: self._remainder(word, modulus))
