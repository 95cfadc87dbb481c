"""The stage that prices names without quotes."""
