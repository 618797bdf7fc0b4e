"""A design's solution as the parts of a certificate."""

from typing import Any

import numpy as np

from offline_synthesis.search.design import Design
from offline_synthesis.search.funnel import Funnel
from offline_synthesis.sos import Polynomial
from offline_synthesis.sos.stored import monomial_name


def funnel_of(design: Design) -> Funnel:
    space, values = design.space, design.program.values
    storage = [[v.at(values) for v in knot] for knot in design.templates.storage]
    reach = values[[r.symbol for r in space.reach]]
    return Funnel(space.guess, space.options, design.templates.times, storage, reach)


def _in_units(design: Design, polynomial: Polynomial) -> dict[str, float]:
    """A polynomial of the search as one in the problem's own variables."""
    space, templates = design.space, design.templates
    values = {z.symbol: z / scale for z, scale in zip(space.z, space.scales, strict=True)}
    values.update({v.symbol: templates.scaled(name, v) for name, v in templates.formal.items()})
    terms = polynomial.at(design.program.values).substitute(values).terms()
    return {monomial_name(m, design.program.names): terms[m] for m in sorted(terms)}


def export(design: Design) -> dict[str, Any]:
    """The `controller`, the `storage`, and the `proof` of all but the stated bounds."""
    space, system, value = design.space, design.system, design.program.value
    reach = np.array([value(r) for r in space.reach])
    memory = [
        {
            "spent": value(fading.spent),
            "kept": value(fading.kept),
            "decay": value(fading.decay),
            "weights": [
                value(design.memory[k, j]) / unit**2 if (k, j) in design.memory else 0.0
                for j, unit in enumerate(design.lag_units)
            ],
        }
        for k, fading in enumerate(design.fading)
    ]
    controllers = zip(system.inputs, design.templates.controller, strict=True)
    return {
        "controller": {name: _in_units(design, kappa) for name, kappa in controllers},
        "storage": {
            "times": design.templates.times,
            "polynomials": [
                [_in_units(design, v) for v in knot] for knot in design.templates.formal_storage
            ],
        },
        "proof": {
            "ranges": (reach * space.scales).tolist(),
            "taylor_orders": {str(k): order for k, order in space.orders.items()},
            "signs": space.guess.signs,
            "least_shares": {name: value(least) for name, least in space.least_share.items()},
            "noise": [value(size) for size in design.noise],
            "rate": [value(size) for size in design.rate],
            "step": [value(size) for size in design.step],
            "lag_units": [float(unit) for unit in design.lag_units],
            "memory": memory,
            "conditions": design.ledger.export(reach),
        },
    }
