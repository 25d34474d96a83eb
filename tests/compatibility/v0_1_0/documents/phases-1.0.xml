<?xml version="1.0" encoding="UTF-8"?>
<g:GateLibrary xmlns:g="qis:gate:1_0" xmlns:r="qis:reusable:1_0">
  <r:Identification><r:ID>phases</r:ID><r:Version>1.0</r:Version></r:Identification>
  <g:Gate>
    <r:Identification><r:ID>QUARTER</r:ID></r:Identification>
    <g:Name>Quarter turn</g:Name>
    <r:Transformation size="1"><r:Cell row="1" col="1" r="1"/><r:Cell row="2" col="2" i="1"/></r:Transformation>
  </g:Gate>
  <g:Gate>
    <r:Identification><r:ID>EIGHTH</r:ID></r:Identification>
    <g:Name>Eighth turn, which is not unitary</g:Name>
    <r:Transformation size="1"><r:Cell row="1" col="1" r="1"/><r:Cell row="2" col="2" r="1" i="1"/></r:Transformation>
  </g:Gate>
</g:GateLibrary>
