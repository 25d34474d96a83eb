<?xml version="1.0" encoding="UTF-8"?>
<g:GateLibrary xmlns:g="qis:gate:1_1" xmlns:r="qis:reusable:1_1">
  <r:Identification><r:ID>phases</r:ID><r:Version>1.1</r:Version></r:Identification>
  <g:Gate>
    <r:Identification><r:ID>QUARTER</r:ID></r:Identification>
    <g:Name>Quarter turn</g:Name>
    <r:Transformation size="1"><r:Cell row="1" col="1" r="1"/><r:Cell row="2" col="2" i="1"/></r:Transformation>
  </g:Gate>
  <g:Gate>
    <r:Identification><r:ID>EIGHTH</r:ID></r:Identification>
    <g:Name>Eighth turn</g:Name>
    <r:Transformation size="1">
      <r:Cell row="1" col="1" r="1"/>
      <r:Cell row="2" col="2"><r:Symbolic syntax="odf">e^{i %PI/4}</r:Symbolic></r:Cell>
    </r:Transformation>
  </g:Gate>
</g:GateLibrary>
