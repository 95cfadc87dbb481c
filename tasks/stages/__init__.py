"""The runner, and the stages of each package of ``migratrix``, under the same name."""
