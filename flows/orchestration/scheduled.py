"""The name under which existing deployments know ``flows.scheduled``."""

from flows.scheduled import scheduled

__all__ = ["scheduled"]
