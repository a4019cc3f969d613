"""Tables for Jupyter."""

from html import escape

Rows = list[tuple[str, str]]


def html_table(title: str, rows: Rows) -> str:
    def text(value: str) -> str:
        # Each in a span of its own, two dollar signs do not start a formula.
        return escape(value).replace("$", "<span>$</span>")

    left = 'style="text-align:left"'
    body = "".join(
        f"<tr><th {left}>{text(name)}</th><td {left}>{text(value)}</td></tr>" for name, value in rows
    )
    head = f'<tr><th colspan="2" {left}>{text(title)}</th></tr>'
    return f"<table><thead>{head}</thead><tbody>{body}</tbody></table>"
