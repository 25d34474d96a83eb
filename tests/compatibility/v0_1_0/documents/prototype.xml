<CircuitLibrary>
  <Identification id="prototype"/>
  <Circuit size="1">
    <Identification id="half"/>
    <Name>Half turn from two quarters</Name>
    <Step><Operation><Map qubit="1" input="1"/><Gate><GateRef id="QUARTER"/></Gate></Operation></Step>
    <Step><Operation><Map qubit="1" input="1"/><Gate><GateRef id="QUARTER"/></Gate></Operation></Step>
  </Circuit>
</CircuitLibrary>
