"""How an answer is recorded, and what a later one must keep of it."""

# These must stay, with the same type, but their values are the engine's own business.
FREE = {"elapsed_ms", "engine_version", "message", "msg", "standard_error"}
FREE |= {"spot_nodes", "accrual_nodes", "time_steps", "repricing_error", "local_volatility"}
BOUNDED = ("price", "value")  # by the `error_estimate` beside them
UNBOUNDED_SHARE = 1e-3  # of the largest in its column, for a figure that comes with no bound
MOST_GAINED_SHARE, ROUNDING = 0.02, 1e-9
MOST_ROWS = 6


def recorded(value, free=False):
    """A shorter answer: ten digits, no messages, and a sample of the rows of a long table."""
    if isinstance(value, dict):
        return {key: recorded(item, free or key in FREE) for key, item in value.items()}
    if isinstance(value, list):
        return [recorded(item, free) for item in (value[:1] if free else _sample(value))]
    if free and value is not None:
        return type(value)()
    return float(f"{value:.10g}") if isinstance(value, float) else value


def _sample(rows):
    return rows if len(rows) <= MOST_ROWS else rows[:: len(rows) // (MOST_ROWS - 2)]


def losses(old, new, price_margin=0.0, greek_share=0.0):
    """What `new` has lost of the recorded `old`, in words. The margins are on top of the error bounds."""
    return list(_losses(old, recorded(new), "", (price_margin, greek_share), {}))


def _losses(old, new, path, margins, sizes):
    if isinstance(old, dict) and isinstance(new, dict):
        for key, value in old.items():
            where = f"{path}.{key}"
            if key not in new:
                yield f"{where} is gone"
            elif key == "warnings":
                by_code = {warning["code"]: warning for warning in new[key]}
                yield from _losses({each["code"]: each for each in value}, by_code, where, margins, {})
            elif not (isinstance(value, float) and isinstance(new[key], float)):
                yield from _losses(value, new[key], where, margins, {})
            elif key != "error_estimate" and abs(new[key] - value) > _allowance(
                key, old, new, margins, sizes
            ):
                yield f"{where} is {new[key]!r}, not {value!r}"
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        rows = [row for row in old if isinstance(row, dict)]
        cells = sorted((abs(v), key) for row in rows for key, v in row.items() if isinstance(v, float))
        for index, pair in enumerate(zip(old, new, strict=True)):
            yield from _losses(*pair, f"{path}[{index}]", margins, {key: size for size, key in cells})
    elif old != new or type(old) is not type(new):
        yield f"{path} is {new!r}, not {old!r}"


def _allowance(key, old, new, margins, sizes):
    size = sizes.get(key, abs(old[key]))
    if key not in BOUNDED or "error_estimate" not in old:
        # A figure that has gained a bound was no better than that before.
        gained = 0.0 if f"{key}_error_estimate" in old else new.get(f"{key}_error_estimate", 0.0)
        return UNBOUNDED_SHARE * size + min(2.0 * gained, MOST_GAINED_SHARE * size) + ROUNDING
    # A bound that has grown does not excuse a figure that has moved.
    bound = old["error_estimate"] + min(new.get("error_estimate", 0.0), 3.0 * old["error_estimate"])
    return bound + 1e-9 * size + (margins[0] if key == "price" else margins[1] * size)
