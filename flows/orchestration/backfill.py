"""The name under which existing deployments know ``flows.backfill``."""

from flows.backfill import Period, backfill_flow

__all__ = ["Period", "backfill_flow"]
