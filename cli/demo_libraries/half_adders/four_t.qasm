// With four T gates it still adds, but leaves phases that depend on the input.
// qisreg claim: half_adder
OPENQASM 3;
include "stdgates.inc";
qubit a; qubit b; qubit carry;
h carry; t carry;
cx b, carry; tdg carry; cx a, carry; t carry; cx b, carry; tdg carry;
cx a, b; h carry;
