"""Copies and shared passages: stored peaks → `linking` → `links` → `grouping` → `report`.

`link_search` finds one sound's links, and `joining` those of many, by `join_tasks` that hand on
`join_files`. `bridges` keeps different recordings out of one group.
`candidates` proposes copies that fingerprints cannot link, by `signatures` and their `neighbours`.
`proving` has `proof` compare the audio of likely copies, and `measuring` has it inspected.
`ranked_group` has `ranking` pick a group's best copy and `spare` tell which others can go, with
what `stored_files` sees on disk. `audit` compares their metadata, and `totals` adds up what is
unique, by way of `holdings`. `review` makes cases of a report. `deciding` stores what curators say
of them, `decisions` looks that up, `history` records it, and `preferences` holds their rules.
`diffing` compares two recordings alone, and `listening` lays one on the other for the ear.
"""
