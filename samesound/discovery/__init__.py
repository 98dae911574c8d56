"""Turns what a user names (files, folders, a list of paths) into the files to read."""

from samesound.discovery.path_list import read_path_list
from samesound.discovery.walk import Found, find_audio

__all__ = ["Found", "find_audio", "read_path_list"]
