"""Expected loss as the formula reads: one exposure, one scenario and one step at a time."""

from bisect import bisect_right


def cumulative_pd(horizons, pds, years):
    times, survivals = [0, *horizons], [1, *(1 - pd for pd in pds)]
    piece = min(bisect_right(times, years), len(horizons)) - 1
    elapsed = (years - times[piece]) / (times[piece + 1] - times[piece])
    return 1 - survivals[piece] * (survivals[piece + 1] / survivals[piece]) ** elapsed


def balance(amortisation, rate, life, years):
    if amortisation == "bullet":
        return 1
    if amortisation == "linear" or rate == 0:
        return 1 - years / life
    return ((1 + rate) ** life - (1 + rate) ** years) / ((1 + rate) ** life - 1)


def plain_losses(horizons, pds, ead, lgd, life, rate, amortisation, step_months):
    """The twelve-month loss and the lifetime one."""
    first_year = total = before = 0
    month = 0
    while month / 12 < life:
        opens, month = month / 12, month + step_months
        ends = min(month / 12, life)
        now = cumulative_pd(horizons, pds, ends)
        total += (
            (now - before)
            * lgd
            * ead
            * balance(amortisation, rate, life, opens)
            / (1 + rate) ** ends
        )
        before = now
        if ends <= 1:
            first_year = total
    return first_year, total
