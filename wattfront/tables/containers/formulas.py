"""Finding the lines on which a script seems to compute a cost by a formula of its own.

The formulas are never interpreted. They only warn that the script's author may use the coefficients
in a way that cannot be guessed from their sizes.
"""

import re
from collections.abc import Callable

from wattfront.tables.containers.contents import Formula

_COMMENTS = {"matlab": r"[%#].*", "python": r"#.*", "gams": r"^\*.*"}
_LONGEST_LINE = 2000  # characters that are searched
_MOST_FORMULAS = 200
# A variable that is squared or cubed, a call that evaluates a polynomial, or a GAMS equation.
_POLYNOMIAL = re.compile(
    r"(?:\b[^\W\d]\w*+|[)\]}])\s*+(?:\.?\^|\*\*)\s*+\(?[23]\b"
    r"|\b(?:sqr|square|pow|power|polyval|poly1d|quad_form|quadprog|linprog)\s*+\("
    r"|\b([^\W\d]\w*+(?:[(\[][\w,: ]*+[)\]])?)\s*+\.?\*\s*+\1(?![\w(\[])"
    r"|=[eE]="
)
# A linear cost is a product with a variable, in a statement that speaks of a cost or a result.
_PRODUCT = re.compile(r"[\w)\]']\s*+(?:\.?\*|@)\s*+\(?(?!np\.|numpy\.|ones\b)[^\W\d]|\bdot\(")
_RESULT = re.compile(r"(?i)cost|obj|fuel|fitness|minimi[sz]e|\breturn\b|\blambda\b.*:|@\(|sum\(")


def find_formulas(code: str, language: str, where: Callable[[int], str]) -> tuple[Formula, ...]:
    """Return the formulas in `code`. `where` names a line by its number."""
    comment, found = re.compile(_COMMENTS[language]), []
    for number, line in enumerate(code.split("\n"), 1):
        text = comment.sub("", line[:_LONGEST_LINE]).strip()
        if _POLYNOMIAL.search(text) or (_PRODUCT.search(text) and _RESULT.search(text)):
            found.append(Formula(where(number), text))
            if len(found) == _MOST_FORMULAS:
                break
    return tuple(found)
