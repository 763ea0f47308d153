"""Writing versions to files, and finding out which statics a file holds."""
