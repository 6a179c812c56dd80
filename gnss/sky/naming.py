"""Give repeated names a number, since the sites and the almanacs of a result are told apart by name."""

from collections import Counter
from collections.abc import Sequence


def numbered_apart(names: Sequence[str]) -> list[str]:
    """Each repeat gets the first number in brackets that no other name has."""
    taken = set(names)
    counts = Counter[str]()
    numbered = []
    for name in names:
        counts[name] += 1
        label = name
        if counts[name] > 1:
            while (label := f"{name} ({counts[name]})") in taken:
                counts[name] += 1
            taken.add(label)
        numbered.append(label)
    return numbered
