"""The stage that turns exposures and PD curves into a provision."""
