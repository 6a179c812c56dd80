"""Ground equipment whose failure ends the service, or makes it less accurate. [IEICE 1999] 2.2.

The elements fail independently of each other and of the satellites. A *ground state* says which are failed.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from reliability.arrays import Floats, Service
from reliability.failure_rates import down_probability, loss_probability


class Element(NamedTuple):
    mtbf_h: float
    mttr_h: float
    sigma_factor: float | None = (
        None  # on every sigma while it is failed; without one, the service ends
    )


@dataclass(frozen=True)
class Ground:
    elements: tuple[Element, ...]
    window_s: float

    def _chances(self, element: Element) -> tuple[float, float]:
        """That it is failed now, and that it fails within the window if it is not."""
        down = down_probability(element.mtbf_h, element.mttr_h)
        return float(down), float(loss_probability(element.mtbf_h, self.window_s))

    @property
    def any_loss(self) -> float:
        """No less than the probability that any element fails within the window."""
        return sum(self._chances(element)[1] for element in self.elements)

    def _degraded_states(self) -> dict[float, Floats]:
        """By the factor on the sigmas, from 1 up: its probability now, and at the end of the window."""
        states = {1.0: np.ones(2)}
        for element in self.elements:
            if element.sigma_factor:
                down, loss = self._chances(element)
                failed = np.array([down, down + (1 - down) * loss])
                before = states
                states = {factor: chance * (1 - failed) for factor, chance in before.items()}
                for factor, chance in before.items():
                    worse = factor * element.sigma_factor
                    states[worse] = states.get(worse, 0.0) + chance * failed
        return states

    def availability(self, with_factor: Callable[[float], Floats]) -> Floats:
        """Over the ground states. `with_factor` gives it for sigmas that are multiplied by that factor."""
        working = np.prod(
            [1 - self._chances(own)[0] for own in self.elements if not own.sigma_factor]
        )
        return np.asarray(
            working
            * sum(now * with_factor(factor) for factor, (now, _) in self._degraded_states().items())
        )

    @property
    def factors(self) -> list[float]:
        """By which its states multiply the sigmas. The first is 1."""
        return list(self._degraded_states())

    def service(self, services: Sequence[Service]) -> Service:
        """Over the ground states, from the service with each of the factors."""
        states = self._degraded_states()
        service = (
            _mixed(services, np.array(list(states.values()))) if len(states) > 1 else services[0]
        )
        for down, loss in (self._chances(own) for own in self.elements if not own.sigma_factor):
            service = Service(
                service.unavailability + (1 - service.unavailability) * down,
                service.continuity_risk + (1 - service.continuity_risk) * loss,
                service.unavailability_bound * (1 - down),
                service.continuity_bound * (1 - loss),
                service.all_in_view,
            )
        return service


def _mixed(services: Sequence[Service], chances: Floats) -> Service:
    """The service is lost either by the change of ground state, or else by a satellite in the new ground state."""
    now, later = chances.T[:, :, None, None]
    most, risk, bound, risk_bound, _ = np.nan_to_num(np.array(services).swapaxes(0, 1))
    least = most - bound
    shift = later - now
    most_lost = (shift * np.where(shift > 0, most, least) + later * (1 - least) * risk).sum(0)
    least_lost = (
        shift * np.where(shift > 0, least, most) + later * (1 - most) * (risk - risk_bound)
    ).sum(0)
    with np.errstate(all="ignore"):
        most_risk = np.clip(most_lost / (now * (1 - most)).sum(0), 0, 1)
        least_risk = np.clip(least_lost / (now * (1 - least)).sum(0), 0, 1)
    has_service = ~np.isnan(services[0].continuity_risk)
    return Service(
        np.where(has_service, np.minimum((now * most).sum(0), 1.0), 1.0),
        np.where(has_service, most_risk, np.nan),
        (now * bound).sum(0),
        np.where(has_service, most_risk - least_risk, 0.0),
        services[0].all_in_view,
    )
