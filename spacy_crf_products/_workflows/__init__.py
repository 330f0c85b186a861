"""The steps of `project.yml` that are not commands of their own. They run in a clone."""
