"""Random OpenQASM 3 programs, each with a twin in Python that gives its exact outcomes."""

import math
from collections import defaultdict
from contextlib import suppress

import numpy as np

HEAD = "qubit[2] q; bit[3] c; bit[2] d; int[4] a = 1; uint[3] b = 6; bool f = false; int n = 0;\n"
WIDTHS = {"c": 3, "d": 2, "a": 4, "b": 3}


class Ended(Exception):
    pass


class Machine:
    """Two qubits and the variables of HEAD. Measurements follow `results`, and then give 0."""

    def __init__(self, results):
        self.state = np.array([[1.0, 0], [0, 0]])
        self.values = {"c": 0, "d": 0, "a": 1, "b": 6, "f": 0, "n": 0}
        self.results, self.taken = list(results), 0

    def set(self, name, value):
        if name in WIDTHS:
            value %= 2 ** WIDTHS[name]
        if name == "a" and value >= 8:
            value -= 16
        self.values[name] = int(bool(value)) if name == "f" else value

    def set_bit(self, name, place, bit):
        self.set(name, self.values[name] & ~(1 << place) | bit << place)

    def ry(self, angle, qubit):
        cos, sin = math.cos(angle / 2), math.sin(angle / 2)
        turn = np.array([[cos, -sin], [sin, cos]])
        self.state = self.state @ turn.T if qubit else turn @ self.state

    def cx(self):
        self.state[1] = self.state[1, ::-1].copy()

    def measure(self, qubit):
        if self.taken == len(self.results):
            self.results.append(0)
        result = self.results[self.taken]
        self.taken += 1
        (self.state.T if qubit else self.state)[1 - result] = 0
        if (self.state**2).sum() < 1e-14:
            raise Ended
        return result


def outcomes(python):
    found, waiting = defaultdict(float), [[]]
    code = compile(python, "twin", "exec")
    while waiting:
        start = waiting.pop()
        machine = Machine(start)
        with suppress(Ended):
            exec(code, {"m": machine, "v": machine.values, "Ended": Ended, "math": math})
        taken = machine.results
        waiting += [[*taken[:place], 1] for place in range(len(start), len(taken))]
        bits = "".join(f"{machine.values[name]:0{WIDTHS[name]}b}"[::-1] for name in "cd")
        found[bits] += (machine.state**2).sum()
    return {bits: chance for bits, chance in found.items() if chance > 1e-13}


