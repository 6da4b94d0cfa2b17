"""The parts of the linear predictor."""

from pickanystats.model.components.gain import Gain
from pickanystats.model.components.level import Level, ScalingLevel
from pickanystats.model.components.map import Map
from pickanystats.model.components.tastes import OwnTastes
from pickanystats.model.components.thresholds import ObjectThresholds, PersonThresholds
from pickanystats.model.design import Design
from pickanystats.model.predictor import Component
from pickanystats.model.spec import Spec


def components_of(spec: Spec, design: Design) -> list[Component]:
    """Return a model's components, in the order in which they apply."""
    present: dict[type[Component], bool] = {
        Map: True,
        Gain: spec.stretch or spec.noise,
        ObjectThresholds: spec.threshold in ("object", "common"),
        PersonThresholds: spec.threshold == "person",
        ScalingLevel if spec.level_scales else Level: spec.level,
        OwnTastes: spec.tastes,
    }
    return [component(spec, design) for component, wanted in present.items() if wanted]
