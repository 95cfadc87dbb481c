"""The stages of the pipeline, the workspace and the report."""
