"""Tables as text or workbooks, whatever they hold: the one reader and the one writer."""
