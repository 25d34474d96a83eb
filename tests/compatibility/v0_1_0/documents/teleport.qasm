// Teleports a rotated qubit.
OPENQASM 3.0;
include "stdgates.inc";
gate bell a, b { h a; cx a, b; }
qubit[3] q;
bit[2] c;
bit result;
ry(pi / 3) q[0];
bell q[1], q[2];
inv @ bell q[0], q[1];
c = measure q[0:1];
if (c[1]) x q[2];
if (c[0] && !c[1]) z q[2]; else if (c[0]) z q[2];
result = measure q[2];
