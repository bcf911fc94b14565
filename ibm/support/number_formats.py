"""Formats counts, sizes and durations for people to read."""


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def _scaled(amount: float, units: dict[str, float]) -> str:
    unit = max((unit for unit in units if amount >= units[unit]), key=units.__getitem__, default=next(iter(units)))
    scaled = amount / units[unit]
    return f"{scaled:,.{0 if scaled >= 10 else 1}f} {unit}"


def size(nbytes: float) -> str:
    return _scaled(nbytes, {"kB": 1e3, "MB": 1e6, "GB": 1e9, "TB": 1e12})


def duration(seconds: float) -> str:
    return _scaled(seconds, {"s": 1, "min": 60, "h": 3600, "days": 86400})
