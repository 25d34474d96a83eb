// A fractional power, whose last digits depend on the linear algebra library.
OPENQASM 3.0;
include "stdgates.inc";
qubit[2] q;
pow(0.3) @ h q[0];
pow(0.3) @ U(0.4, 1.1, 2.3) q[1];
