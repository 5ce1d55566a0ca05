"""Text and tables for LaTeX."""

import math
import re
import unicodedata
import warnings
from collections.abc import Sequence

from adaw._shared.files import file_name

MOST_ROWS = 30  # in one float: with a caption, they fit a page of 12-point type
_LATEX = {
    **{char: "\\" + char for char in "&%$#_{}"},
    **{char: "{" + char + "}" for char in "[]*`"},  # special after a line break, or in ligatures
    **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"},
    **{"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", '"': r"\texttt{\char34}"},
}
_GREEK = """alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi mathrm{o}
    pi rho varsigma sigma tau upsilon phi chi psi omega"""
_CAPITALS = "Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"
_SIGNS = "geq leq neq approx infty to gets sum surd partial in dagger ddagger"
_SYMBOLS = {
    **dict(zip(map(chr, range(ord("α"), ord("ω") + 1)), _GREEK.split())),
    **dict(zip("ΓΔΘΛΞΠΣΥΦΨΩ", _CAPITALS.split())),
    **dict(zip("≥≤≠≈∞→←∑√∂∈†‡", _SIGNS.split())),
}
_LATEX |= {char: f"$\\{name}$" for char, name in _SYMBOLS.items()} | {"−": "$-$"}
# pdflatex sets these by itself, in its default font encoding, and stops at most others.
_SAFE = re.compile(r"(?![«»ÐÞðþĄąĐđĘęĦħĮįĸĿŀŉŊŋŦŧŲųſ])[ -~¡-ſ–—‘’“”…]")


def latex_text(text: str) -> str:
    """Text for LaTeX. What pdflatex cannot set becomes its code point there, with a warning."""

    def escaped(char: str) -> str:
        if char in _LATEX or _SAFE.fullmatch(char):
            return _LATEX.get(char, char)
        warnings.warn(
            f"pdflatex has no {char!r}, and shows its code. XeLaTeX sets it.", stacklevel=1
        )
        return rf"\ifdefined\Umathcode {char}\else{{[}}U+{ord(char):04X}{{]}}\fi{{}}"

    return "".join(map(escaped, unicodedata.normalize("NFC", text))).replace("--", "-{}-")


def floats(rows: Sequence[Sequence[str]], totals: int, caption: str, name: str, source: str) -> str:
    r"""A table to `\input`, which shrinks to the line's width. It needs booktabs and graphicx.

    A long one goes on in further floats of the same number. Unlike a longtable, these can shrink,
    and can stand in a page of two columns.

    Parameters
    ----------
    rows : sequence of sequences of str
        The cells, as LaTeX. The first row has the headings.
    totals : int
        How many of the last rows stand below a rule.
    caption : str
        Plain text.
    name : str
        For the label, after "tab:".
    source : str
        For a comment.
    """
    head, *body = (" & ".join(row) + r" \\" for row in rows)
    if totals:
        body[-totals] = "\\midrule\n" + body[-totals]
    length = math.ceil(len(body) / math.ceil(len(body) / MOST_ROWS))
    lines = [r"% Needs \usepackage{booktabs,graphicx}"]
    opening = [rf"\caption{{{latex_text(caption)}}}", rf"\label{{tab:{file_name(name)}}}"]
    for start in range(0, len(body), length):
        lines += [
            r"\begin{table}",
            f"% Source: {source}",
            r"\centering",
            *opening,
            r"\medskip",
            r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%",
            rf"\begin{{tabular}}{{{'l' * len(rows[0])}}}",
            r"\toprule",
            head,
            r"\midrule",
            *body[start : start + length],
            r"\bottomrule",
            r"\end{tabular}}",
            r"\end{table}",
        ]
        opening = [rf"\tablename~\ref{{tab:{file_name(name)}}}, continued\par"]
    return "\n".join(lines) + "\n"
