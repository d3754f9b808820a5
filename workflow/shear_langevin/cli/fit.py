"""`fit`."""

import re
import warnings
from pathlib import Path
from typing import Annotated, Literal

from typer import Option

from ..storage.files import to_json, write_text
from . import options
from .options import Block, Column, Interval, Json, Output, Plot, Skip, Stop, Tensor


def fit(
    *,
    equilibrium: Annotated[
        list[Path] | None, Option(help="A series at rest. Repeat it for replicas.")
    ] = None,
    driven: Annotated[
        list[Path] | None, Option(help="A sheared series. Repeat it for replicas.")
    ] = None,
    noise: Annotated[
        Literal["exponential", "shot", "pade", "gaussian"] | None,
        Option(help="By default exponential, or gaussian without --driven."),
    ] = None,
    pade_q: Annotated[float, Option(help="The q of the pade noise, between 0 and 1.")] = 0.0,
    order: Annotated[
        str, Option(help="Poles,zeros of the response, or auto to choose on held-out data.")
    ] = "2,0",
    window: Annotated[
        float | None, Option(help="Fit a and b up to this time. By default, until C is 0.05.")
    ] = None,
    or_gaussian: Annotated[
        bool, Option("--or-gaussian", help="Fall back to Gaussian noise if need be.")
    ] = False,
    column: Column = None,
    block: Block = None,
    dt: Interval = None,
    skip: Skip = 0,
    stop: Stop = None,
    tensor: Tensor = False,
    plot: Plot = None,
    json: Json = False,
    output: Output,
) -> None:
    """Fit a Langevin model.

    With both kinds of series this is the paper's method. With --driven alone, A is free and four
    cumulants are matched. With --equilibrium alone, the noise is Gaussian.
    """
    from ..api.fitting import fit_series

    if not equilibrium and not driven:
        raise ValueError("give a series with --equilibrium FILE, --driven FILE, or both")
    if not (numbers := re.fullmatch(r"\(?(\d) *, *(\d)\)?|auto", order)):
        raise ValueError(f"--order must be auto or poles,zeros such as 4,1, not {order!r}")
    options.check_plot_name(plot)
    if output.is_file() and output.stat().st_size and not _holds_json(output):
        raise ValueError(f"{output} exists and is not a model file; choose another name")
    if tensor and not equilibrium:
        raise ValueError("--tensor is for a fluid at rest; give one with --equilibrium")
    at_rest, sheared = (
        options.load_and_tell(files, options.choose(column, block, dt, skip, stop, whole))
        if files
        else None
        for files, whole in ((equilibrium, tensor), (driven, False))
    )
    fitted = fit_series(
        at_rest,
        sheared,
        noise=noise or ("exponential" if driven else "gaussian"),
        q=pade_q,
        order=None if order == "auto" else (int(numbers[1]), int(numbers[2])),
        window=window,
        or_gaussian=or_gaussian,
    )
    content = fitted.content()
    write_text(output, to_json(content))
    if plot:
        from ..figures.diagnostics import plot_fit

        plot_fit(fitted.correlated, fitted.fit.response_fit, plot)
    if fitted.fit.response_fit.is_poor:
        hint = "; try --order auto" if order != "auto" else ""
        warnings.warn(content["goodness_of_fit"] + hint, stacklevel=1)
    if json:
        print(to_json(content), end="")
        return
    rows = {name: content[name] for name in ("noise", "method", "a", "b", "A", "B", "tau", "F")}
    if content["a"] is None:
        rows["order"] = tuple(content["order"])
    rows |= {"window": f"0 to {content['window']:.4g}", "fit": content["goodness_of_fit"]}
    options.print_rows({name: value for name, value in rows.items() if value is not None})


def _holds_json(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(256).lstrip().startswith(b"{")
