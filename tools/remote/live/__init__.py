"""`--live`: a page that shows a running loop and commands it."""
