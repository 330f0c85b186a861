"""From mentions to catalogue ids."""
