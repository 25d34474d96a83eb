"""The grammar of QCL."""

from functools import cache, lru_cache

from lark import Lark, Token, Tree

from registry.formats.lark_parser import Node, parse

_GRAMMAR = r"""
start: (definition | statement | ";")*
?definition: _COND? ROUTINE ROUTINE? NAME "(" parameters ")" block           -> routine
           | TYPE [TENSOR] NAME "(" parameters ")" block                     -> function
           | "extern" _COND? ROUTINE NAME "(" parameters ")" ";"             -> extern
           | INCLUDE STRING                                                  -> include
           | SHORT_INCLUDE                                                   -> include
parameters: (parameter ("," parameter)*)?
parameter: TYPE [TENSOR] NAME
block: "{" (statement | ";")* "}"

?statement: TYPE [TENSOR] NAME ["[" expression "]"] ["=" expression] ";"     -> declare
          | TYPE [TENSOR] NAME "=" _COND ";"                                 -> enable
          | "const" NAME "=" expression ";"                                  -> constant
          | [BANG] NAME "(" arguments ")" ";"                                -> call
          | PLAIN_CALL                                                       -> plain_call
          | NAME "=" expression ";"                                          -> assign
          | selection "=" expression ";"                                     -> assign_element
          | registers ARROW registers ";"                                    -> arrow
          | "for" NAME "=" expression "to" expression ["step" expression] block  -> count
          | IF expression block ["else" block]                               -> choose
          | WHILE expression block                                           -> repeat
          | block UNTIL expression ";"                                       -> until
          | BREAK ";"                                                        -> leave
          | EXIT [expression] ";"                                            -> exit
          | MEASURE expression ["," NAME] ";"                                -> measure
          | RESET ";"                                                        -> reset
          | RETURN expression ";"                                            -> return
          | PRINT arguments ";"                                              -> print
          | COMMAND arguments ";"                                            -> command
          | OPTION                                                           -> option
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
     | (NAME | TYPE | TENSOR | AND | OR | XOR | BIT_NOT) "(" arguments ")"   -> apply
     | "(" expression ")"                                                    -> bracket
     | "(" expression "," expression ")"                                     -> complex
selection: NAME "[" arguments "]"                                            -> subscript
         | NAME "[" expression RANGE expression "]"                          -> slice

ROUTINE.2: /(operator|qufunct|procedure)\b/
TYPE.2: /(boolean|int|real|complex|string|qureg|quconst|quvoid|quscratch|qucond)\b/
TENSOR.2: /(vector|matrix|tensor[3-9])\b/
PRINT.2: /print\b|\?/
COMMAND.2: /(dump|plot|list|input|load|save|shell)\b/
BIT_NOT.2: /not(?=\()/
OPTION.4: /set[ \t]+[a-zA-Z][^;\n]{0,200};/
SHORT_INCLUDE.3: /<<[ \t]*("[^"\n]*"|[^";\s]+)/
PLAIN_CALL.5: /(?<=[;{])\s*!?[A-Z]\w*\(/ _PLAIN (/, ?/ _PLAIN)* ");"
_PLAIN: /-?/ NUMBER | _QUBITS (/ ?& ?/ _QUBITS)*
_QUBITS: /[a-z]\w*(\[[0-9]+\])?/
INCLUDE: "include"
_COND: "cond"
RETURN: "return"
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
%ignore /\s+|\/\/[^\n]*\n?/
%ignore /\/\*.*?\*\//s
"""
_NESTING_RULES = frozenset({"block", "prefix", "apply", "bracket", "complex", "subscript", "slice"})


def parse_program(text: str) -> Node:
    return parse(_parser(), text, _NESTING_RULES)


@cache
def _parser() -> Lark:
    return Lark(_GRAMMAR, parser="lalr", lexer="basic", transformer=_PlainCalls())


class _PlainCalls:
    """Gives a gate on plain qubits and numbers the tree of a `call`, at a fraction of the cost.

    Such a statement is one token, which starts where the last statement ended.
    """

    def plain_call(self, children: list[Token]) -> Node:
        (token,) = children
        text = token.lstrip()
        line, column = token.end_line or 1, (token.end_column or 1) - len(text)
        name, _, listed = text.removesuffix(");").partition("(")
        bang = Token("BANG", "!", None, line, column) if name[0] == "!" else None
        callee = Token("NAME", name.lstrip("!"), None, line, column + bool(bang))
        arguments = Tree("arguments", [_plain(part.strip()) for part in listed.split(",")])
        return Tree("call", [bang, callee, arguments])  # type: ignore[list-item]


@lru_cache(maxsize=1 << 12)
def _plain(text: str) -> "Node | Token":
    if "&" in text:
        join = Token("AMPERSAND", "&")
        parts = [each for part in text.split("&") for each in (join, _plain(part.strip()))]
        return Tree("sum", parts[1:])
    if text[0] == "-":
        return Tree("prefix", [Token("MINUS", "-"), _plain(text[1:])])
    if text[-1] == "]":
        name, _, index = text[:-1].partition("[")
        return Tree("subscript", [_plain(name), Tree("arguments", [_plain(index)])])
    return Token("NUMBER" if text[0].isdigit() else "NAME", text)
