<CircuitLibrary xmlns="qis:1_1" xmlns:x="urn:qisreg:extension:1">
  <Identification><ID>references</ID></Identification>
  <Circuit size="1">
    <Identification><ID>every_way</ID></Identification>
    <Description>Narrows a reference in every way.</Description>
    <Step><Operation><Map qubit="1" input="1"/><GateRef><ID>EIGHTH</ID></GateRef></Operation></Step>
    <Step><Operation><Map qubit="1" input="1"/><GateRef><ID>QUARTER</ID><Version>1.0</Version></GateRef></Operation></Step>
    <Step><Operation><Map qubit="1" input="1"/><GateRef><ID>QUARTER</ID><LibraryID>phases</LibraryID><Version>1.*</Version></GateRef></Operation></Step>
    <Step><Operation><Map qubit="1" input="1"/><GateRef><ID>FLIP</ID><AgencyID>partner</AgencyID></GateRef></Operation></Step>
    <Step><Operation><Map qubit="1" input="1"/><CircuitRef><URN>urn:qis:acme:prototype:1.0.0:half</URN></CircuitRef></Operation></Step>
    <Step><Operation><Map qubit="1" input="1"/><CircuitRef URI="linked.xml#plus"/></Operation></Step>
  </Circuit>
  <Circuit size="2">
    <Identification><ID>true_claims</ID></Identification>
    <Step><Operation><Map qubit="1" input="1"/><Map qubit="2" input="2"/><GateRef><ID>C-NOT</ID></GateRef></Operation></Step>
    <ProprietaryData type="qisreg">
      <x:Claim kind="function">[2] ^= [1]</x:Claim>
      <x:Claim kind="table">10 -> 11, 11 -> 10</x:Claim>
      <x:Claim kind="equivalence">C-NOT</x:Claim>
    </ProprietaryData>
  </Circuit>
  <Circuit size="2">
    <Identification><ID>false_claim</ID></Identification>
    <Step><Operation><Map qubit="1" input="1"/><Map qubit="2" input="2"/><GateRef><ID>C-NOT</ID></GateRef></Operation></Step>
    <ProprietaryData type="qisreg"><x:Claim kind="function">[1] ^= [2]</x:Claim></ProprietaryData>
  </Circuit>
</CircuitLibrary>
