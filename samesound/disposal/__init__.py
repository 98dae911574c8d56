"""What follows a decision: a report → `listing` of the spare copies → `quarantine` → `restoring`.

`protection` holds back what protected folders link to, and `rereading` checks the audio before a
file is moved. `journal` records each move before `moving` makes it, and settles one that was cut
off. No audio is ever deleted.
"""
