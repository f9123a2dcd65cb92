"""The stated limits. Passing one gives `limit-exceeded`; docs/limits.md explains them."""

from typing import Final

# Files
MAX_MODEL_BYTES: Final = 50_000_000  # also characters, for text that is not from a file
MAX_DATA_BYTES: Final = 50_000_000

# Syntax. The two depths keep every recursive walk of a tree within Python's stack.
MAX_BLOCK_DEPTH: Final = 100  # an `else if` chain is one level, however long
MAX_EXPRESSION_DEPTH: Final = 64  # a sum, a product or a chain of `and` is one level
MAX_NUMBER_DIGITS: Final = 1_000
MAX_NUMBER_EXPONENT: Final = 1_000
MAX_STATEMENT_TOKENS: Final = 3_000_000  # from one `;` to the next
MAX_SYNTAX_ERRORS: Final = 200  # the text after so many is not read

# Analysis
MAX_UNROLLED_STATEMENTS: Final = 5_000_000
MAX_ORDER: Final = 10_000_000
MAX_CONSTANT_DIGITS: Final = 2_000  # of the numerator or denominator of a computed constant
MAX_TABLE_CELLS: Final = 5_000_000  # of a table of several columns
MAX_CASES: Final = 10_000_000  # the combinations of values that one statement is computed for
MAX_PICKED_CELLS: Final = 1_000  # of a random position; each case goes through them all
MAX_LIST_VALUES: Final = 1_000_000  # that a list goes through, with the lists within it
MAX_ARRAY_ELEMENTS: Final = 100_000  # of an array of parameters
MAX_INLINED_NODES: Final = 100_000  # of one call, with the functions in it written out
MAX_RETURNED_VALUES: Final = 100_000  # of one item of `return`
MAX_LOOP_STATES: Final = 10_000  # that a `while` can reach, if it is to be solved exactly

# Inference; time and memory are defaults that flags and settings change.
MAX_SAMPLED: Final = 50_000  # parameters and effects
MAX_MASSES: Final = 1_000_000
DEFAULT_TIME_LIMIT_SECONDS: Final = 300.0
DEFAULT_MEMORY_LIMIT_BYTES: Final = 2 * 1024**3
