"""Tags, reverts and settings; verifying, cleaning and backing up."""
