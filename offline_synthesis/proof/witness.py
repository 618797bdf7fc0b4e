"""Refusing empty sets, on which any condition would hold."""

import random

from offline_synthesis.derivation import ErrorModel, rational, step_name

_TRIES = 5000
_UNBOUNDED = (-1e6, 1e6)


def check_inhabited(model: ErrorModel) -> None:
    """Find a point, and check it exactly, in each set that the proof may rely on."""
    generator = random.Random(0)
    for key, region in {**model.given_sets, "E0": model.system.initial_set}.items():
        constraints = model.where(key, region)
        rename = step_name if key == "delta_U_hat" else str
        ranges = {rename(name): span for name, span in region.ranges.items()}
        spans = [ranges.get(name, _UNBOUNDED) for name in model.names]
        nearest_zero = [min(max(0.0, low), high) for low, high in spans]
        for attempt in range(_TRIES):
            # The first try is nearest zero; the others look ever so near it, or anywhere.
            reach = min(1.0, 10 ** generator.uniform(-9, 6)) if attempt else 0.0
            point = [
                rational(near + reach * (generator.uniform(*span) - near))
                for near, span in zip(nearest_zero, spans, strict=True)
            ]
            if all(constraint(*point) >= 0 for constraint in constraints):
                break
        else:
            raise model.system.spec.error(f"{key}.where", "no point meets it; the set seems empty")
