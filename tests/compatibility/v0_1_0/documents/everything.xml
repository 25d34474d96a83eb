<?xml version="1.0" encoding="UTF-8"?>
<QIS xmlns="qis:1_1" xmlns:lab="urn:example:lab">
  <Identification>
    <URN>urn:qis:acme:everything:1.2</URN>
    <UserID context="shelf" type="number"/>
  </Identification>
  <GateLibrary>
    <Identification><Version>2</Version><ID>gates</ID><VersionDescription>Second</VersionDescription></Identification>
    <Name>Gates &amp; &lt;more&gt;</Name>
    <Description>Two
lines</Description>
    <Gate>
      <Identification><ID>turn</ID><Agency>other</Agency><Version>3.1</Version></Identification>
      <Name>Turn</Name>
      <Nickname>t</Nickname>
      <Nickname>"u"</Nickname>
      <Description>About Z</Description>
      <Input qubit="1"><Name>in</Name><Description>Any</Description></Input>
      <Output><Name>out</Name></Output>
      <Parameter><Name>θ</Name><Description>Angle</Description><Value r="0.25"/></Parameter>
      <Transformation size="1">
        <Multiplier i="1"><Symbolic syntax="tex">i</Symbolic></Multiplier>
        <Cell row="1" col="1" r="1" i="0"/>
        <Cell row="2" col="2"><Symbolic syntax="tool">mine()</Symbolic><Symbolic>e^(iθ)</Symbolic></Cell>
      </Transformation>
      <Image format="png" width="10" height="20">turn.png</Image>
      <ProprietaryData type="lab" lab:unit="ns">
        <lab:pulse length="20">a <b xmlns="">bold</b> <lab:word/> here</lab:pulse>
      </ProprietaryData>
    </Gate>
  </GateLibrary>
  <GateLibraryRef><AgencyID>qisreg</AgencyID><ID>qasm</ID></GateLibraryRef>
  <CircuitLibrary>
    <Identification><ID>circuits</ID></Identification>
    <GateEquivalentCircuit Model="Clifford">
      <GateReference><URN>urn:qis:qisreg:core:1.0.0:X</URN></GateReference>
      <Map qubit="1" input="1" value="yes"/>
      <Map qubit="2" input="1"/>
      <Circuit size="2">
        <Step><Operation><Map qubit="1" input="1"/><Map qubit="2" input="2"/><GateRef><ID>C-NOT</ID></GateRef></Operation></Step>
      </Circuit>
    </GateEquivalentCircuit>
    <Circuit size="2">
      <Identification><ID>pair</ID></Identification>
      <Step>
        <Description>First</Description>
        <Operation reverse="yes">
          <Map qubit="1" input="1"/>
          <GateRef><ID>turn</ID><Version>3.1</Version><LibraryReference><ID>gates</ID></LibraryReference></GateRef>
          <ProprietaryData type="qisreg"><Argument xmlns="urn:qisreg:extension:1">2 a</Argument></ProprietaryData>
          <ProprietaryData type="note">keep</ProprietaryData>
        </Operation>
        <Operation><Map qubit="2" input="1"/><GateRef><ID>RX</ID></GateRef>
          <ProprietaryData type="qisreg"><Argument xmlns="urn:qisreg:extension:1">pi</Argument></ProprietaryData>
        </Operation>
        <ProprietaryData type="timing"/>
      </Step>
      <Step><Operation><Map qubit="1" input="1"/><Measurement/></Operation></Step>
      <ProprietaryData type="qisreg" xmlns:x="urn:qisreg:extension:1">
        <x:Parameter><x:Name>a</x:Name><x:Value r="1"/></x:Parameter>
        <x:Claim kind="distribution">01: 1</x:Claim>
      </ProprietaryData>
    </Circuit>
  </CircuitLibrary>
  <ProgramLibrary>
    <Identification><ID>programs</ID></Identification>
    <Program>
      <Memory size="3">
        <Identification><ID>all</ID></Identification>
        <Name>All</Name>
        <Prepare reset="true"/>
        <Qubit index="3"><Zero r="0.6"/><One i="0.8"/></Qubit>
      </Memory>
      <Register size="2">
        <Identification><ID>low</ID></Identification>
        <MemoryReference><ID>all</ID></MemoryReference>
        <QubitRange><StartQubit>1</StartQubit><EndQubit>2</EndQubit></QubitRange>
      </Register>
      <Execute><RegisterRef><ID>low</ID></RegisterRef><CircuitRef URI="#pair"/></Execute>
      <Execute>
        <Program>
          <Memory size="3"/>
          <Execute><Circuit size="3"><Step><Operation><Map qubit="1" input="1"/><GateRef><ID>H</ID></GateRef></Operation></Step></Circuit></Execute>
        </Program>
      </Execute>
      <Measure><Register size="3"><QubitIndex>3</QubitIndex><RegisterReference><ID>low</ID></RegisterReference></Register></Measure>
    </Program>
  </ProgramLibrary>
</QIS>
