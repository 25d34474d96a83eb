<?xml version="1.0" encoding="UTF-8"?>
<CircuitLibrary xmlns="qis:1_1">
  <Identification><ID>simon</ID></Identification>
  <Name>Simon's algorithm</Name>
  <Description>Simon's algorithm for n = 3, period 110.</Description>
  <Circuit size="3">
    <Identification><ID>B</ID></Identification>
    <Name>Equality test</Name>
    <Description>Flips c when a equals b.</Description>
    <Input qubit="1"><Name>a[0]</Name></Input>
    <Input qubit="2"><Name>b[0]</Name></Input>
    <Input qubit="3"><Name>c[0]</Name></Input>
    <Step>
      <Operation>
        <Map qubit="1" input="1"/>
        <Map qubit="2" input="2"/>
        <Map qubit="3" input="3"/>
        <GateRef><AgencyID>qisreg</AgencyID><ID>TOFFOLI</ID></GateRef>
      </Operation>
    </Step>
    <Step>
      <Operation>
        <Map qubit="1" input="1"/>
        <GateRef><AgencyID>qisreg</AgencyID><ID>X</ID></GateRef>
      </Operation>
      <Operation>
        <Map qubit="2" input="1"/>
        <GateRef><AgencyID>qisreg</AgencyID><ID>X</ID></GateRef>
      </Operation>
    </Step>
    <Step>
      <Operation>
        <Map qubit="1" input="1"/>
        <Map qubit="2" input="2"/>
        <Map qubit="3" input="3"/>
        <GateRef><AgencyID>qisreg</AgencyID><ID>TOFFOLI</ID></GateRef>
      </Operation>
    </Step>
    <Step>
      <Operation>
        <Map qubit="1" input="1"/>
        <GateRef><AgencyID>qisreg</AgencyID><ID>X</ID></GateRef>
      </Operation>
      <Operation>
        <Map qubit="2" input="1"/>
        <GateRef><AgencyID>qisreg</AgencyID><ID>X</ID></GateRef>
      </Operation>
    </Step>
  </Circuit>
  <Circuit size="6">
    <Identification><ID>simon</ID></Identification>
    <Name>Simon's algorithm</Name>
    <Description>Samples the numbers m for which m and the hidden period 110 share an even number of ones. Outcomes list m low bit first.</Description>
    <Input qubit="1"><Name>x[0]</Name></Input>
    <Input qubit="2"><Name>x[1]</Name></Input>
    <Input qubit="3"><Name>x[2]</Name></Input>
    <Input qubit="4"><Name>y[0]</Name></Input>
    <Input qubit="5"><Name>y[1]</Name></Input>
    <Input qubit="6"><Name>y[2]</Name></Input>
    <Step>
      <Operation>
        <Map qubit="1" input="1"/>
        <GateRef><AgencyID>qisreg</AgencyID><ID>H</ID></GateRef>
      </Operation>
      <Operation>
        <Map qubit="2" input="1"/>
        <GateRef><AgencyID>qisreg</AgencyID><ID>H</ID></GateRef>
      </Operation>
      <Operation>
        <Map qubit="3" input="1"/>
        <GateRef><AgencyID>qisreg</AgencyID><ID>H</ID></GateRef>
      </Operation>
    </Step>
    <Step>
      <Operation>
        <Map qubit="1" input="1"/>
        <Map qubit="5" input="2"/>
        <GateRef><AgencyID>qisreg</AgencyID><ID>C-NOT</ID></GateRef>
      </Operation>
    </Step>
    <Step>
      <Operation>
        <Map qubit="1" input="1"/>
        <Map qubit="6" input="2"/>
        <GateRef><AgencyID>qisreg</AgencyID><ID>C-NOT</ID></GateRef>
      </Operation>
    </Step>
    <Step>
      <Operation>
        <Map qubit="3" input="1"/>
        <Map qubit="2" input="2"/>
        <Map qubit="6" input="3"/>
        <CircuitRef><ID>B</ID></CircuitRef>
      </Operation>
      <Operation>
        <Map qubit="1" input="1"/>
        <GateRef><AgencyID>qisreg</AgencyID><ID>H</ID></GateRef>
      </Operation>
    </Step>
    <Step>
      <Operation>
        <Map qubit="2" input="1"/>
        <GateRef><AgencyID>qisreg</AgencyID><ID>H</ID></GateRef>
      </Operation>
      <Operation>
        <Map qubit="3" input="1"/>
        <GateRef><AgencyID>qisreg</AgencyID><ID>H</ID></GateRef>
      </Operation>
      <Operation>
        <Map qubit="1" input="1"/>
        <Measurement/>
        <ProprietaryData xmlns:x="urn:qisreg:extension:1" type="qisreg"><x:Bits>1</x:Bits></ProprietaryData>
      </Operation>
    </Step>
    <Step>
      <Operation>
        <Map qubit="2" input="1"/>
        <Measurement/>
        <ProprietaryData xmlns:x="urn:qisreg:extension:1" type="qisreg"><x:Bits>2</x:Bits></ProprietaryData>
      </Operation>
      <Operation>
        <Map qubit="3" input="1"/>
        <Measurement/>
        <ProprietaryData xmlns:x="urn:qisreg:extension:1" type="qisreg"><x:Bits>3</x:Bits></ProprietaryData>
      </Operation>
    </Step>
    <ProprietaryData xmlns:x="urn:qisreg:extension:1" type="qisreg"><x:BitRegister name="m" size="3"/><x:Claim kind="distribution">000: 0.25, 011: 0.25, 100: 0.25, 111: 0.25</x:Claim></ProprietaryData>
  </Circuit>
</CircuitLibrary>
