"""Text to tree: the tokens, the grammar, and a parser that recovers and is incremental."""

from sgcl.syntax import tree, walk
from sgcl.syntax.lexer import KEYWORDS, is_name
from sgcl.syntax.mistakes import decimal_commas
from sgcl.syntax.parser import Parser, parse
from sgcl.syntax.tokens import Token, tokenize

__all__ = [
    "KEYWORDS",
    "Parser",
    "Token",
    "decimal_commas",
    "is_name",
    "parse",
    "tokenize",
    "tree",
    "walk",
]
