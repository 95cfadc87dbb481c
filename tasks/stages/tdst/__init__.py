"""The stage that fits TDST."""
