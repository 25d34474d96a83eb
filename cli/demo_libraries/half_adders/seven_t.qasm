// The same half adder with seven T gates, one for each sum of its three qubits.
// qisreg claim: half_adder
OPENQASM 3;
include "stdgates.inc";
qubit a; qubit b; qubit carry;
h carry; t a; t b; t carry;
cx b, carry; tdg carry; cx a, carry; t carry; cx b, carry; tdg carry; cx a, carry;
cx a, b; tdg b; h carry;
