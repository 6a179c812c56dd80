"""Reich's model: from the probability of overlap to fatal accidents per flight hour."""

from typing import NamedTuple

TARGET_LEVEL_OF_SAFETY = 5e-9


class Encounter(NamedTuple):
    """Aircraft size, and mean absolute relative speeds while two aircraft overlap."""

    length_nm: float
    span_nm: float
    height_nm: float
    along_kt: float
    across_kt: float
    vertical_kt: float

    @property
    def crossings_per_h(self) -> float:
        """How often an overlap in all three directions begins, per hour of overlap."""
        return (
            self.along_kt / self.length_nm
            + self.across_kt / self.span_nm
            + self.vertical_kt / self.height_nm
        ) / 2

    @property
    def kinematic_factor(self) -> float:
        """K(same), or K(opp) when the along-track speed is twice the ground speed."""
        return self.crossings_per_h * 2 * self.length_nm / self.along_kt

    def passings_per_h(self, occupancy: float, proximity_nm: float) -> float:
        return occupancy * self.along_kt / (2 * proximity_nm)