class Programs:
    """Each method gives a piece of OpenQASM, and the same in Python."""

    def __init__(self, random):
        self._random, self._pick = random, random.choice
        self._loops = 0

    def program(self):
        body, twin = self._block(2, in_loop=False, count=self._random.randint(3, 6))
        subroutine = (
            "def g(qubit w, int k) -> int { ry(1.1) w; bit r = measure w;"
            " if (r) { if (k > 0) return k; ry(0.7) w; } return 2 * r - 1; }\n"
        )
        python = (
            "def g(w, k):\n m.ry(1.1, w)\n r = m.measure(w)\n if r:\n  if k > 0: return k\n"
            "  m.ry(0.7, w)\n return 2 * r - 1\n"
            "m.ry(1, 0); m.set_bit('c', 0, m.measure(0)); m.ry(2, 1)\n"
        )
        start = "ry(1) q[0]; c[0] = measure q[0]; ry(2) q[1];\n"
        ending = "ry(0.3 * (a + b + n + f)) q[0]; d[1] = measure q[0];"
        python += "\n".join(twin) + "\nm.ry(0.3 * (v['a'] + v['b'] + v['n'] + v['f']), 0)"
        python += "\nm.set_bit('d', 1, m.measure(0))"
        return f"{HEAD}{subroutine}{start}{body}\n{ending}", python

    def _number(self, depth=2):
        if depth and self._random.random() < 0.5:
            (a, x), (b, y) = self._number(depth - 1), self._number(depth - 1)
            k = self._random.randint(1, 3)
            return self._pick([
                (f"({a} + {b})", f"({x} + {y})"),
                (f"({a} - {b})", f"({x} - {y})"),
                (f"({a} * {b})", f"({x} * {y})"),
                (f"(int({a}) & {b})", f"({x} & {y})"),
                (f"(int({a}) ^ int({b}))", f"({x} ^ {y})"),
                (f"({a} / {k})", f"int({x} / {k})"),
                (f"({a} % {k})", f"int(math.fmod({x}, {k}))"),
                (f"uint[2]({a} + 0)", f"({x} % 4)"),
            ])  # fmt: skip
        k, place = self._random.randint(0, 5), self._random.randrange(3)
        return self._pick([
            *[(name, f"v['{name}']") for name in "abn"],
            (str(k), str(k)),
            ("uint[3](c)", "v['c']"),
            ("int(d)", "v['d']"),
            (f"int(c[{place}])", f"(v['c'] >> {place} & 1)"),
            (f"int(b[{place}])", f"(v['b'] >> {place} & 1)"),
            ("popcount(c)", "v['c'].bit_count()"),
            ("int(c >> 1)", "(v['c'] >> 1)"),
            ("int(~d | c[0:1])", "((~v['d'] | v['c']) & 3)"),
            ("int(rotl(c, 1))", "((v['c'] << 1 | v['c'] >> 2) & 7)"),
            ("(int[2](d) + 0)", "(v['d'] - 2 * (v['d'] & 2))"),
        ])  # fmt: skip

    def _test(self, depth=1):
        if depth and self._random.random() < 0.3:
            (a, x), (b, y) = self._test(depth - 1), self._test(depth - 1)
            return self._pick([
                (f"({a} && {b})", f"({x} and {y})"),
                (f"({a} || !{b})", f"({x} or not {y})"),
            ])  # fmt: skip
        (a, x), (b, y) = self._number(1), self._number(0)
        mark = self._pick(["==", "!=", "<", "<=", ">", ">="])
        k, place = self._random.randint(0, 4), self._random.randrange(3)
        return self._pick([
            (f"({a} + 0 {mark} {b} + 0)", f"({x} {mark} {y})"),
            (f"(c {mark} {k})", f"(v['c'] {mark} {k})"),
            (f"(c {mark} d)", f"(v['c'] {mark} v['d'])"),
            (f"(int[3](c) < {k - 2})", f"(v['c'] - 2 * (v['c'] & 4) < {k - 2})"),
            (f"c[{place}]", f"(v['c'] >> {place} & 1)"),
            ("c[0]", "(v['c'] & 1)"),
            ("f", "v['f']"),
            (f"(g(q[1], {k}) > 0)", f"(g(1, {k}) > 0)"),
        ])  # fmt: skip

    def _block(self, depth, in_loop, count=None):
        parts = [self._statement(depth, in_loop) for _ in range(count or self._pick([1, 2, 3]))]
        return "\n".join(text for text, _ in parts), [line for _, lines in parts for line in lines]

    def _inner(self, depth, in_loop):
        text, lines = self._block(depth - 1, in_loop)
        return f"{{ {text} }}", [f" {line}" for line in lines]

    def _statement(self, depth, in_loop):
        (test, holds), (number, value) = self._test(), self._number()
        if depth and self._random.random() < 0.45:
            return self._compound(depth, in_loop)
        name, qubit, place = self._pick("abn"), self._pick([0, 1]), self._pick([0, 1])
        bits = self._pick("cd")
        measuring = (
            f"ry(1.3) q[{qubit}]; {bits}[{place}] = measure q[{qubit}];",
            f"m.ry(1.3, {qubit}); m.set_bit('{bits}', {place}, m.measure({qubit}))",
        )
        jump = self._pick(["break", "continue"]) if in_loop else "end"
        text, line = self._pick([
            measuring,
            measuring,
            ("d = measure q;", "m.set('d', m.measure(0) + 2 * m.measure(1))"),
            (f"b[{place}] = measure q[0];", f"m.set_bit('b', {place}, m.measure(0))"),
            (f"{name} = {number};", f"m.set('{name}', {value})"),
            (f"{name} += {number};", f"m.set('{name}', v['{name}'] + {value})"),
            (f"n = g(q[{qubit}], a) + {number};", f"m.set('n', g({qubit}, v['a']) + {value})"),
            (f"f = {test};", f"m.set('f', {holds})"),
            (f"{bits}[{place}] = {test};", f"m.set_bit('{bits}', {place}, int(bool({holds})))"),
            ("d ^= c[1:2];", "m.set('d', v['d'] ^ v['c'] >> 1)"),
            ("c[1:2] = d;", "m.set('c', v['c'] & 1 | v['d'] << 1)"),
            (f"ry(0.4 * {number}) q[{qubit}];", f"m.ry(0.4 * {value}, {qubit})"),
            (f"ry(0.9) q[int({number}) & 1];", f"m.ry(0.9, {value} & 1)"),
            ("cx q[0], q[1];", "m.cx()"),
            (f"if ({test}) {jump};", f"if {holds}: {jump.replace('end', 'raise Ended')}"),
        ])  # fmt: skip
        return text, [line]

    def _compound(self, depth, in_loop):
        (test, holds), (number, value) = self._test(), self._number(1)
        kind = self._pick(["if", "if", "switch", "for", "while"])
        first, lines = self._inner(depth, in_loop or kind in ("for", "while"))
        second, others = self._inner(depth, in_loop)
        self._loops += 1
        i = f"i{self._loops}"
        if kind == "if":
            return f"if ({test}) {first} else {second}", [f"if {holds}:", *lines, "else:", *others]
        if kind == "switch":
            text = f"switch ({number}) {{ case 1, 2 {first} case 0 {{ }} default {second} }}"
            return text, [f"{i} = {value}", f"if {i} in (1, 2):", *lines, f"elif {i}:", *others]
        if kind == "for":
            text = f"for int {i} in [0:int({number}) & 1] {{ n += {i}; {first} }}"
            return text, [f"for {i} in range(({value} & 1) + 1):", f" v['n'] += {i}", *lines]
        text = f"int {i} = 0; while ({i} < 2 && {test}) {{ {i} += 1; {first} }}"
        return text, [f"{i} = 0", f"while {i} < 2 and {holds}:", f" {i} += 1", *lines]
