from .picker import pick_first_breaks as pick_first_breaks
