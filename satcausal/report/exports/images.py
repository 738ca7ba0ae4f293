"""A picture as a file. PNG and PDF are converted from the SVG by vl-convert, from the `pictures` extra."""

from __future__ import annotations

from satcausal.findings.features import Findings
from satcausal.report.content.caveats import Export
from satcausal.report.html.page import svg_of
from satcausal.report.pictures.scene import Scene

_MOST_PIXELS = 12_000
"""Along one side."""
_ONE_LETTER = """<svg xmlns="http://www.w3.org/2000/svg" width="30" height="30" font-size="20">
<text y="20" font-family="Helvetica, Arial, sans-serif">{}</text></svg>"""
_IN_NO_FONT = "\u0378"


def image(scene: Scene, extension: str) -> Export[bytes]:
    svg = svg_of(scene)
    if extension == ".svg":
        return Export(svg.encode(errors="backslashreplace"))
    from vl_convert import svg_to_pdf, svg_to_png

    scale = min(2, _MOST_PIXELS / max(scene.size.real, scene.size.imag))
    return Export(
        svg_to_png(svg, scale=scale) if extension == ".png" else svg_to_pdf(svg), _missing_glyphs(svg)
    )


def png_bytes(findings: Findings) -> Export[bytes]:
    return image(Scene(findings), ".png")


def pdf_bytes(findings: Findings) -> Export[bytes]:
    return image(Scene(findings), ".pdf")


def _missing_glyphs(svg: str) -> list[str]:
    """The converter draws a box, without a warning, for a letter that no installed font has."""
    from vl_convert import svg_to_png

    box = svg_to_png(_ONE_LETTER.format(_IN_NO_FONT))
    if any(svg_to_png(_ONE_LETTER.format(letter)) == box for letter in set(svg) if not letter.isascii()):
        return ["has boxes for letters that no installed font has. An .svg or .html file keeps them."]
    return []
