// A half adder, whose Toffoli gate is made of three controlled square roots of Z.
// qisreg claim: input a, b; output sum = [b, carry]; sum = a + b
OPENQASM 3;
include "stdgates.inc";
gate root p, q { t p; t q; cx p, q; tdg q; cx p, q; }
qubit a; qubit b; qubit carry;
h carry;
root b, carry; cx a, b; inv @ root b, carry; cx a, b; root a, carry;
h carry;
cx a, b;
