"""What each channel is for, going by their number and the order of WAV."""

_LAYOUTS = {
    4: "front front surround surround",
    5: "front front front surround surround",
    6: "front front front lfe surround surround",
    7: "front front front lfe back surround surround",
    8: "front front front lfe back back surround surround",
}


def speaker_roles(channels: int) -> list[str]:
    return _LAYOUTS.get(channels, "front " * channels).split()
