OPENQASM 2.0;
include "qelib1.inc";
// Definitions, broadcasts and a test of a register.
gate twist(a, b) p, r { u3(a/2, -b, pi^2) p; cu1(a+b*3) p, r; sdg r; }
qreg q[2];
qreg spare[1];
creg c[2];
h q;
twist(3*pi/4, 0.25) q[1], spare[0];
rz(-pi/8) q[0];
u2(0, 1/2) q[1];
barrier q, spare;
measure q -> c;
if (c == 2) x spare[0];
reset q[0];
