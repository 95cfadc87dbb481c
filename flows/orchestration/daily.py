"""The name under which existing deployments know ``flows.daily``."""

from flows.daily import daily

__all__ = ["daily"]
