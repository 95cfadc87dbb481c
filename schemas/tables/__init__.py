"""Every result table, by name. The store adds ``as_of_date`` and ``version`` when it publishes."""

from schemas.tables import (
    backtest,
    cds,
    dynamics,
    embedding,
    estimation,
    issuers,
    losses,
    market,
    migration,
    proxy,
    quality,
)

TABLES = {
    table.name: table
    for module in (
        migration,
        embedding,
        estimation,
        backtest,
        dynamics,
        issuers,
        losses,
        cds,
        market,
        proxy,
        quality,
    )
    for table in module.TABLES
}
