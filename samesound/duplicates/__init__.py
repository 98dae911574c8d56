"""Copies and shared passages: stored peaks → `linking` → `links` → `grouping` → `report`.

`ranking` picks a group's best copy, `audit` compares its metadata, and `decisions` are curators'.
"""
