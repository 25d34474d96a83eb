// Schrödinger’s cat, in Windows-1252.
OPENQASM 2.0;
qreg q[3];
h q[0];
cx q[0], q[1];
cx q[1], q[2];
