"""The stage that cleans rating histories."""
