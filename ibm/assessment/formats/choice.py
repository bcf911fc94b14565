"""Picks one of the stocks in a file."""

from collections.abc import Sequence
from pathlib import Path

from ibm.support.errors import UserError, did_you_mean


def choose(path: Path, stock: str | None, names: Sequence[str], other_names: Sequence[Sequence[str]] = ()) -> int:
    """Gives the position of the stock. `other_names` has each stock's further names, which are not listed."""
    if stock is None:
        if len(names) > 1:
            raise UserError(f"{path}: holds {len(names)} stocks. Give `stock`, one of: {', '.join(names)}.")
        return 0
    fitting = [i for i, name in enumerate(names) if name == stock]
    fitting = fitting or [i for i, others in enumerate(other_names) if stock in others]
    if len(fitting) > 1:
        raise UserError(f"{path}: holds {len(fitting)} stocks named '{stock}'. Save the one that you want alone.")
    if fitting:
        return fitting[0]
    if len(names) == 1:
        raise UserError(f"{path}: holds one stock, which is not named '{stock}'. Leave `stock` out.")
    raise UserError(f"{path}: holds no stock '{stock}'. {did_you_mean(stock, names)}")
