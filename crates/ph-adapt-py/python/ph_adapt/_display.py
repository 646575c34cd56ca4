"""A result as text, as a table in a notebook, and as a figure."""

from __future__ import annotations

from html import escape
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from ._result import Result

_MOST_NAMES = 10


def error_name(result: Result) -> str:
    return "proven bound" if result.proven else "estimated error"


def _verdict(result: Result) -> str:
    return "Tolerance met" if result.converged else f"Tolerance not met: {result.message}"


def _rows(result: Result) -> list[tuple[str, str]]:
    names, energy = result.output_names, result.energy
    shown = [*names[:_MOST_NAMES], *(["..."] if len(names) > _MOST_NAMES else [])]
    rows = [
        ("goal", result.goal),
        (error_name(result), f"{result.estimated_error:.2e} (tolerance {result.tol:g})"),
    ]
    if result.unproven_because is not None:
        rows.append(("not proven", result.unproven_because))
    if result.value is not None:
        rows.append(("value", f"{result.value:.12g} (error {result.value_error:+.2e})"))
    rows.append(("outputs", f"{', '.join(shown) or 'none'} at {result.t.size} times"))
    if energy is not None:
        rows += [
            ("stored energy", f"from {energy.initial:.6g} to {energy.final:.6g}"),
            ("supplied", f"{energy.supplied:.6g}"),
            ("dissipated", f"{energy.dissipated:.6g}"),
            ("energy defect", f"{energy.defect:.2e}"),
        ]
    projected = f", projected to {result.reduced_states} states" if result.reduced_states else ""
    return [
        *rows,
        *(("measured", f"{name} = {value}") for name, value in result.measurements.items()),
        ("method", f"{result.method} on {result.cells} cells{projected}"),
        ("work", f"{result.cycles} cycle(s) in {result.seconds:.3g} s"),
        *(("note", note) for note in result.notes),
    ]


def text(result: Result) -> str:
    lines = [_verdict(result), *(f"{name:>17}: {value}" for name, value in _rows(result))]
    # Names come from files, and must not steer a terminal.
    return "\n".join("".join(c if c.isprintable() else "?" for c in line) for line in lines)


def html(result: Result) -> str:
    left = 'style="text-align: left"'
    rows = "".join(
        f"<tr><th {left}>{name}</th><td {left}>{escape(value)}</td></tr>"
        for name, value in _rows(result)
    )
    # The classes keep a notebook from reading a name with dollar signs as mathematics.
    return (
        '<div class="tex2jax_ignore mathjax_ignore">'
        f"<strong>{escape(_verdict(result))}</strong><table>{rows}</table></div>"
    )


def plot(result: Result) -> Figure:
    try:
        from matplotlib import pyplot
    except ImportError as error:
        raise ImportError("Result.plot needs matplotlib: pip install matplotlib") from error

    figure, (outputs, ledger, steps) = pyplot.subplots(
        3, sharex=True, figsize=(8, 7), layout="constrained", height_ratios=[2, 1.5, 1]
    )
    figure.suptitle(
        f"{error_name(result).capitalize()} {result.estimated_error:.1e}; "
        f"tolerance {result.tol:g} {'met' if result.converged else 'not met'}"
    )
    order = np.argsort(result.t)
    t, energy = result.t[order], result.energy
    lines = outputs.plot(t, result.y[:, order].T) if len(result.y) else []
    if 0 < len(lines) <= _MOST_NAMES:
        for label in outputs.legend(lines, result.output_names, loc="upper right").get_texts():
            label.set_parse_math(False)
    outputs.set_ylabel("outputs")
    if energy is None:
        ledger.remove()
    else:
        ledger.plot(t, energy.stored_at[order], label="stored")
        ledger.plot(t, energy.supplied_at[order], label="supplied")
        ledger.plot(t, energy.dissipated_at[order], label="dissipated")
        ledger.legend(loc="upper left")
        ledger.set_ylabel("energy")
    steps.stairs(np.diff(result.grid), result.grid, baseline=None)
    steps.set(xlabel="time", ylabel="step size", yscale="log")
    return figure
