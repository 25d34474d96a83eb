<?xml version="1.0" encoding="UTF-8"?>
<GateLibrary xmlns="qis:1_1">
  <Identification><Agency>qisreg</Agency><ID>qasm</ID><Version>1.0.0</Version></Identification>
  <Name>OpenQASM gates</Name>
  <Description>The gates of OpenQASM's qelib1.inc and stdgates.inc, and Qiskit's usual additions, that the core library lacks.</Description>
  <Gate>
    <Identification><ID>RX</ID></Identification>
    <Name>X Rotation</Name>
    <Description>Rotates by theta about the X axis.</Description>
    <Parameter><Name>theta</Name><Description>The angle of rotation, in radians.</Description></Parameter>
    <Transformation size="1">
      <Cell row="1" col="1"><Symbolic>cos(theta/2)</Symbolic></Cell>
      <Cell row="1" col="2"><Symbolic>-i sin(theta/2)</Symbolic></Cell>
      <Cell row="2" col="1"><Symbolic>-i sin(theta/2)</Symbolic></Cell>
      <Cell row="2" col="2"><Symbolic>cos(theta/2)</Symbolic></Cell>
    </Transformation>
  </Gate>
  <Gate>
    <Identification><ID>RY</ID></Identification>
    <Name>Y Rotation</Name>
    <Description>Rotates by theta about the Y axis.</Description>
    <Parameter><Name>theta</Name><Description>The angle of rotation, in radians.</Description></Parameter>
    <Transformation size="1">
      <Cell row="1" col="1"><Symbolic>cos(theta/2)</Symbolic></Cell>
      <Cell row="1" col="2"><Symbolic>-sin(theta/2)</Symbolic></Cell>
      <Cell row="2" col="1"><Symbolic>sin(theta/2)</Symbolic></Cell>
      <Cell row="2" col="2"><Symbolic>cos(theta/2)</Symbolic></Cell>
    </Transformation>
  </Gate>
  <Gate>
    <Identification><ID>RZ</ID></Identification>
    <Name>Z Rotation</Name>
    <Description>Rotates by theta about the Z axis.</Description>
    <Parameter><Name>theta</Name><Description>The angle of rotation, in radians.</Description></Parameter>
    <Transformation size="1">
      <Cell row="1" col="1"><Symbolic>e^(-i theta/2)</Symbolic></Cell>
      <Cell row="2" col="2"><Symbolic>e^(i theta/2)</Symbolic></Cell>
    </Transformation>
  </Gate>
  <Gate>
    <Identification><ID>P</ID></Identification>
    <Name>Phase Rotation</Name>
    <Nickname>U1</Nickname>
    <Description>Turns the phase of |1&gt; by lambda radians.</Description>
    <Parameter><Name>lambda</Name><Description>The phase, in radians.</Description></Parameter>
    <Transformation size="1">
      <Cell row="1" col="1" r="1"/>
      <Cell row="2" col="2"><Symbolic>e^(i lambda)</Symbolic></Cell>
    </Transformation>
  </Gate>
  <Gate>
    <Identification><ID>R</ID></Identification>
    <Name>Equatorial Rotation</Name>
    <Description>Rotates by theta about the axis at angle phi from X towards Y.</Description>
    <Parameter><Name>theta</Name><Description>The angle of rotation, in radians.</Description></Parameter>
    <Parameter><Name>phi</Name><Description>The angle of the axis, in radians.</Description></Parameter>
    <Transformation size="1">
      <Cell row="1" col="1"><Symbolic>cos(theta/2)</Symbolic></Cell>
      <Cell row="1" col="2"><Symbolic>-i e^(-i phi) sin(theta/2)</Symbolic></Cell>
      <Cell row="2" col="1"><Symbolic>-i e^(i phi) sin(theta/2)</Symbolic></Cell>
      <Cell row="2" col="2"><Symbolic>cos(theta/2)</Symbolic></Cell>
    </Transformation>
  </Gate>
  <Gate>
    <Identification><ID>U2</ID></Identification>
    <Name>Quarter Rotation</Name>
    <Description>U with theta at a quarter turn.</Description>
    <Parameter><Name>phi</Name><Description>The phase applied after the rotation, in radians.</Description></Parameter>
    <Parameter><Name>lambda</Name><Description>The phase applied before the rotation, in radians.</Description></Parameter>
    <Transformation size="1">
      <Multiplier r="0.7071067811865476"><Symbolic>1/sqrt(2)</Symbolic></Multiplier>
      <Cell row="1" col="1" r="1"/>
      <Cell row="1" col="2"><Symbolic>-e^(i lambda)</Symbolic></Cell>
      <Cell row="2" col="1"><Symbolic>e^(i phi)</Symbolic></Cell>
      <Cell row="2" col="2"><Symbolic>e^(i (phi + lambda))</Symbolic></Cell>
    </Transformation>
  </Gate>
  <Gate>
    <Identification><ID>U</ID></Identification>
    <Name>General Rotation</Name>
    <Nickname>U3</Nickname>
    <Description>Any one-qubit gate, up to global phase, by its Euler angles.</Description>
    <Parameter><Name>theta</Name><Description>The angle of rotation, in radians.</Description></Parameter>
    <Parameter><Name>phi</Name><Description>The phase applied after the rotation, in radians.</Description></Parameter>
    <Parameter><Name>lambda</Name><Description>The phase applied before the rotation, in radians.</Description></Parameter>
    <Transformation size="1">
      <Cell row="1" col="1"><Symbolic>cos(theta/2)</Symbolic></Cell>
      <Cell row="1" col="2"><Symbolic>-e^(i lambda) sin(theta/2)</Symbolic></Cell>
      <Cell row="2" col="1"><Symbolic>e^(i phi) sin(theta/2)</Symbolic></Cell>
      <Cell row="2" col="2"><Symbolic>e^(i (phi + lambda)) cos(theta/2)</Symbolic></Cell>
    </Transformation>
  </Gate>
  <Gate>
    <Identification><ID>GPHASE</ID></Identification>
    <Name>Global Phase</Name>
    <Description>Turns the phase of the whole state, whichever qubit it is applied to.</Description>
    <Parameter><Name>gamma</Name><Description>The overall phase, in radians.</Description></Parameter>
    <Transformation size="1">
      <Cell row="1" col="1"><Symbolic>e^(i gamma)</Symbolic></Cell>
      <Cell row="2" col="2"><Symbolic>e^(i gamma)</Symbolic></Cell>
    </Transformation>
  </Gate>
  <Gate>
    <Identification><ID>C-Y</ID></Identification>
    <Name>Controlled-Y</Name>
    <Nickname>CY</Nickname>
    <Description>Applies Y to the target when the control is 1.</Description>
    <Input qubit="1"><Name>control</Name></Input>
    <Input qubit="2"><Name>target</Name></Input>
    <Transformation size="2">
      <Cell row="1" col="1" r="1"/>
      <Cell row="2" col="2" r="1"/>
      <Cell row="3" col="4" i="-1"/>
      <Cell row="4" col="3" i="1"/>
    </Transformation>
  </Gate>
  <Gate>
    <Identification><ID>C-H</ID></Identification>
    <Name>Controlled Hadamard</Name>
    <Nickname>CH</Nickname>
    <Description>Applies H to the target when the control is 1.</Description>
    <Input qubit="1"><Name>control</Name></Input>
    <Input qubit="2"><Name>target</Name></Input>
    <Transformation size="2">
      <Cell row="1" col="1" r="1"/>
      <Cell row="2" col="2" r="1"/>
      <Cell row="3" col="3" r="0.7071067811865476"><Symbolic>1/sqrt(2)</Symbolic></Cell>
      <Cell row="3" col="4" r="0.7071067811865476"><Symbolic>1/sqrt(2)</Symbolic></Cell>
      <Cell row="4" col="3" r="0.7071067811865476"><Symbolic>1/sqrt(2)</Symbolic></Cell>
      <Cell row="4" col="4" r="-0.7071067811865476"><Symbolic>-1/sqrt(2)</Symbolic></Cell>
    </Transformation>
  </Gate>
  <Gate>
    <Identification><ID>C-SX</ID></Identification>
    <Name>Controlled Square Root of Not</Name>
    <Nickname>CSX</Nickname>
    <Description>Applies SQRT-NOT to the target when the control is 1.</Description>
    <Input qubit="1"><Name>control</Name></Input>
    <Input qubit="2"><Name>target</Name></Input>
    <Transformation size="2">
      <Cell row="1" col="1" r="1"/>
      <Cell row="2" col="2" r="1"/>
      <Cell row="3" col="3" r="0.5" i="0.5"/>
      <Cell row="3" col="4" r="0.5" i="-0.5"/>
      <Cell row="4" col="3" r="0.5" i="-0.5"/>
      <Cell row="4" col="4" r="0.5" i="0.5"/>
    </Transformation>
  </Gate>
  <Gate>
    <Identification><ID>C-P</ID></Identification>
    <Name>Controlled Phase Rotation</Name>
    <Nickname>CP</Nickname>
    <Nickname>CU1</Nickname>
    <Description>Turns the phase of |11&gt; by lambda radians.</Description>
    <Input qubit="1"><Name>control</Name></Input>
    <Input qubit="2"><Name>target</Name></Input>
    <Parameter><Name>lambda</Name><Description>The phase, in radians.</Description></Parameter>
    <Transformation size="2">
      <Cell row="1" col="1" r="1"/>
      <Cell row="2" col="2" r="1"/>
      <Cell row="3" col="3" r="1"/>
      <Cell row="4" col="4"><Symbolic>e^(i lambda)</Symbolic></Cell>
    </Transformation>
  </Gate>
  <Gate>
    <Identification><ID>C-RX</ID></Identification>
    <Name>Controlled X Rotation</Name>
    <Nickname>CRX</Nickname>
    <Description>Applies RX to the target when the control is 1.</Description>
    <Input qubit="1"><Name>control</Name></Input>
    <Input qubit="2"><Name>target</Name></Input>
    <Parameter><Name>theta</Name><Description>The angle of rotation, in radians.</Description></Parameter>
    <Transformation size="2">
      <Cell row="1" col="1" r="1"/>
      <Cell row="2" col="2" r="1"/>
      <Cell row="3" col="3"><Symbolic>cos(theta/2)</Symbolic></Cell>
      <Cell row="3" col="4"><Symbolic>-i sin(theta/2)</Symbolic></Cell>
      <Cell row="4" col="3"><Symbolic>-i sin(theta/2)</Symbolic></Cell>
      <Cell row="4" col="4"><Symbolic>cos(theta/2)</Symbolic></Cell>
    </Transformation>
  </Gate>
  <Gate>
    <Identification><ID>C-RY</ID></Identification>
    <Name>Controlled Y Rotation</Name>
    <Nickname>CRY</Nickname>
    <Description>Applies RY to the target when the control is 1.</Description>
    <Input qubit="1"><Name>control</Name></Input>
    <Input qubit="2"><Name>target</Name></Input>
    <Parameter><Name>theta</Name><Description>The angle of rotation, in radians.</Description></Parameter>
    <Transformation size="2">
      <Cell row="1" col="1" r="1"/>
      <Cell row="2" col="2" r="1"/>
      <Cell row="3" col="3"><Symbolic>cos(theta/2)</Symbolic></Cell>
      <Cell row="3" col="4"><Symbolic>-sin(theta/2)</Symbolic></Cell>
      <Cell row="4" col="3"><Symbolic>sin(theta/2)</Symbolic></Cell>
      <Cell row="4" col="4"><Symbolic>cos(theta/2)</Symbolic></Cell>
    </Transformation>
  </Gate>
  <Gate>
    <Identification><ID>C-RZ</ID></Identification>
    <Name>Controlled Z Rotation</Name>
    <Nickname>CRZ</Nickname>
    <Description>Applies RZ to the target when the control is 1.</Description>
    <Input qubit="1"><Name>control</Name></Input>
    <Input qubit="2"><Name>target</Name></Input>
    <Parameter><Name>theta</Name><Description>The angle of rotation, in radians.</Description></Parameter>
    <Transformation size="2">
      <Cell row="1" col="1" r="1"/>
      <Cell row="2" col="2" r="1"/>
      <Cell row="3" col="3"><Symbolic>e^(-i theta/2)</Symbolic></Cell>
      <Cell row="4" col="4"><Symbolic>e^(i theta/2)</Symbolic></Cell>
    </Transformation>
  </Gate>
  <Gate>
    <Identification><ID>C-U3</ID></Identification>
    <Name>Controlled General Rotation</Name>
    <Nickname>CU3</Nickname>
    <Description>Applies U to the target when the control is 1.</Description>
    <Input qubit="1"><Name>control</Name></Input>
    <Input qubit="2"><Name>target</Name></Input>
    <Parameter><Name>theta</Name><Description>The angle of rotation, in radians.</Description></Parameter>
    <Parameter><Name>phi</Name><Description>The phase applied after the rotation, in radians.</Description></Parameter>
    <Parameter><Name>lambda</Name><Description>The phase applied before the rotation, in radians.</Description></Parameter>
    <Transformation size="2">
      <Cell row="1" col="1" r="1"/>
      <Cell row="2" col="2" r="1"/>
      <Cell row="3" col="3"><Symbolic>cos(theta/2)</Symbolic></Cell>
      <Cell row="3" col="4"><Symbolic>-e^(i lambda) sin(theta/2)</Symbolic></Cell>
      <Cell row="4" col="3"><Symbolic>e^(i phi) sin(theta/2)</Symbolic></Cell>
      <Cell row="4" col="4"><Symbolic>e^(i (phi + lambda)) cos(theta/2)</Symbolic></Cell>
    </Transformation>
  </Gate>
  <Gate>
    <Identification><ID>C-U</ID></Identification>
    <Name>Controlled Unitary</Name>
    <Nickname>CU</Nickname>
    <Description>Applies U and the phase gamma to the target when the control is 1.</Description>
    <Input qubit="1"><Name>control</Name></Input>
    <Input qubit="2"><Name>target</Name></Input>
    <Parameter><Name>theta</Name><Description>The angle of rotation, in radians.</Description></Parameter>
    <Parameter><Name>phi</Name><Description>The phase applied after the rotation, in radians.</Description></Parameter>
    <Parameter><Name>lambda</Name><Description>The phase applied before the rotation, in radians.</Description></Parameter>
    <Parameter><Name>gamma</Name><Description>The phase of the target's gate, in radians.</Description></Parameter>
    <Transformation size="2">
      <Cell row="1" col="1" r="1"/>
      <Cell row="2" col="2" r="1"/>
      <Cell row="3" col="3"><Symbolic>e^(i gamma) cos(theta/2)</Symbolic></Cell>
      <Cell row="3" col="4"><Symbolic>-e^(i (gamma + lambda)) sin(theta/2)</Symbolic></Cell>
      <Cell row="4" col="3"><Symbolic>e^(i (gamma + phi)) sin(theta/2)</Symbolic></Cell>
      <Cell row="4" col="4"><Symbolic>e^(i (gamma + phi + lambda)) cos(theta/2)</Symbolic></Cell>
    </Transformation>
  </Gate>
  <Gate>
    <Identification><ID>RXX</ID></Identification>
    <Name>XX Rotation</Name>
    <Description>Rotates two qubits by theta about XX.</Description>
    <Parameter><Name>theta</Name><Description>The angle of rotation, in radians.</Description></Parameter>
    <Transformation size="2">
      <Cell row="1" col="1"><Symbolic>cos(theta/2)</Symbolic></Cell>
      <Cell row="1" col="4"><Symbolic>-i sin(theta/2)</Symbolic></Cell>
      <Cell row="2" col="2"><Symbolic>cos(theta/2)</Symbolic></Cell>
      <Cell row="2" col="3"><Symbolic>-i sin(theta/2)</Symbolic></Cell>
      <Cell row="3" col="2"><Symbolic>-i sin(theta/2)</Symbolic></Cell>
      <Cell row="3" col="3"><Symbolic>cos(theta/2)</Symbolic></Cell>
      <Cell row="4" col="1"><Symbolic>-i sin(theta/2)</Symbolic></Cell>
      <Cell row="4" col="4"><Symbolic>cos(theta/2)</Symbolic></Cell>
    </Transformation>
  </Gate>
  <Gate>
    <Identification><ID>RYY</ID></Identification>
    <Name>YY Rotation</Name>
    <Description>Rotates two qubits by theta about YY.</Description>
    <Parameter><Name>theta</Name><Description>The angle of rotation, in radians.</Description></Parameter>
    <Transformation size="2">
      <Cell row="1" col="1"><Symbolic>cos(theta/2)</Symbolic></Cell>
      <Cell row="1" col="4"><Symbolic>i sin(theta/2)</Symbolic></Cell>
      <Cell row="2" col="2"><Symbolic>cos(theta/2)</Symbolic></Cell>
      <Cell row="2" col="3"><Symbolic>-i sin(theta/2)</Symbolic></Cell>
      <Cell row="3" col="2"><Symbolic>-i sin(theta/2)</Symbolic></Cell>
      <Cell row="3" col="3"><Symbolic>cos(theta/2)</Symbolic></Cell>
      <Cell row="4" col="1"><Symbolic>i sin(theta/2)</Symbolic></Cell>
      <Cell row="4" col="4"><Symbolic>cos(theta/2)</Symbolic></Cell>
    </Transformation>
  </Gate>
  <Gate>
    <Identification><ID>RZZ</ID></Identification>
    <Name>ZZ Rotation</Name>
    <Description>Rotates two qubits by theta about ZZ.</Description>
    <Parameter><Name>theta</Name><Description>The angle of rotation, in radians.</Description></Parameter>
    <Transformation size="2">
      <Cell row="1" col="1"><Symbolic>e^(-i theta/2)</Symbolic></Cell>
      <Cell row="2" col="2"><Symbolic>e^(i theta/2)</Symbolic></Cell>
      <Cell row="3" col="3"><Symbolic>e^(i theta/2)</Symbolic></Cell>
      <Cell row="4" col="4"><Symbolic>e^(-i theta/2)</Symbolic></Cell>
    </Transformation>
  </Gate>
  <Gate>
    <Identification><ID>RZX</ID></Identification>
    <Name>ZX Rotation</Name>
    <Description>Rotates by theta about Z on the first qubit and X on the second.</Description>
    <Parameter><Name>theta</Name><Description>The angle of rotation, in radians.</Description></Parameter>
    <Transformation size="2">
      <Cell row="1" col="1"><Symbolic>cos(theta/2)</Symbolic></Cell>
      <Cell row="1" col="2"><Symbolic>-i sin(theta/2)</Symbolic></Cell>
      <Cell row="2" col="1"><Symbolic>-i sin(theta/2)</Symbolic></Cell>
      <Cell row="2" col="2"><Symbolic>cos(theta/2)</Symbolic></Cell>
      <Cell row="3" col="3"><Symbolic>cos(theta/2)</Symbolic></Cell>
      <Cell row="3" col="4"><Symbolic>i sin(theta/2)</Symbolic></Cell>
      <Cell row="4" col="3"><Symbolic>i sin(theta/2)</Symbolic></Cell>
      <Cell row="4" col="4"><Symbolic>cos(theta/2)</Symbolic></Cell>
    </Transformation>
  </Gate>
  <Gate>
    <Identification><ID>ISWAP</ID></Identification>
    <Name>Imaginary Swap</Name>
    <Description>Exchanges two qubits, and multiplies |01&gt; and |10&gt; by i.</Description>
    <Transformation size="2">
      <Cell row="1" col="1" r="1"/>
      <Cell row="2" col="3" i="1"/>
      <Cell row="3" col="2" i="1"/>
      <Cell row="4" col="4" r="1"/>
    </Transformation>
  </Gate>
  <Gate>
    <Identification><ID>DCX</ID></Identification>
    <Name>Double Controlled-NOT</Name>
    <Description>A controlled-NOT from the first qubit, then one from the second.</Description>
    <Transformation size="2">
      <Cell row="1" col="1" r="1"/>
      <Cell row="2" col="3" r="1"/>
      <Cell row="3" col="4" r="1"/>
      <Cell row="4" col="2" r="1"/>
    </Transformation>
  </Gate>
  <Gate>
    <Identification><ID>ECR</ID></Identification>
    <Name>Echoed Cross-Resonance</Name>
    <Description>RZX by an eighth of a turn, X on the first qubit, then the reverse rotation.</Description>
    <Transformation size="2">
      <Multiplier r="0.7071067811865476"><Symbolic>1/sqrt(2)</Symbolic></Multiplier>
      <Cell row="1" col="3" r="1"/>
      <Cell row="1" col="4" i="1"/>
      <Cell row="2" col="3" i="1"/>
      <Cell row="2" col="4" r="1"/>
      <Cell row="3" col="1" r="1"/>
      <Cell row="3" col="2" i="-1"/>
      <Cell row="4" col="1" i="-1"/>
      <Cell row="4" col="2" r="1"/>
    </Transformation>
  </Gate>
  <Gate>
    <Identification><ID>CCZ</ID></Identification>
    <Name>Doubly Controlled Z</Name>
    <Description>Flips the sign of |111&gt;.</Description>
    <Input qubit="1"><Name>control 1</Name></Input>
    <Input qubit="2"><Name>control 2</Name></Input>
    <Input qubit="3"><Name>target</Name></Input>
    <Transformation size="3">
      <Cell row="1" col="1" r="1"/>
      <Cell row="2" col="2" r="1"/>
      <Cell row="3" col="3" r="1"/>
      <Cell row="4" col="4" r="1"/>
      <Cell row="5" col="5" r="1"/>
      <Cell row="6" col="6" r="1"/>
      <Cell row="7" col="7" r="1"/>
      <Cell row="8" col="8" r="-1"/>
    </Transformation>
  </Gate>
  <Gate>
    <Identification><ID>RCCX</ID></Identification>
    <Name>Relative-Phase Toffoli</Name>
    <Nickname>Margolus</Nickname>
    <Description>TOFFOLI but for the phases of three basis states, which makes it cheaper.</Description>
    <Input qubit="1"><Name>control 1</Name></Input>
    <Input qubit="2"><Name>control 2</Name></Input>
    <Input qubit="3"><Name>target</Name></Input>
    <Transformation size="3">
      <Cell row="1" col="1" r="1"/>
      <Cell row="2" col="2" r="1"/>
      <Cell row="3" col="3" r="1"/>
      <Cell row="4" col="4" r="1"/>
      <Cell row="5" col="5" r="1"/>
      <Cell row="6" col="6" r="-1"/>
      <Cell row="7" col="8" i="-1"/>
      <Cell row="8" col="7" i="1"/>
    </Transformation>
  </Gate>
  <Gate>
    <Identification><ID>RC3X</ID></Identification>
    <Name>Relative-Phase Triply Controlled NOT</Name>
    <Nickname>RCCCX</Nickname>
    <Description>C3X but for the phases of three basis states, which makes it cheaper.</Description>
    <Input qubit="1"><Name>control 1</Name></Input>
    <Input qubit="2"><Name>control 2</Name></Input>
    <Input qubit="3"><Name>control 3</Name></Input>
    <Input qubit="4"><Name>target</Name></Input>
    <Transformation size="4">
      <Cell row="1" col="1" r="1"/>
      <Cell row="2" col="2" r="1"/>
      <Cell row="3" col="3" r="1"/>
      <Cell row="4" col="4" r="1"/>
      <Cell row="5" col="5" r="1"/>
      <Cell row="6" col="6" r="1"/>
      <Cell row="7" col="7" r="1"/>
      <Cell row="8" col="8" r="1"/>
      <Cell row="9" col="9" r="1"/>
      <Cell row="10" col="10" r="1"/>
      <Cell row="11" col="11" r="1"/>
      <Cell row="12" col="12" r="1"/>
      <Cell row="13" col="13" i="1"/>
      <Cell row="14" col="14" i="-1"/>
      <Cell row="15" col="16" r="1"/>
      <Cell row="16" col="15" r="-1"/>
    </Transformation>
  </Gate>
  <Gate>
    <Identification><ID>C3X</ID></Identification>
    <Name>Triply Controlled NOT</Name>
    <Description>Flips the target when all three controls are 1.</Description>
    <Input qubit="1"><Name>control 1</Name></Input>
    <Input qubit="2"><Name>control 2</Name></Input>
    <Input qubit="3"><Name>control 3</Name></Input>
    <Input qubit="4"><Name>target</Name></Input>
    <Transformation size="4">
      <Cell row="1" col="1" r="1"/>
      <Cell row="2" col="2" r="1"/>
      <Cell row="3" col="3" r="1"/>
      <Cell row="4" col="4" r="1"/>
      <Cell row="5" col="5" r="1"/>
      <Cell row="6" col="6" r="1"/>
      <Cell row="7" col="7" r="1"/>
      <Cell row="8" col="8" r="1"/>
      <Cell row="9" col="9" r="1"/>
      <Cell row="10" col="10" r="1"/>
      <Cell row="11" col="11" r="1"/>
      <Cell row="12" col="12" r="1"/>
      <Cell row="13" col="13" r="1"/>
      <Cell row="14" col="14" r="1"/>
      <Cell row="15" col="16" r="1"/>
      <Cell row="16" col="15" r="1"/>
    </Transformation>
  </Gate>
  <Gate>
    <Identification><ID>C3SX</ID></Identification>
    <Name>Triply Controlled Square Root of Not</Name>
    <Nickname>C3SQRTX</Nickname>
    <Description>Applies SQRT-NOT to the target when all three controls are 1.</Description>
    <Input qubit="1"><Name>control 1</Name></Input>
    <Input qubit="2"><Name>control 2</Name></Input>
    <Input qubit="3"><Name>control 3</Name></Input>
    <Input qubit="4"><Name>target</Name></Input>
    <Transformation size="4">
      <Cell row="1" col="1" r="1"/>
      <Cell row="2" col="2" r="1"/>
      <Cell row="3" col="3" r="1"/>
      <Cell row="4" col="4" r="1"/>
      <Cell row="5" col="5" r="1"/>
      <Cell row="6" col="6" r="1"/>
      <Cell row="7" col="7" r="1"/>
      <Cell row="8" col="8" r="1"/>
      <Cell row="9" col="9" r="1"/>
      <Cell row="10" col="10" r="1"/>
      <Cell row="11" col="11" r="1"/>
      <Cell row="12" col="12" r="1"/>
      <Cell row="13" col="13" r="1"/>
      <Cell row="14" col="14" r="1"/>
      <Cell row="15" col="15" r="0.5" i="0.5"/>
      <Cell row="15" col="16" r="0.5" i="-0.5"/>
      <Cell row="16" col="15" r="0.5" i="-0.5"/>
      <Cell row="16" col="16" r="0.5" i="0.5"/>
    </Transformation>
  </Gate>
  <Gate>
    <Identification><ID>C4X</ID></Identification>
    <Name>Quadruply Controlled NOT</Name>
    <Description>Flips the target when all four controls are 1.</Description>
    <Input qubit="1"><Name>control 1</Name></Input>
    <Input qubit="2"><Name>control 2</Name></Input>
    <Input qubit="3"><Name>control 3</Name></Input>
    <Input qubit="4"><Name>control 4</Name></Input>
    <Input qubit="5"><Name>target</Name></Input>
    <Transformation size="5">
      <Cell row="1" col="1" r="1"/>
      <Cell row="2" col="2" r="1"/>
      <Cell row="3" col="3" r="1"/>
      <Cell row="4" col="4" r="1"/>
      <Cell row="5" col="5" r="1"/>
      <Cell row="6" col="6" r="1"/>
      <Cell row="7" col="7" r="1"/>
      <Cell row="8" col="8" r="1"/>
      <Cell row="9" col="9" r="1"/>
      <Cell row="10" col="10" r="1"/>
      <Cell row="11" col="11" r="1"/>
      <Cell row="12" col="12" r="1"/>
      <Cell row="13" col="13" r="1"/>
      <Cell row="14" col="14" r="1"/>
      <Cell row="15" col="15" r="1"/>
      <Cell row="16" col="16" r="1"/>
      <Cell row="17" col="17" r="1"/>
      <Cell row="18" col="18" r="1"/>
      <Cell row="19" col="19" r="1"/>
      <Cell row="20" col="20" r="1"/>
      <Cell row="21" col="21" r="1"/>
      <Cell row="22" col="22" r="1"/>
      <Cell row="23" col="23" r="1"/>
      <Cell row="24" col="24" r="1"/>
      <Cell row="25" col="25" r="1"/>
      <Cell row="26" col="26" r="1"/>
      <Cell row="27" col="27" r="1"/>
      <Cell row="28" col="28" r="1"/>
      <Cell row="29" col="29" r="1"/>
      <Cell row="30" col="30" r="1"/>
      <Cell row="31" col="32" r="1"/>
      <Cell row="32" col="31" r="1"/>
    </Transformation>
  </Gate>
</GateLibrary>
