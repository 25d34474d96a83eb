<GateLibrary xmlns="qis:1_1">
  <Identification><ID>flips</ID></Identification>
  <Gate>
    <Identification><ID>FLIP</ID></Identification>
    <Name>Flip</Name>
    <Transformation size="1"><Cell row="1" col="2" r="1"/><Cell row="2" col="1" r="1"/></Transformation>
  </Gate>
</GateLibrary>
