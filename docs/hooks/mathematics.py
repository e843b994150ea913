"""Typeset the pages' LaTeX as MathML, so that neither building nor reading the site needs the network."""

import html
import re

from latex2mathml.converter import convert
from mkdocs.exceptions import PluginError


def on_page_markdown(markdown, **_):
    return re.sub(r"^```math\n(.*?)^```", r"$$\n\1$$", markdown, flags=re.S | re.M)


def on_page_content(content, page, **_):
    def typeset(found):
        # The converter knows no `aligned`, and style.css aligns a matrix in the same way.
        latex = html.unescape(found["latex"]).replace("{aligned}", "{matrix}")
        mathml = convert(latex, display="block" if found["tag"] == "div" else "inline")
        if unknown := re.search(r"\\[a-zA-Z]+", mathml):
            raise PluginError(f"{page.file.src_uri}: cannot typeset {unknown[0]}")
        mathml = mathml.replace("<mtable", '<mtable displaystyle="true"')
        return f'<{found["tag"]} class="arithmatex">{mathml}</{found["tag"]}>'

    formula = r'<(?P<tag>div|span) class="arithmatex">\\[(\[](?P<latex>.*?)\\[)\]]</(?P=tag)>'
    return re.sub(formula, typeset, content, flags=re.S)
