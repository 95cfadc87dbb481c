"""The stage that gives each issuer a PD of its own."""
