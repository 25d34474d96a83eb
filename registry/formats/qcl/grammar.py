"""The grammar of the part of QCL that builds circuits."""

from functools import cache
from typing import NoReturn

from lark import Lark, Token

from registry.formats.lark_parser import Node, parse, refusal

_GRAMMAR = r"""
start: (routine | statement | ";")*
routine: "cond"? ROUTINE ROUTINE? NAME "(" parameters ")" block
parameters: (parameter ("," parameter)*)?
parameter: TYPE [TENSOR] NAME
block: "{" (statement | ";")* "}"

?statement: TYPE [TENSOR] NAME ["[" expression "]"] ["=" expression] ";"     -> declare
          | "const" NAME "=" expression ";"                                  -> constant
          | [BANG] NAME "(" arguments ")" ";"                                -> call
          | NAME "=" expression ";"                                          -> assign
          | registers ARROW registers ";"                                    -> arrow
          | "for" NAME "=" expression "to" expression ["step" expression] block  -> count
          | IF expression block ["else" block]                               -> choose
          | WHILE expression block                                           -> repeat
          | block UNTIL expression ";"                                       -> until
          | BREAK ";"                                                        -> leave
          | EXIT [expression] ";"                                            -> exit
          | MEASURE expression ["," NAME] ";"                                -> measure
          | RESET ";"                                                        -> reset
          | DISPLAY arguments ";"                                            -> display
          | block
registers: register (AMPERSAND register)*
?register: NAME | selection

arguments: (expression ("," expression)*)?
?expression: conjunction ((OR | XOR) conjunction)*
?conjunction: negation (AND negation)*
?negation: comparison | NOT negation                                         -> prefix
?comparison: sum (COMPARISON sum)?
?sum: remainder ((PLUS | MINUS | AMPERSAND) remainder)*
?remainder: product (MOD product)*
?product: signed (TIMES signed)*
?signed: power | (MINUS | PLUS) signed                                       -> prefix
?power: length (POWER exponent)*
?exponent: length | MINUS exponent                                           -> prefix
?length: atom | HASH length                                                  -> prefix
?atom: NAME | NUMBER | STRING | selection
     | (NAME | TYPE | TENSOR) "(" arguments ")"                              -> function
     | "(" expression ")"                                                    -> bracket
     | "(" expression "," expression ")"                                     -> complex
selection: NAME "[" arguments "]"                                            -> subscript
         | NAME "[" expression RANGE expression "]"                          -> slice

ROUTINE.2: /(operator|qufunct|procedure)\b/
TYPE.2: /(boolean|int|real|complex|string|qureg|quconst|quvoid)\b/
TENSOR.2: /(vector|matrix)\b/
DISPLAY.2: /(print|dump|plot|list)\b/
UNSUPPORTED.3: /(extern|include|input|load|qucond|quscratch|return|save|shell|tensor[3-9])\b|<</
FUNCTION.3: /(boolean|int|real|complex|string)\s+((vector|matrix)\s+)?\w+\s*\(/
OPTION.4: /set[ \t]+[a-zA-Z][^;\n]{0,200};|include\s+"default(\.qcl)?"/
IF: "if"
WHILE: "while"
UNTIL: "until"
BREAK: "break"
EXIT: "exit"
MEASURE: "measure"
RESET: "reset"
OR: "or"
XOR: "xor"
AND: "and"
NOT: "not"
MOD: "mod"
BANG: "!"
PLUS: "+"
MINUS: "-"
AMPERSAND: "&"
POWER: "^"
HASH: "#"
TIMES: /\*|\/(?![*\/])/
ARROW.2: /<->|->|<-(?!\s*[0-9])/
COMPARISON.1: /[=!<>]=|[<>]/
RANGE: /\.\.|::|[:\\]/
NAME: /[^\W\d]\w*/
NUMBER: /[0-9]+(\.(?!\.)[0-9]*)?([eE][-+]?[0-9]+)?/
STRING: /"[^"\n]*"/
%ignore /\s+|\/\/[^\n]*/
%ignore /\/\*.*?\*\//s
%ignore OPTION
%ignore UNSUPPORTED
%ignore FUNCTION
"""
_NESTING_RULES = frozenset(
    {"block", "prefix", "function", "bracket", "complex", "subscript", "slice"}
)


def parse_program(text: str) -> Node:
    return parse(_parser(), text, _NESTING_RULES)


def unsupported(token: "Node | Token", construct: str) -> NoReturn:
    raise refusal(token, f"{construct} has no place in a circuit, and is not read")


@cache
def _parser() -> Lark:
    refusing = {
        "UNSUPPORTED": lambda token: unsupported(token, "include" if token == "<<" else token),
        "FUNCTION": lambda token: unsupported(
            token, f"the definition of function {token[:-1].split()[-1][:40]}"
        ),
    }
    return Lark(_GRAMMAR, parser="lalr", lexer="basic", lexer_callbacks=refusing)
