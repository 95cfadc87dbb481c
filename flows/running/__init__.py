"""One date, many dates, their steps and outcomes, calendars, Dask and alerts: no Prefect."""
