<p:ProgramLibrary xmlns:p="urn:qis:program:1_0" xmlns:r="urn:qis:reusable:1_0">
  <r:Identification><r:ID>sums</r:ID></r:Identification>
  <p:Program>
    <r:Identification><r:ID>two_plus_one</r:ID></r:Identification>
    <p:Name>Two plus One</p:Name>
    <p:Memory size="6"/>
    <p:Execute>
      <p:Register size="6">
        <p:Prepare><p:QubitSet><p:QubitIndex>2</p:QubitIndex><p:QubitIndex>4</p:QubitIndex><p:Value r="1"/></p:QubitSet></p:Prepare>
      </p:Register>
      <p:CircuitRef><r:ID>adder2</r:ID></p:CircuitRef>
    </p:Execute>
  </p:Program>
</p:ProgramLibrary>
