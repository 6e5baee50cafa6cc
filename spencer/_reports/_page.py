"""Lays out a report as HTML that needs no script and no network."""

import html
from collections.abc import Mapping

from spencer._reports._details import DRAWN_GROUPS
from spencer._reports._drawings import figure, legend, named
from spencer._reports._sheet import Sheet
from spencer._reports._text import printable

PAGE_LIMITS = (200, DRAWN_GROUPS)  # features and groups
# A notebook shares its page with us, so each rule gets our class, and colors suit any background.
_RULES = """
.verdict { font-size: 1.2em; font-weight: 600; line-height: 1.35 }
p, figure, pre { overflow-wrap: anywhere }
h2 { font-size: 1.1em; margin: 1.6em 0 .4em; break-after: avoid }
.wide { overflow-x: auto }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; border-block: 2px solid }
th, td { padding: .2em .7em; text-align: right }
td span { white-space: nowrap }
thead th { border-bottom: 1px solid; vertical-align: bottom }
th bdi { display: inline-block; max-width: 16em; overflow-wrap: break-word }
tbody th { text-align: left; padding-left: 0 }
tbody tr:not(.level) { border-top: 1px solid #8883 }
.level th { font-weight: 400; padding-left: 1.2em }
tr, figure, pre { break-inside: avoid }
.note { font-size: .875em; margin: .35em 0 }
.note, .legend { break-after: avoid }
.legend > span { margin-right: 1em }
svg { display: inline-block; overflow: visible }
.figures { display: grid; gap: 1.2em 2.5em;
  grid-template-columns: repeat(auto-fill, minmax(min(17em, 100%), 1fr)) }
figure { margin: 0 }
figcaption { font-weight: 600; margin-bottom: .3em }
.drawing { display: grid; grid-template-columns: fit-content(40%) minmax(0, 1fr); gap: .3em .7em;
  align-items: center; font-size: .85em; padding-right: 4px }
.axis { display: flex; justify-content: space-between; gap: 1em; border-top: 1px solid #888 }
pre { white-space: pre-wrap; font-size: .85em; padding: .7em; background: #8881 }
"""
_STYLE = "".join(
    ", ".join(f".spencer-report {part.strip()}" for part in selectors.split(",")) + f"{{{body}}}\n"
    for selectors, body in (rule.split("{") for rule in _RULES.split("}")[:-1])
)
_HEAD = """<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<style>
body { font: 16px/1.45 system-ui, sans-serif; max-width: 62em; margin: 1.5em auto; padding: 0 1em }
h1 { font-size: 1em; font-weight: 400; overflow-wrap: anywhere }
@media (max-width: 600px) { body { font-size: 14px } table { font-size: 12px }
  body .spencer-report :is(th, td) { padding-inline: .3em }
  td span { display: block } body .spencer-report th bdi { max-width: 9em } }
@media print { body { font-size: 9.5pt; margin: 0; padding: 0 }
  body .spencer-report .wide { overflow: visible } .many table { font-size: 7pt }
  body .spencer-report .many :is(th, td) { padding-inline: .25em; overflow-wrap: anywhere } }
</style>
"""


def as_html(sheet: Sheet, sections: Mapping[str, str] | None = None) -> str:
    """The report as one div. `sections` maps further headings to their preformatted text."""
    parts = [f'<p class="verdict">{_text(sheet.verdict)}</p>', _table(sheet)]
    parts += [f'<p class="note">{_text(note)}</p>' for note in sheet.notes]
    if sheet.blocks:
        parts += [
            "<h2>Each column by group</h2>",
            '<p class="note">Bars are shares of a group. A box holds the middle half of its values '
            "and the line the middle 90%. The stroke is the median, and the dot the mean.</p>",
            legend(sheet.groups),
            '<div class="figures">',
            *(figure(block, sheet.groups) for block in sheet.blocks),
            "</div>",
        ]
    for heading, text in (sections or {}).items():
        parts.append(f"<h2>{_text(heading)}</h2><pre>{_text(text)}</pre>")
    return "\n".join([f'<div class="spencer-report"><style>{_STYLE}</style>', *parts, "</div>"])


def as_page(sheet: Sheet, title: str, sections: Mapping[str, str]) -> str:
    return (
        f"{_HEAD}<title>{_text(title)}</title></head>\n<body><main><h1>{_text(title)}</h1>\n"
        f"{as_html(sheet, sections)}\n</main></body></html>\n"
    )


def _text(text: str) -> str:
    return html.escape(printable(text))


def _table(sheet: Sheet) -> str:
    heads = "".join(f'<th scope="col">{named(head)}</th>' for head in sheet.heads)
    rows = []
    for name, is_level, cells in sheet.rows():
        # A narrow cell may break before its bracket, and nowhere else.
        spans = [_text(cell).replace(" (", "</span> <span>(") for cell in cells]
        row = "".join(f"<td><span>{cell}</span></td>" for cell in spans)
        row += "<td></td>" * (len(sheet.heads) - len(cells))
        start = '<tr class="level">' if is_level else "<tr>"
        rows.append(f'{start}<th scope="row">{named(name)}</th>{row}</tr>\n')
    kind = "wide many" if len(sheet.groups) > 5 else "wide"
    return (
        f'<div class="{kind}" tabindex="0"><table><thead><tr><th></th>{heads}</tr></thead>\n'
        f"<tbody>{''.join(rows)}</tbody></table></div>"
    )
