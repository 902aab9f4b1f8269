"""Tables as people save them: finds the headings, and reads the cells."""
