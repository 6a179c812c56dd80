"""QGIS styles, which it loads by itself from a .qml file beside a layer."""

import hashlib
from collections.abc import Collection
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from outputs.charts import WORST_TO_BEST
from outputs.files import replacing
from outputs.readings.assessment.names import OPERATIONS

_OURS = "<!-- Written by gnss-reliability, and replaced by the next export unless it is changed: {} -->\n"
_MET = "0,158,115"
_NOT_MET = "213,94,0"
_VERDICT_COLOURS = {
    "met": _MET,
    "depends": "230,159,0",
    "cannot tell": "119,119,119",
    "not met": _NOT_MET,
}
_PLAIN = "0,114,178"
_SYMBOLS = {  # its type, class and opacity, what its colour's key begins with, and its size's key
    "Point": ("marker", "SimpleMarker", 255, "", "size"),
    "MultiLineString": ("line", "SimpleLine", 255, "line_", "line_width"),
    "MultiPolygon": ("fill", "SimpleFill", 110, "", "size"),
}
_RISKS = ("unavailability", "risk", "bound")


def _classes(name: str, values: NDArray[Any]) -> list[tuple[float, str, str]]:
    """Each class's upper limit, colour and label. Probabilities go by powers of ten."""
    if name.endswith("availability") and not name.endswith("unavailability"):
        edges = [0.5, 0.9, 0.99, 0.999, 0.9999, 0.99999]
        colours = WORST_TO_BEST
    elif name.removesuffix("_series").endswith(_RISKS):
        top = 0 if "unavailability" in name else -4
        edges = [10.0**power for power in range(top - 6, top)]
        colours = WORST_TO_BEST[::-1]
    elif values.dtype == bool:
        return [(0.5, "#d55e00", "no"), (np.inf, "#009e73", "yes")]
    else:
        finite = values[np.isfinite(values)]
        edges = np.unique(
            [
                float(f"{edge:.3g}")
                for edge in np.quantile(finite if finite.size else [0], np.arange(1, 7) / 7)
            ]
        ).tolist()
        colours = (
            WORST_TO_BEST
            if name in ("highest_mask", "mean_visible", "availability_change")
            else WORST_TO_BEST[::-1]
        )
    labels = [f"up to {edge:g}" for edge in edges] + [f"above {edges[-1]:g}"]
    return list(zip([*edges, np.inf], colours, labels, strict=False))


def raster_style(name: str, values: NDArray[Any]) -> str:
    """For the first band, which holds this variable."""
    classes = _classes(name, values)
    items = "".join(
        f'\n<item value="{limit}" color="{colour}" alpha="255" label="{label}"/>'
        for limit, colour, label in classes
    )
    return (
        '<qgis version="3.22"><pipe>\n'
        f'<rasterrenderer type="singlebandpseudocolor" band="1" opacity="1" alphaBand="-1" '
        f'classificationMin="{classes[0][0]}" '
        f'classificationMax="{classes[-2][0]}">\n'
        f'<rastershader><colorrampshader colorRampType="DISCRETE" clip="0">{items}\n'
        "</colorrampshader></rastershader></rasterrenderer></pipe></qgis>\n"
    )


def _symbol(
    number: int, colour: str, kind: str, size_mm: float | None = None, level: int = 0
) -> str:
    shape, layer, alpha, key, size = _SYMBOLS[kind]
    return (
        f'<symbol type="{shape}" name="{number}"><layer class="{layer}" pass="{level}"><Option type="Map">'
        f'<Option name="{key}color" type="QString" value="{colour},{alpha}"/>'
        f'<Option name="{size}" type="QString" value="{size_mm or (2 if key else 3)}"/></Option></layer></symbol>\n'
    )


def _assessment_style() -> str:
    """An airport has a point for each operation. Each has its own size, so that they show as rings around another."""
    rules = []
    symbols: list[str] = []
    for size, (operation, title) in enumerate(reversed(OPERATIONS.items())):
        rules.append(
            f'<rule key="{operation}" filter="operation = \'{operation}\'" label="{title}">'
        )
        for verdict, colour in _VERDICT_COLOURS.items():
            number = len(symbols)
            rules.append(
                f'<rule key="{number}" filter="verdict = \'{verdict}\'" label="{verdict}" symbol="{number}"/>'
            )
            symbols.append(_symbol(number, colour, "Point", 6.5 - 1.5 * size, size))
        rules.append("</rule>")
    return (
        '<qgis version="3.22"><renderer-v2 type="RuleRenderer" symbollevels="1"><rules key="all">\n'
        + "\n".join(rules)
        + f"\n</rules><symbols>\n{''.join(symbols)}</symbols></renderer-v2></qgis>\n"
    )


def vector_style(kind: str, fields: Collection[str]) -> str:
    """Features by their verdict, if they have one, with failures drawn on top."""
    if "verdict" in fields:
        return _assessment_style()
    verdict = next((name for name in ("meets_requirement", "available") if name in fields), None)
    if verdict is None:
        symbol = _symbol(0, _MET if kind == "MultiPolygon" else _PLAIN, kind)
        return (
            '<qgis version="3.22"><renderer-v2 type="singleSymbol">'
            f"<symbols>\n{symbol}</symbols></renderer-v2></qgis>\n"
        )
    return (
        '<qgis version="3.22"><renderer-v2 type="RuleRenderer" enableorderby="1"><rules key="all">\n'
        f'<rule key="met" filter="{verdict}" label="met" symbol="0"/>\n'
        f'<rule key="not-met" filter="NOT {verdict}" label="not met" symbol="1"/>\n'
        f"</rules><symbols>\n{_symbol(0, _MET, kind)}{_symbol(1, _NOT_MET, kind)}</symbols>"
        f'<orderby><orderByClause asc="0" nullsFirst="0">{verdict}</orderByClause></orderby>'
        "</renderer-v2></qgis>\n"
    )


def _signed(style: str) -> str:
    return style + _OURS.format(hashlib.sha256(style.encode()).hexdigest()[:16])


def write_style(layer: Path, style: str) -> list[str]:
    """Never over the user's own, and a layer of points never over a raster's. Returns what the user should know."""
    path = layer.with_suffix(".qml")
    if path.is_symlink() or path.exists():
        old = path.read_text("utf-8", "replace") if path.is_file() else ""
        if old != _signed(old.rpartition("<!--")[0]):
            return [
                f"{path.name} is your own, so it is kept, and QGIS will style {layer.name} by it"
            ]
        if "<pipe>" in old and "<pipe>" not in style:
            return [
                f"{path.name} styles the raster of that name, so {layer.name} has no style; give it another name"
            ]
    with replacing(path) as draft:
        draft.write_text(_signed(style), "utf-8")
    return []
