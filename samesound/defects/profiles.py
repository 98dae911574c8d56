"""The thresholds that `inspect` judges by: the built-in profiles, and a user's own in TOML."""

import difflib
import os
import re
import tomllib
from functools import partial
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import ConfigDict, Field, ValidationError, model_validator
from pydantic_core import ErrorDetails

from samesound.defects.models import ProblemKind, Severity
from samesound.errors import SamesoundError
from samesound.files.names import PathLike
from samesound.files.text import decode_text
from samesound.models import Model, Text

_Level = Annotated[float, Field(ge=-150, le=20, strict=True)]
_Amount = Annotated[float, Field(ge=0, strict=True)]
_Correlation = Annotated[float, Field(ge=-1, le=1, strict=True)]


class InspectionProfile(Model):
    """The thresholds that `inspect` judges a file by.

    The defaults are those of the `archive` profile, and None means no limit. Most names give their
    meaning and unit. The others are:

    - `fail_on`: the lowest severity that fails a file.
    - `info_only` and `ignore`: the kinds of problem that are only `info`, and that are not listed.
    - `silence_dbfs`: the RMS level below which audio is silence.
    - `false_stereo_correlation`: from this up, the two channels are the same sound.
    - `out_of_phase_correlation`: below this, they are out of phase.
    - `dead_channel_db`: how far below the loudest channel a dead one lies.
    - `max_dc_offset`: a share of full scale.
    - `min_dropout_db`: how far the treble must sink in a dropout.
    - `click_prominence_db`: how clearly a click must stand out. A lower value finds more clicks,
      and takes more drum hits for clicks.
    - `min_flat_top_samples`: how many equal samples in a row make a clipped peak.
    - `max_speed_deviation_percent`: the peak deviation allowed for wow, and for flutter.
    - `min_bandwidth_share`: a share of half the sample rate, or of 48 kHz if that is less.

    An unknown field, or a value out of range, raises pydantic's `ValidationError`.
    """

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    name: Text = "custom"
    fail_on: Severity = "warning"
    info_only: tuple[ProblemKind, ...] = ("false_stereo", "silence_excessive")
    ignore: tuple[ProblemKind, ...] = ()

    silence_dbfs: _Level = -60.0
    min_leading_silence_seconds: _Amount | None = None
    min_trailing_silence_seconds: _Amount | None = None
    max_leading_silence_seconds: _Amount | None = 5.0
    max_trailing_silence_seconds: _Amount | None = 8.0
    max_pause_seconds: Annotated[float, Field(ge=1, strict=True)] | None = 15.0

    min_loudness_lufs: _Level | None = None
    max_loudness_lufs: _Level | None = None
    max_loudness_range_lu: _Amount | None = None
    max_true_peak_dbtp: _Level | None = 0.0

    false_stereo_correlation: _Correlation = 0.9995
    out_of_phase_correlation: _Correlation = -0.15
    dead_channel_db: _Amount = 40.0
    max_dc_offset: Annotated[_Amount, Field(le=1)] = 0.005

    min_gap_seconds: _Amount = 0.001
    min_dropout_db: _Amount = 6.0
    min_click_dbfs: _Level = -46.0
    click_prominence_db: Annotated[_Amount, Field(ge=3, le=100)] = 8.0
    min_burst_dbfs: _Level = -50.0
    min_flat_top_samples: Annotated[int, Field(ge=3, strict=True)] = 3

    max_speed_deviation_percent: _Amount = 0.2
    max_hum_dbfs: _Level = -60.0
    min_snr_db: _Amount = 35.0
    min_bandwidth_share: Annotated[_Amount, Field(le=1)] = 0.8

    @classmethod
    def load(cls, profile: PathLike, encoding: str | None = None) -> "InspectionProfile":
        """Get the built-in profile `archive`, `distribution` or `broadcast`, or read a TOML file.

        The file sets fields by their names. `extends` names the built-in profile that it starts
        from, and `false` removes a limit. `encoding` is that of the file's text. Raises
        `SamesoundError` with the code `invalid_profile` if the file cannot be used.
        """
        return resolve_profile(profile, encoding)

    @model_validator(mode="after")
    def _ranges_run_upwards(self) -> Self:
        for limit in ("loudness_lufs", "leading_silence_seconds", "trailing_silence_seconds"):
            low, high = getattr(self, f"min_{limit}"), getattr(self, f"max_{limit}")
            if low is not None and high is not None and low > high:
                raise ValueError(f"min_{limit} ({low:g}) is above max_{limit} ({high:g})")
        return self


