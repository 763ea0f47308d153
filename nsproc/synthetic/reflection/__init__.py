"""Ray-based lines with first breaks, ground roll and reflections."""
