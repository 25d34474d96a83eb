declare function reg:release($node as node()?) as xs:string? {
  string(base-uri(root($node)))[starts-with(., 'urn:qis:')]
};
declare function reg:urn($node as node()?) as xs:string? {
  let $item := ($node/ancestor-or-self::*)[2]
  let $named := $item/(self::*:Gate | self::*:Circuit | self::*:Program
                       | self::*:GateEquivalentCircuit/*:Circuit)
  return reg:release($node) ! string-join((., $named/*:Identification/*:ID), ':')
};
declare variable $reg:facts-json as xs:string external := '{}';
declare variable $reg:facts := parse-json($reg:facts-json);
declare function reg:verdict($node as node()?) as xs:string? {
  reg:urn($node) ! $reg:facts(.)?1
};
declare function reg:assurance($node as node()?) as xs:string? {
  reg:urn($node) ! $reg:facts(.)?2
};
declare function reg:origin($node as node()?) as xs:string? {
  reg:release($node) ! $reg:facts(.)?3
};
declare function reg:yanked($node as node()?) as xs:boolean? {
  reg:release($node) ! $reg:facts(.)?4
};
declare function reg:metrics($node as node()?) as map(*)? {
  reg:urn($node)[. ne reg:release($node)] ! parse-json($reg:facts(.)?3)
};
declare function reg:metric($node as node()?, $name as xs:string) as xs:integer? {
  (reg:metrics($node) ! .($name))[. instance of xs:double] ! xs:integer(.)
};
declare variable $reg:metadata-json as xs:string external := '{}';
declare variable $reg:metadata := parse-json($reg:metadata-json);
declare function reg:meta($node as node()?, $name as xs:string) as xs:string* {
  if ($name = tokenize('METADATA_KEYS', ', '))
  then reg:release($node) ! $reg:metadata(.)?($name)?*
  else error((), 'metadata has no key ' || $name || '; the keys are METADATA_KEYS')
};
