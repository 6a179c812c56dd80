"""A result as the page shows it: the HTML of its verdict and tables, and the figures for the browser to draw."""

from typing import Any

import xarray as xr
from flask import render_template

import gnss
from outputs.readings import read
from outputs.renderers.plotly import draw


def answer(result: xr.Dataset, **more: Any) -> dict[str, Any]:
    """`more` goes to the template, for what only a study made on the page has, such as its downloads."""
    offers = {name: offer for name, offer in read(result).charts().items() if not offer.is_detail}
    cards = [(name, card) for name, offer in offers.items() for card in draw(offer.make())]
    cards.sort(key=lambda named: not named[1].moments)  # the sky stands beside the mask's slider
    html = render_template(
        "result.html", summary=gnss.summary(result), cards=cards, **{"clean": str} | more
    )
    return {"state": "done", "html": html, "figures": [card.figure for _, card in cards]}
