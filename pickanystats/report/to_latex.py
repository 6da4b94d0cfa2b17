"""A summary as LaTeX for pdflatex, with the packages booktabs and longtable."""

import unicodedata

from pickanystats.report.blocks import NUMBER, Block, Facts, Table

# A column with longer text than this wraps.
_LONGEST_UNWRAPPED = 32
# A table with more columns is set smaller, to keep within the margins.
_MOST_ROOMY_COLUMNS = 5

_GREEK = (
    "α alpha β beta γ gamma δ delta ε varepsilon ζ zeta η eta θ theta ι iota κ kappa λ lambda "
    "μ mu ν nu ξ xi π pi ρ rho σ sigma ς varsigma τ tau υ upsilon φ varphi χ chi ψ psi ω omega "
    "ϵ epsilon ϕ phi Γ Gamma Δ Delta Θ Theta Λ Lambda Ξ Xi Π Pi Σ Sigma Υ Upsilon Φ Phi Ψ Psi "
    "Ω Omega"
)
_SYMBOLS = (
    "µ mu ± pm × times ÷ div · cdot ≤ leq ≥ geq ≠ neq ≈ approx ∞ infty √ surd → rightarrow "
    "← leftarrow ↔ leftrightarrow ∑ Sigma ∈ in ∼ sim ∂ partial ℓ ell ‖ Vert"
)
_COMMANDS = f"{_GREEK} {_SYMBOLS}".split()
_REPLACEMENTS = {
    **{sign: f"$\\{name}$" for sign, name in zip(_COMMANDS[::2], _COMMANDS[1::2], strict=True)},
    # These Greek letters have no command, because they look like Latin ones.
    **dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο", "ABEZHIKMNOPTXo", strict=True)),
    **{special: f"\\{special}" for special in "&%$#_{}"},
    # At the start of a row, the preceding \\ would take these as its arguments.
    **{special: f"{{{special}}}" for special in "[]*"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "`": r"\textasciigrave{}",
    "'": r"\textquotesingle{}",
    '"': r"\texttt{\char34}",
    "−": "$-$",
    "′": "$'$",
}


def render(title: str, blocks: list[Block]) -> str:
    """Write a fragment whose tables may run over several pages."""
    parts = [r"% Needs \usepackage{booktabs,longtable}", rf"\subsection*{{{_escape(title)}}}"]
    for block in blocks:
        if block.title:
            parts.append(rf"\subsubsection*{{{_escape(block.title)}}}")
        if isinstance(block, Facts):
            parts.append(_facts(block))
        elif isinstance(block, Table):
            header, *rows = block.grid()
            parts.append(_longtable("l" + "r" * (len(header) - 1), rows, header))
            parts += [_paragraph(block.note)] if block.note else []
        else:
            parts += map(_paragraph, block.paragraphs)
            parts += (rf"\noindent\texttt{{{_escape(line)}}}" for line in block.code.splitlines())
    return "\n\n".join(parts) + "\n"


def _escape(text: str) -> str:
    if NUMBER.fullmatch(text):
        text = text.replace("-", "−")
    escaped = "".join(map(_character, unicodedata.normalize("NFC", text)))
    # Twice, because the matches overlap in a run of three, which TeX would set as one dash.
    return escaped.replace("--", "-{}-").replace("--", "-{}-")


def _character(character: str) -> str:
    if character in _REPLACEMENTS:
        return _REPLACEMENTS[character]
    if character.isspace() or unicodedata.category(character) == "Cc":
        return " "
    for tag, command in (("<super>", "textsuperscript"), ("<sub>", "textsubscript")):
        if unicodedata.decomposition(character).startswith(tag):
            return f"\\{command}{{{_escape(unicodedata.normalize('NFKC', character))}}}"
    return character


def _paragraph(text: str) -> str:
    return rf"\noindent {_escape(text)}"


def _facts(facts: Facts) -> str:
    rows = [[text for pair in line for text in pair] for line in facts.lines()]
    alignment = "lrlr" if facts.columns == 2 else "ll"
    return _longtable(alignment, [row + [""] * (len(alignment) - len(row)) for row in rows], [])


def _longtable(alignment: str, rows: list[list[str]], header: list[str]) -> str:
    is_long = [
        any(len(row[column]) > _LONGEST_UNWRAPPED for row in rows)
        for column in range(len(alignment))
    ]
    share = (0.65 if len(alignment) == 2 else 0.4) / max(sum(is_long), 1)
    columns = "".join(
        rf"p{{{share:.2f}\linewidth}}" if wraps else align
        for align, wraps in zip(alignment, is_long, strict=True)
    )
    head = [_row(header), r"\midrule", r"\endhead"] if header else []
    body = [r"\toprule", *head, *map(_row, rows), r"\bottomrule"]
    table = "\n".join([rf"\begin{{longtable}}{{{columns}}}", *body, r"\end{longtable}"])
    if len(alignment) <= _MOST_ROOMY_COLUMNS:
        return table
    return "\n".join([r"{\footnotesize\setlength{\tabcolsep}{4pt}", table, "}"])


def _row(cells: list[str]) -> str:
    return " & ".join(map(_escape, cells)) + r" \\"
