"""The stage that fits intensity models to CDS curves."""
