OPENQASM 3.0;
include "stdgates.inc";
input float theta;
const int n = 2;
gate lean(t) a { rx(t / 2) a; gphase(pi / 4); }
qubit[3] q;
bit c;
for int k in [1:n] { cp(pi / 2 ** k) q[0], q[k]; }
ctrl(2) @ h q[0], q[1], q[2];
negctrl @ lean(2 * theta) q[0], q[1];
pow(2) @ t q[2];
c = measure q[2];