BUILT_IN: dict[str, dict[str, Any]] = {
    "archive": {},
    # Alonso-Jiménez et al. (2019), section 5. They publish no lengths for the margins.
    "distribution": {
        "info_only": (),
        "min_loudness_lufs": -20.0,
        "max_loudness_lufs": -8.0,
        "min_leading_silence_seconds": 0.01,
        "min_trailing_silence_seconds": 0.01,
        "max_leading_silence_seconds": 2.0,
        "max_trailing_silence_seconds": 5.0,
    },
    # EBU R 128: −23 LUFS, within the 1 LU that it grants to live programmes, and −1 dBTP.
    "broadcast": {
        "info_only": ("false_stereo",),
        "min_loudness_lufs": -24.0,
        "max_loudness_lufs": -22.0,
        "max_true_peak_dbtp": -1.0,
    },
}

_LARGEST_FILE_BYTES = 100_000
_QUOTED_LETTERS = 80  # Of a line that is not valid TOML.


def resolve_profile(
    profile: PathLike | InspectionProfile, encoding: str | None = None
) -> InspectionProfile:
    if isinstance(profile, InspectionProfile):
        return profile
    if isinstance(profile, str) and profile in BUILT_IN:
        return InspectionProfile(name=profile, **BUILT_IN[profile])
    if not os.path.lexists(profile):
        raise _error(profile, f"it is neither a file nor one of {', '.join(BUILT_IN)}")
    settings = _read_settings(Path(profile), encoding)
    base = settings.pop("extends", "archive")
    if not isinstance(base, str) or base not in BUILT_IN:
        raise _error(profile, f"extends = {base!r}: it should be one of {', '.join(BUILT_IN)}")
    # TOML has no null, so `false` stands for no limit.
    settings = {name: None if value is False else value for name, value in settings.items()}
    try:
        return InspectionProfile(**{"name": Path(profile).stem} | BUILT_IN[base] | settings)
    except ValidationError as error:
        raise _error(profile, "; ".join(map(_explain, error.errors()))) from None


def _read_settings(path: Path, encoding: str | None) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            data = file.read(_LARGEST_FILE_BYTES + 1)
    except OSError as error:
        raise _error(path, error.strerror or str(error)) from error
    if len(data) > _LARGEST_FILE_BYTES:
        raise _error(path, f"it has over {_LARGEST_FILE_BYTES:,} bytes, so it is no profile")
    # Only comments and the name can hold other than ASCII, so a legacy code page changes no limit.
    text = decode_text(data, encoding, partial(_error, path))
    if "\0" in text:
        raise _error(path, "it is not text in UTF-8")
    lines = re.split(r"\r\n|\r|\n", text.rstrip("\x1a"))
    try:
        return tomllib.loads("\n".join(lines) + "\n")
    except tomllib.TOMLDecodeError as error:
        place = re.search(r"at line (\d+)", str(error))
        line = f": {lines[int(place[1]) - 1].strip()[:_QUOTED_LETTERS]}" if place else ""
        hint = 'Write lines such as min_snr_db = 30.5 or extends = "broadcast", in UTF-8'
        raise _error(path, f"it is not valid TOML. {error}{line}. {hint}") from None


def _explain(fault: ErrorDetails) -> str:
    if not fault["loc"]:
        return fault["msg"].removeprefix("Value error, ")
    name, value = str(fault["loc"][0]), fault["input"]
    if fault["type"] == "extra_forbidden":
        if isinstance(value, dict):
            return f"[{name}] is a section, and a profile has none"
        alike = difflib.get_close_matches(
            name.lower(), [*InspectionProfile.model_fields, "extends"]
        )
        return f"there is no setting {name}" + (f" (is it {alike[0]}?)" if alike else "")
    if value is None:
        return f"{name} cannot be false; to switch a kind of problem off, list it in ignore"
    if fault["type"] == "tuple_type":
        return f'{name} = {value!r}: it should be a list, such as ["hum", "noise"]'
    return f"{name} = {value!r}: {fault['msg'].replace('Input', 'it', 1)}"


def _error(profile: PathLike, cause: str) -> SamesoundError:
    return SamesoundError("invalid_profile", f"Cannot use the profile {profile}: {cause}.")
