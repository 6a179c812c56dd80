"""Write what derives from the studies' settings: the typed keywords, and the manual's tables.

Run it after changing a setting; a test fails while they are out of date.
"""

import re
from pathlib import Path

import gnss

ROOT = Path(__file__).resolve().parents[1]
KEYWORDS = ROOT / "gnss/keywords.py"
_CLASSES = {
    "assess": "Assess",
    "run": "Run",
    "raim": "Raim",
    "araim": "Araim",
    "traffic": "Traffic",
    "rnav": "Rnav",
    "ads": "Ads",
    "mc_run": "MonteCarlo",
}
_RUNNING = ("output", "report", "workers", "scheduler", "progress")
_TABLE = re.compile(r"(<!-- settings of (\w+)(?: but those of (\w+))? -->\n)(?:\|.*\n)*")


def study_settings(name):
    return [
        setting for setting in gnss.settings(getattr(gnss, name)) if setting.key not in _RUNNING
    ]


def keywords_text():
    text = KEYWORDS.read_text().partition("\n\n\nclass ")[0].rstrip() + "\n"
    for name, title in _CLASSES.items():
        text += f"\n\nclass {title}Keywords(TypedDict, total=False):\n"
        for setting in study_settings(name):
            if "." not in setting.key and (name, setting.key) != ("assess", "site"):
                text += f"    {setting.key}: {'bool | None' if setting.kind == 'bool' else setting.kind}\n"
    return text


def _table(found):
    shared = study_settings(found[3]) if found[3] else []
    lines = ["| Key | Group | Meaning | Default |", "|---|---|---|---|"]
    for setting in study_settings(found[2]):
        if setting not in shared:
            mark = " †" if setting.value is None else ""
            lines.append(
                f"| `{setting.key}`{mark} | {setting.group} | {setting.meaning} | {setting.default} |"
            )
    return found[1] + "\n".join(lines) + "\n"


def generated():
    """Each file as it should be."""
    pages = {page: _TABLE.sub(_table, page.read_text()) for page in (ROOT / "docs").glob("*.md")}
    return {KEYWORDS: keywords_text(), **pages}


if __name__ == "__main__":
    for path, text in generated().items():
        path.write_text(text)
