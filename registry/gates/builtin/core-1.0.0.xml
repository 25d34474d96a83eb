<?xml version="1.0" encoding="UTF-8"?>
<QIS xmlns="qis:1_1">
  <Identification><Agency>qisreg</Agency><ID>core</ID><Version>1.0.0</Version></Identification>
  <GateLibrary>
    <Identification><Agency>qisreg</Agency><ID>core</ID><Version>1.0.0</Version></Identification>
    <Name>Core gates</Name>
    <Description>The standard gates of QIS-XML, and textbook circuits for them.</Description>
    <Gate>
      <Identification><ID>H</ID></Identification>
      <Name>Hadamard</Name>
      <Description>Exchanges the computational basis with the basis of |+&gt; and |-&gt;.</Description>
      <Transformation size="1">
        <Multiplier r="0.7071067811865476"><Symbolic>1/sqrt(2)</Symbolic></Multiplier>
        <Cell row="1" col="1" r="1"/>
        <Cell row="1" col="2" r="1"/>
        <Cell row="2" col="1" r="1"/>
        <Cell row="2" col="2" r="-1"/>
      </Transformation>
    </Gate>
    <Gate>
      <Identification><ID>I</ID></Identification>
      <Name>Identity</Name>
      <Description>Leaves its qubit as it is.</Description>
      <Transformation size="1">
        <Cell row="1" col="1" r="1"/>
        <Cell row="2" col="2" r="1"/>
      </Transformation>
    </Gate>
    <Gate>
      <Identification><ID>X</ID></Identification>
      <Name>Pauli-X</Name>
      <Nickname>NOT</Nickname>
      <Description>Flips a bit.</Description>
      <Transformation size="1">
        <Cell row="1" col="2" r="1"/>
        <Cell row="2" col="1" r="1"/>
      </Transformation>
    </Gate>
    <Gate>
      <Identification><ID>Y</ID></Identification>
      <Name>Pauli-Y</Name>
      <Description>Flips a bit and its phase.</Description>
      <Transformation size="1">
        <Cell row="1" col="2" i="-1"/>
        <Cell row="2" col="1" i="1"/>
      </Transformation>
    </Gate>
    <Gate>
      <Identification><ID>Z</ID></Identification>
      <Name>Pauli-Z</Name>
      <Description>Flips the sign of |1&gt;.</Description>
      <Transformation size="1">
        <Cell row="1" col="1" r="1"/>
        <Cell row="2" col="2" r="-1"/>
      </Transformation>
    </Gate>
    <Gate>
      <Identification><ID>S</ID></Identification>
      <Name>Phase</Name>
      <Description>A quarter turn of the phase of |1&gt;: the square root of Z.</Description>
      <Transformation size="1">
        <Cell row="1" col="1" r="1"/>
        <Cell row="2" col="2" i="1"/>
      </Transformation>
    </Gate>
    <Gate>
      <Identification><ID>T</ID></Identification>
      <Name>π/8</Name>
      <Description>An eighth of a turn of the phase of |1&gt;: the square root of S.</Description>
      <Transformation size="1">
        <Cell row="1" col="1" r="1"/>
        <Cell row="2" col="2" r="0.7071067811865476" i="0.7071067811865476"><Symbolic>e^(i pi/4)</Symbolic></Cell>
      </Transformation>
    </Gate>
    <Gate>
      <Identification><ID>SHIFT</ID></Identification>
      <Name>Phase Shift</Name>
      <Description>Turns the phase of |1&gt; by theta whole turns.</Description>
      <Parameter><Name>theta</Name><Description>The angle in turns, so that 1/4 gives S.</Description></Parameter>
      <Transformation size="1">
        <Cell row="1" col="1" r="1"/>
        <Cell row="2" col="2"><Symbolic>e^(2 pi i theta)</Symbolic></Cell>
      </Transformation>
    </Gate>
    <Gate>
      <Identification><ID>SQRT-NOT</ID></Identification>
      <Name>Square Root of Not</Name>
      <Nickname>SX</Nickname>
      <Description>Applied twice, it is X.</Description>
      <Transformation size="1">
        <Multiplier r="0.5"><Symbolic>1/2</Symbolic></Multiplier>
        <Cell row="1" col="1" r="1" i="1"/>
        <Cell row="1" col="2" r="1" i="-1"/>
        <Cell row="2" col="1" r="1" i="-1"/>
        <Cell row="2" col="2" r="1" i="1"/>
      </Transformation>
    </Gate>
    <Gate>
      <Identification><ID>C-NOT</ID></Identification>
      <Name>Controlled-NOT</Name>
      <Nickname>CNOT</Nickname>
      <Nickname>CX</Nickname>
      <Description>Flips the target when the control is 1.</Description>
      <Input qubit="1"><Name>control</Name></Input>
      <Input qubit="2"><Name>target</Name></Input>
      <Transformation size="2">
        <Cell row="1" col="1" r="1"/>
        <Cell row="2" col="2" r="1"/>
        <Cell row="3" col="4" r="1"/>
        <Cell row="4" col="3" r="1"/>
      </Transformation>
    </Gate>
    <Gate>
      <Identification><ID>C-Z</ID></Identification>
      <Name>Controlled-Z</Name>
      <Nickname>CZ</Nickname>
      <Description>Flips the sign of |11&gt;.</Description>
      <Input qubit="1"><Name>control</Name></Input>
      <Input qubit="2"><Name>target</Name></Input>
      <Transformation size="2">
        <Cell row="1" col="1" r="1"/>
        <Cell row="2" col="2" r="1"/>
        <Cell row="3" col="3" r="1"/>
        <Cell row="4" col="4" r="-1"/>
      </Transformation>
    </Gate>
    <Gate>
      <Identification><ID>C-S</ID></Identification>
      <Name>Controlled Phase</Name>
      <Description>Applies S to the target when the control is 1.</Description>
      <Input qubit="1"><Name>control</Name></Input>
      <Input qubit="2"><Name>target</Name></Input>
      <Transformation size="2">
        <Cell row="1" col="1" r="1"/>
        <Cell row="2" col="2" r="1"/>
        <Cell row="3" col="3" r="1"/>
        <Cell row="4" col="4" i="1"/>
      </Transformation>
    </Gate>
    <Gate>
      <Identification><ID>C-T</ID></Identification>
      <Name>Controlled π/8</Name>
      <Description>Applies T to the target when the control is 1.</Description>
      <Input qubit="1"><Name>control</Name></Input>
      <Input qubit="2"><Name>target</Name></Input>
      <Transformation size="2">
        <Cell row="1" col="1" r="1"/>
        <Cell row="2" col="2" r="1"/>
        <Cell row="3" col="3" r="1"/>
        <Cell row="4" col="4" r="0.7071067811865476" i="0.7071067811865476"><Symbolic>e^(i pi/4)</Symbolic></Cell>
      </Transformation>
    </Gate>
    <Gate>
      <Identification><ID>SWAP</ID></Identification>
      <Name>Swap</Name>
      <Description>Exchanges two qubits.</Description>
      <Transformation size="2">
        <Cell row="1" col="1" r="1"/>
        <Cell row="2" col="3" r="1"/>
        <Cell row="3" col="2" r="1"/>
        <Cell row="4" col="4" r="1"/>
      </Transformation>
    </Gate>
    <Gate>
      <Identification><ID>TOFFOLI</ID></Identification>
      <Name>Toffoli</Name>
      <Nickname>CCNOT</Nickname>
      <Nickname>CCX</Nickname>
      <Description>Flips the target when both controls are 1.</Description>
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
        <Cell row="7" col="8" r="1"/>
        <Cell row="8" col="7" r="1"/>
      </Transformation>
    </Gate>
    <Gate>
      <Identification><ID>FREDKIN</ID></Identification>
      <Name>Fredkin</Name>
      <Nickname>CSWAP</Nickname>
      <Description>Exchanges the two targets when the control is 1.</Description>
      <Input qubit="1"><Name>control</Name></Input>
      <Input qubit="2"><Name>target 1</Name></Input>
      <Input qubit="3"><Name>target 2</Name></Input>
      <Transformation size="3">
        <Cell row="1" col="1" r="1"/>
        <Cell row="2" col="2" r="1"/>
        <Cell row="3" col="3" r="1"/>
        <Cell row="4" col="4" r="1"/>
        <Cell row="5" col="5" r="1"/>
        <Cell row="6" col="7" r="1"/>
        <Cell row="7" col="6" r="1"/>
        <Cell row="8" col="8" r="1"/>
      </Transformation>
    </Gate>
    <Gate>
      <Identification><ID>DEUTSCH</ID></Identification>
      <Name>Deutsch Gate</Name>
      <Description>Applies e^(i theta X) to the target when both controls are 1.</Description>
      <Input qubit="1"><Name>control 1</Name></Input>
      <Input qubit="2"><Name>control 2</Name></Input>
      <Input qubit="3"><Name>target</Name></Input>
      <Parameter><Name>theta</Name><Description>The angle in radians.</Description></Parameter>
      <Transformation size="3">
        <Cell row="1" col="1" r="1"/>
        <Cell row="2" col="2" r="1"/>
        <Cell row="3" col="3" r="1"/>
        <Cell row="4" col="4" r="1"/>
        <Cell row="5" col="5" r="1"/>
        <Cell row="6" col="6" r="1"/>
        <Cell row="7" col="7"><Symbolic>cos(theta)</Symbolic></Cell>
        <Cell row="7" col="8"><Symbolic>i sin(theta)</Symbolic></Cell>
        <Cell row="8" col="7"><Symbolic>i sin(theta)</Symbolic></Cell>
        <Cell row="8" col="8"><Symbolic>cos(theta)</Symbolic></Cell>
      </Transformation>
    </Gate>
  </GateLibrary>
  <CircuitLibrary>
    <Identification><Agency>qisreg</Agency><ID>core</ID><Version>1.0.0</Version></Identification>
    <Name>Core gates</Name>
    <Description>The standard gates of QIS-XML, and textbook circuits for them.</Description>
    <GateEquivalentCircuit>
      <GateReference><ID>X</ID></GateReference>
      <Circuit size="1">
        <Identification><ID>x-from-sqrt-not</ID></Identification>
        <Name>X from two square roots</Name>
        <Step>
          <Operation>
            <Map qubit="1" input="1"/>
            <GateRef><ID>SQRT-NOT</ID></GateRef>
          </Operation>
        </Step>
        <Step>
          <Operation>
            <Map qubit="1" input="1"/>
            <GateRef><ID>SQRT-NOT</ID></GateRef>
          </Operation>
        </Step>
      </Circuit>
    </GateEquivalentCircuit>
    <GateEquivalentCircuit Model="Clifford">
      <GateReference><ID>X</ID></GateReference>
      <Circuit size="1">
        <Identification><ID>x-from-z</ID></Identification>
        <Name>X from Z between Hadamards</Name>
        <Step>
          <Operation>
            <Map qubit="1" input="1"/>
            <GateRef><ID>H</ID></GateRef>
          </Operation>
        </Step>
        <Step>
          <Operation>
            <Map qubit="1" input="1"/>
            <GateRef><ID>Z</ID></GateRef>
          </Operation>
        </Step>
        <Step>
          <Operation>
            <Map qubit="1" input="1"/>
            <GateRef><ID>H</ID></GateRef>
          </Operation>
        </Step>
      </Circuit>
    </GateEquivalentCircuit>
    <GateEquivalentCircuit Model="Clifford">
      <GateReference><ID>Y</ID></GateReference>
      <Circuit size="1">
        <Identification><ID>y-from-x</ID></Identification>
        <Name>Y from X between phase gates</Name>
        <Step>
          <Operation reverse="true">
            <Map qubit="1" input="1"/>
            <GateRef><ID>S</ID></GateRef>
          </Operation>
        </Step>
        <Step>
          <Operation>
            <Map qubit="1" input="1"/>
            <GateRef><ID>X</ID></GateRef>
          </Operation>
        </Step>
        <Step>
          <Operation>
            <Map qubit="1" input="1"/>
            <GateRef><ID>S</ID></GateRef>
          </Operation>
        </Step>
      </Circuit>
    </GateEquivalentCircuit>
    <GateEquivalentCircuit Model="Clifford">
      <GateReference><ID>Z</ID></GateReference>
      <Circuit size="1">
        <Identification><ID>z-from-s</ID></Identification>
        <Name>Z from two phase gates</Name>
        <Step>
          <Operation>
            <Map qubit="1" input="1"/>
            <GateRef><ID>S</ID></GateRef>
          </Operation>
        </Step>
        <Step>
          <Operation>
            <Map qubit="1" input="1"/>
            <GateRef><ID>S</ID></GateRef>
          </Operation>
        </Step>
      </Circuit>
    </GateEquivalentCircuit>
    <GateEquivalentCircuit Model="Clifford+T">
      <GateReference><ID>S</ID></GateReference>
      <Circuit size="1">
        <Identification><ID>s-from-t</ID></Identification>
        <Name>S from two T gates</Name>
        <Step>
          <Operation>
            <Map qubit="1" input="1"/>
            <GateRef><ID>T</ID></GateRef>
          </Operation>
        </Step>
        <Step>
          <Operation>
            <Map qubit="1" input="1"/>
            <GateRef><ID>T</ID></GateRef>
          </Operation>
        </Step>
      </Circuit>
    </GateEquivalentCircuit>
    <GateEquivalentCircuit Model="Clifford">
      <GateReference><ID>SQRT-NOT</ID></GateReference>
      <Circuit size="1">
        <Identification><ID>sqrt-not-from-s</ID></Identification>
        <Name>Square root of NOT from S between Hadamards</Name>
        <Step>
          <Operation>
            <Map qubit="1" input="1"/>
            <GateRef><ID>H</ID></GateRef>
          </Operation>
        </Step>
        <Step>
          <Operation>
            <Map qubit="1" input="1"/>
            <GateRef><ID>S</ID></GateRef>
          </Operation>
        </Step>
        <Step>
          <Operation>
            <Map qubit="1" input="1"/>
            <GateRef><ID>H</ID></GateRef>
          </Operation>
        </Step>
      </Circuit>
    </GateEquivalentCircuit>
    <GateEquivalentCircuit Model="Clifford">
      <GateReference><ID>C-NOT</ID></GateReference>
      <Circuit size="2">
        <Identification><ID>c-not-from-c-z</ID></Identification>
        <Name>Controlled-NOT from controlled-Z</Name>
        <Step>
          <Operation>
            <Map qubit="2" input="1"/>
            <GateRef><ID>H</ID></GateRef>
          </Operation>
        </Step>
        <Step>
          <Operation>
            <Map qubit="1" input="1"/>
            <Map qubit="2" input="2"/>
            <GateRef><ID>C-Z</ID></GateRef>
          </Operation>
        </Step>
        <Step>
          <Operation>
            <Map qubit="2" input="1"/>
            <GateRef><ID>H</ID></GateRef>
          </Operation>
        </Step>
      </Circuit>
    </GateEquivalentCircuit>
    <GateEquivalentCircuit Model="Clifford">
      <GateReference><ID>C-Z</ID></GateReference>
      <Circuit size="2">
        <Identification><ID>c-z-from-c-not</ID></Identification>
        <Name>Controlled-Z from controlled-NOT</Name>
        <Step>
          <Operation>
            <Map qubit="2" input="1"/>
            <GateRef><ID>H</ID></GateRef>
          </Operation>
        </Step>
        <Step>
          <Operation>
            <Map qubit="1" input="1"/>
            <Map qubit="2" input="2"/>
            <GateRef><ID>C-NOT</ID></GateRef>
          </Operation>
        </Step>
        <Step>
          <Operation>
            <Map qubit="2" input="1"/>
            <GateRef><ID>H</ID></GateRef>
          </Operation>
        </Step>
      </Circuit>
    </GateEquivalentCircuit>
    <GateEquivalentCircuit Model="Clifford+T">
      <GateReference><ID>C-S</ID></GateReference>
      <Circuit size="2">
        <Identification><ID>c-s-from-clifford-t</ID></Identification>
        <Name>Controlled phase from controlled-NOT and T</Name>
        <Step>
          <Operation>
            <Map qubit="1" input="1"/>
            <GateRef><ID>T</ID></GateRef>
          </Operation>
          <Operation>
            <Map qubit="2" input="1"/>
            <GateRef><ID>T</ID></GateRef>
          </Operation>
        </Step>
        <Step>
          <Operation>
            <Map qubit="1" input="1"/>
            <Map qubit="2" input="2"/>
            <GateRef><ID>C-NOT</ID></GateRef>
          </Operation>
        </Step>
        <Step>
          <Operation reverse="true">
            <Map qubit="2" input="1"/>
            <GateRef><ID>T</ID></GateRef>
          </Operation>
        </Step>
        <Step>
          <Operation>
            <Map qubit="1" input="1"/>
            <Map qubit="2" input="2"/>
            <GateRef><ID>C-NOT</ID></GateRef>
          </Operation>
        </Step>
      </Circuit>
    </GateEquivalentCircuit>
    <GateEquivalentCircuit Model="Clifford">
      <GateReference><ID>SWAP</ID></GateReference>
      <Circuit size="2">
        <Identification><ID>swap-from-c-not</ID></Identification>
        <Name>Swap from three controlled-NOTs</Name>
        <Step>
          <Operation>
            <Map qubit="1" input="1"/>
            <Map qubit="2" input="2"/>
            <GateRef><ID>C-NOT</ID></GateRef>
          </Operation>
        </Step>
        <Step>
          <Operation>
            <Map qubit="2" input="1"/>
            <Map qubit="1" input="2"/>
            <GateRef><ID>C-NOT</ID></GateRef>
          </Operation>
        </Step>
        <Step>
          <Operation>
            <Map qubit="1" input="1"/>
            <Map qubit="2" input="2"/>
            <GateRef><ID>C-NOT</ID></GateRef>
          </Operation>
        </Step>
      </Circuit>
    </GateEquivalentCircuit>
    <GateEquivalentCircuit Model="Clifford+T">
      <GateReference><ID>TOFFOLI</ID></GateReference>
      <Circuit size="3">
        <Identification><ID>toffoli-from-clifford-t</ID></Identification>
        <Name>Toffoli from six controlled-NOTs and seven T gates</Name>
        <Step>
          <Operation>
            <Map qubit="3" input="1"/>
            <GateRef><ID>H</ID></GateRef>
          </Operation>
        </Step>
        <Step>
          <Operation>
            <Map qubit="2" input="1"/>
            <Map qubit="3" input="2"/>
            <GateRef><ID>C-NOT</ID></GateRef>
          </Operation>
        </Step>
        <Step>
          <Operation reverse="true">
            <Map qubit="3" input="1"/>
            <GateRef><ID>T</ID></GateRef>
          </Operation>
        </Step>
        <Step>
          <Operation>
            <Map qubit="1" input="1"/>
            <Map qubit="3" input="2"/>
            <GateRef><ID>C-NOT</ID></GateRef>
          </Operation>
        </Step>
        <Step>
          <Operation>
            <Map qubit="3" input="1"/>
            <GateRef><ID>T</ID></GateRef>
          </Operation>
        </Step>
        <Step>
          <Operation>
            <Map qubit="2" input="1"/>
            <Map qubit="3" input="2"/>
            <GateRef><ID>C-NOT</ID></GateRef>
          </Operation>
        </Step>
        <Step>
          <Operation reverse="true">
            <Map qubit="3" input="1"/>
            <GateRef><ID>T</ID></GateRef>
          </Operation>
        </Step>
        <Step>
          <Operation>
            <Map qubit="1" input="1"/>
            <Map qubit="3" input="2"/>
            <GateRef><ID>C-NOT</ID></GateRef>
          </Operation>
          <Operation>
            <Map qubit="2" input="1"/>
            <GateRef><ID>T</ID></GateRef>
          </Operation>
        </Step>
        <Step>
          <Operation>
            <Map qubit="3" input="1"/>
            <GateRef><ID>T</ID></GateRef>
          </Operation>
        </Step>
        <Step>
          <Operation>
            <Map qubit="3" input="1"/>
            <GateRef><ID>H</ID></GateRef>
          </Operation>
          <Operation>
            <Map qubit="1" input="1"/>
            <Map qubit="2" input="2"/>
            <GateRef><ID>C-NOT</ID></GateRef>
          </Operation>
        </Step>
        <Step>
          <Operation>
            <Map qubit="1" input="1"/>
            <GateRef><ID>T</ID></GateRef>
          </Operation>
          <Operation reverse="true">
            <Map qubit="2" input="1"/>
            <GateRef><ID>T</ID></GateRef>
          </Operation>
        </Step>
        <Step>
          <Operation>
            <Map qubit="1" input="1"/>
            <Map qubit="2" input="2"/>
            <GateRef><ID>C-NOT</ID></GateRef>
          </Operation>
        </Step>
      </Circuit>
    </GateEquivalentCircuit>
    <GateEquivalentCircuit>
      <GateReference><ID>FREDKIN</ID></GateReference>
      <Circuit size="3">
        <Identification><ID>fredkin-from-toffoli</ID></Identification>
        <Name>Fredkin from a Toffoli between controlled-NOTs</Name>
        <Step>
          <Operation>
            <Map qubit="3" input="1"/>
            <Map qubit="2" input="2"/>
            <GateRef><ID>C-NOT</ID></GateRef>
          </Operation>
        </Step>
        <Step>
          <Operation>
            <Map qubit="1" input="1"/>
            <Map qubit="2" input="2"/>
            <Map qubit="3" input="3"/>
            <GateRef><ID>TOFFOLI</ID></GateRef>
          </Operation>
        </Step>
        <Step>
          <Operation>
            <Map qubit="3" input="1"/>
            <Map qubit="2" input="2"/>
            <GateRef><ID>C-NOT</ID></GateRef>
          </Operation>
        </Step>
      </Circuit>
    </GateEquivalentCircuit>
  </CircuitLibrary>
</QIS>
