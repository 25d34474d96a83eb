<?xml version="1.0" encoding="ISO-8859-1"?>
<CircuitLibrary xmlns="qis:1_1">
  <Identification><ID>linked</ID></Identification>
  <Circuit size="1">
    <Identification><ID>plus</ID></Identification>
    <Name>État de Schrödinger</Name>
    <Step><Operation><Map qubit="1" input="1"/><GateRef><ID>H</ID></GateRef></Operation></Step>
  </Circuit>
</CircuitLibrary>
