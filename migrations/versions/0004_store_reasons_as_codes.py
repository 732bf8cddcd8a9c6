"""Store reasons and notes as codes with their values. Text that is not known stays as it is."""

import json
import re
import zlib
from collections.abc import Callable
from functools import cache, lru_cache
from string import Formatter
from typing import Any

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects import postgresql

revision = "0004"
down_revision = "0003"

_BATCH = 500
# Nothing longer was ever written, and matching takes more than linear time.
_LONGEST = 500
_JSON = postgresql.JSONB(none_as_null=True)

# For exports, which are made in SQL. `wording` maps each code to its sentence.
_WORDED = """
CREATE OR REPLACE FUNCTION worded(stored jsonb, wording jsonb) RETURNS text
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    code text := stored ->> 'code';
    sentence text := wording ->> code;
BEGIN
    IF sentence IS NULL OR stored -> 'values' IS NULL THEN
        RETURN coalesce(sentence, code, stored #>> '{}');
    END IF;
    RETURN (
        SELECT string_agg(
            CASE WHEN mod(place, 2) = 1 THEN piece
                ELSE worded(stored -> 'values' -> piece, wording) END,
            '' ORDER BY place
        )
        FROM unnest(string_to_array(replace(sentence, '}', '{'), '{'))
            WITH ORDINALITY AS pieces (piece, place)
    );
END $$
"""


def upgrade() -> None:
    op.execute(_WORDED)
    for table, name in (
        ("recordings", "end_reason"),
        ("recordings", "note"),
        ("results", "reason"),
    ):
        op.alter_column(table, name, type_=_JSON, postgresql_using=f"to_jsonb({name})")
    _convert("recordings", end_reason=_stored, note=_stored)
    _convert(
        "results",
        reason=_stored,
        missing=lambda missing: {name: _stored(why) for name, why in missing.items()},
        notes=lambda notes: [_stored(note) for note in notes],
        beat_table=_beat_table,
    )
    _convert("imports", preview=_preview)
    _convert("clips", findings=lambda findings: _with_stored(findings, "obstacle"))
    _add_codes_to_beats()


def _convert(name: str, **changes: Callable[[Any], Any]) -> None:
    """A batch at a time, so that a district's results need not fit in memory."""
    columns = [sa.column(c, sa.LargeBinary() if c == "beat_table" else _JSON) for c in changes]
    table = sa.table(name, sa.column("id"), *columns)
    batch = sa.select(table).order_by(table.c.id).limit(_BATCH)
    update = table.update().where(table.c.id == sa.bindparam("key"))
    rows = op.get_bind().execute(batch).mappings().all()
    while rows:
        changed = []
        for row in rows:
            new = {c: row[c] and change(row[c]) for c, change in changes.items()}
            if any(new[c] != row[c] for c in changes):
                changed.append({"key": row["id"], **new})
        if changed:
            op.get_bind().execute(update, changed)
        rows = op.get_bind().execute(batch.where(table.c.id > rows[-1]["id"])).mappings().all()


def _add_codes_to_beats() -> None:
    """A beat keeps its sentences, as its format demands. Few of them differ."""
    said = (
        "jsonb_build_array(payload -> 'reason', payload -> 'cuffless_reason', payload -> 'notes')"
    )
    codes = {}
    for (key,) in op.get_bind().execute(sa.text(f"SELECT DISTINCT {said}::text FROM beats")):
        reason, cuffless_reason, notes = json.loads(key)
        found = {
            "reason_code": _code(reason),
            "cuffless_reason_code": _code(cuffless_reason),
            "note_codes": [_code(note) for note in notes or ()],
        }
        if given := {name: code for name, code in found.items() if code}:
            codes[key] = given
    update = sa.text(
        "UPDATE beats SET payload = payload || codes.value"
        f" FROM jsonb_each(:codes) AS codes WHERE codes.key = {said}::text"
    )
    op.get_bind().execute(update.bindparams(sa.bindparam("codes", codes, type_=_JSON)))


def _beat_table(packed: bytes) -> bytes:
    table = json.loads(zlib.decompress(packed))
    if "reason" not in table["columns"]:
        return packed
    table["version"] = 2
    table["columns"]["reason"] = [_stored(why) for why in table["columns"]["reason"]]
    return zlib.compress(json.dumps(table, separators=(",", ":")).encode())


def _preview(preview: dict[str, Any]) -> dict[str, Any]:
    found = preview.get("found")
    return preview | {"found": _with_stored(found, "reason", "note")} if found else preview


def _with_stored(document: dict[str, Any], *names: str) -> dict[str, Any]:
    return document | {name: _stored(document[name]) for name in names if name in document}


def _stored(text: str | None) -> dict[str, Any] | str | None:
    return _code(text) or text


@lru_cache(maxsize=10_000)
def _code(text: str | None) -> dict[str, Any] | None:
    if not text or len(text) > _LONGEST:
        return None
    for code, pattern in _patterns().items():
        if found := pattern.fullmatch(text):
            values = {
                name: _stored(value) if name in _NESTING else value
                for name, value in found.groupdict().items()
            }
            return {"code": code, "values": values} if values else {"code": code}
    first, _, rest = text.partition(". ")
    if rest and (opening := _code(f"{first}.")):
        return {"code": "note.several", "values": {"first": opening, "rest": _stored(rest)}}
    return None


@cache
def _patterns() -> dict[str, re.Pattern[str]]:
    """Sentences without values come first. Only a nested sentence may hold a full stop."""

    def value(name: str) -> str:
        return f"(?P<{name}>.+?)" if name in _NESTING else rf"(?P<{name}>(?:(?!\. ).)+?)"

    return {
        code: re.compile(
            "".join(
                re.escape(literal) + (value(name) if name else "")
                for literal, name, _, _ in Formatter().parse(sentence)
            )
        )
        for code, sentence in sorted(SENTENCES.items(), key=lambda entry: "{" in entry[1])
    }


# These placeholders hold a sentence in their turn.
_NESTING = frozenset({"cause", "what", "landmark", "sensors"})

# As they were worded when they were stored. Frozen: never reword these.
SENTENCES = {
    "beat.clipped": "the signal is clipped",
    "beat.double": "two beats ran together",
    "beat.excluded": "excluded on review",
    "beat.gap": "there is a gap in the signal",
    "beat.moved": "the baseline moved",
    "beat.no_next_beat": "no beat followed in time",
    "beat.noisy": "the signal is too noisy",
    "beat.not_a_pulse": "the wave is not shaped like a pulse",
    "beat.not_arterial": "the pressure is not that of an artery",
    "beat.out_of_rhythm": "the beat is out of rhythm",
    "beat.size_jumped": "the pulse's size changed suddenly",
    "beat.unlike": "the wave does not repeat from beat to beat",
    "beat.upside_down": "the pulse is upside down",
    "beat.weak": "the pulse is too weak",
    "beat.wrapped": "the signal wraps around at the end of the converter's range",
    "clip.coarse": (
        "the picture is too coarse to show an artery's walls: use a linear probe at less depth"
    ),
    "clip.few_beats": "the clip has too few beats: save a longer one, or add a second",
    "clip.heart": "the clip shows a heart, not the carotid artery",
    "clip.no_artery": "no artery was found along the picture",
    "clip.no_pulse": (
        "the vessel in the clip does not pulse: it may be a vein, or the picture frozen"
    ),
    "clip.no_scale": "the clip has no scale: mark its ruler, or give the size of a pixel",
    "clip.slow": "the clip has too few frames a second to follow a pulse",
    "clip.still": "this is a still picture: save a moving clip of at least five beats",
    "clip.transverse": "the clip is a transverse view: turn the probe to lie along the artery",
    "clip.unsteady": (
        "the clip's beats are too unlike one another: hold the probe still, and save another"
    ),
    "clip.vein": "the vessel in the clip moves like a vein, not an artery",
    "contour.few_samples": "the waveform has too few samples a beat to show its contour",
    "contour.no_b": "the second derivative has no b wave",
    "contour.no_c_d": "the second derivative has no c and d waves",
    "contour.no_c_d_e": "the second derivative lacks its c, d or e wave",
    "contour.no_e": "the second derivative has no e wave",
    "contour.no_fit": "the Gaussians do not fit the pulse",
    "contour.no_shoulder": "no systolic shoulder",
    "contour.noisy": "the waveform is too noisy to show its contour",
    "cuffless.backwards": "the pulse seems to run towards the heart: check the probe's direction",
    "cuffless.clipped": "a sensor's signal is clipped: lower its gain, or press more lightly",
    "cuffless.diameter_implausible": (
        "the diameter is not plausible: aim at the middle of the artery"
    ),
    "cuffless.diameter_jumped": "the diameter jumped: hold the probe still",
    "cuffless.distension_implausible": (
        "the distension is not plausible: aim at the middle of the artery"
    ),
    "cuffless.distension_jumped": "the distension jumped: hold the probe still",
    "cuffless.gap": "the start of the beat was not recorded at both ends of the probe",
    "cuffless.speed_implausible": (
        "the wave speed is not plausible: line the probe up with the artery"
    ),
    "cuffless.speed_jumped": "the wave speed jumped: hold the probe still",
    "cuffless.untimed": (
        "the pulse was not seen at both ends of the probe: lay it flat along the artery"
    ),
    "echo.no_artery": "no pulsing artery was found in the echo",
    "echo.no_contact": "the probe had no contact with the skin",
    "echo.twin": "the probe fires twice, which gives every echo a twin: shorten its damping",
    "echo.vein": "the vessel under the probe pulses like a vein, not an artery",
    "marker.few_frames": "the clip has too few frames a second to show the pulse's contour",
    "marker.hidden_beats": "too many pauses may each hide a beat",
    "marker.input_implausible": "the {what} of {value} {unit} is not plausible",
    "marker.input_unmeasured": "the {what} could not be measured in any beat",
    "marker.measured_pressure": "measured pressure is used as it is",
    "marker.needs_clip": "the wall's thickness is measured only in a scanner's clip",
    "marker.no_cuff": "no cuff pressure was given",
    "marker.no_diameter": "the recording has no diameter",
    "marker.no_height": "the probe's height above the heart is not known",
    "marker.no_intima": "the far wall's intima does not show in the clip",
    "marker.no_outer_walls": "the outer walls were not measured in this recording",
    "marker.out_of_range": "{value} is outside the plausible range of {low} to {high}",
    "marker.too_few_beats": "too few beats could be measured",
    "marker.too_uneven": "the beats of this irregular rhythm differ too much to give one value",
    "note.excluded": "Some beats were excluded on review.",
    "note.excluded_to_few": (
        "Beats were excluded on review, so this result stands on fewer than the usual ten."
    ),
    "note.faint_lining": "The walls' lining was faint, so the diameter may read wide or narrow.",
    "note.few_frames": (
        "The clip has few frames a second, so distension may read low, and the rhythm was not "
        "judged."
    ),
    "note.inverted": "{channel} was upside down, and has been inverted.",
    "note.inverted_for_timing": "{channel} was upside down, and has been inverted for timing.",
    "note.irregular": (
        "The rhythm is irregular, which makes the cuff reading and every marker less sure."
    ),
    "note.level_channel": "{channel} never changes, and was not used.",
    "note.measured_pressure": (
        "Measured pressure is used as it is, without the cuff or a height correction."
    ),
    "note.no_cuff": (
        "Without a cuff, contour and reflection markers are read from the diameter's shape."
    ),
    "note.no_intima": "No intima was seen, so the diameter assumes walls {value} mm thick.",
    "note.one_beat": (
        "One averaged beat: its length gives the heart rate, and the rhythm is not known."
    ),
    "note.seated": "Seated, but the probe's height is not known: pressures and β are uncorrected.",
    "note.sensors_unused": "The {sensors} were not used, as {cause}.",
    "note.slow_pulse": (
        "The pulse is very slow. Beats too weak to reach the artery would not be counted."
    ),
    "note.stretch": "Of the file's {count} beats, the {used} from {start} s to {end} s are used.",
    "note.transit": "Transit time is taken at the {landmark}, between {sensors} {value} mm apart.",
    "note.two_clips": "This scan joins the beats of two clips.",
    "note.unknown_thinning": (
        "The walls were too faint to show if they thin, so distension may read low."
    ),
    "one_beat.few_samples": "the beat has only {count} samples",
    "one_beat.gap": "the beat has a gap in {channel}",
    "one_beat.length": "the recording lasts {length} s, and one beat lasts {low} to {high} s",
    "one_beat.no_waveform": "one averaged beat must be a pressure, diameter or pulse waveform",
    "one_beat.noisy": "the recording is too noisy to be an averaged beat",
    "one_beat.not_whole": "the recording is no whole beat: it ends far from where it began",
    "one_beat.several": "the recording holds more than one beat",
    "pic0rick.bad_clock": "sends echoes whose times make no sense",
    "pic0rick.busy": (
        "The pic0rick on {port} is in use by another program. Close the other agent or serial "
        "terminal."
    ),
    "pic0rick.denied": (
        "Access to the pic0rick on {port} is denied. Install the rule that `pulsecamp probes "
        "--udev-rule` prints, or join the group dialout, then replug it."
    ),
    "pic0rick.disarmed": "has its pulser off",
    "pic0rick.failed": "The pic0rick {cause}. Replug it, and scan again.",
    "pic0rick.frequency": (
        "The echoes are near {found} MHz, but the pic0rick is set for {chosen} MHz. Set "
        "PULSECAMP_PIC0RICK_CENTER_FREQUENCY_MHZ to its transducer's frequency, and start the "
        "agent again."
    ),
    "pic0rick.garbled": "sends data that cannot be read",
    "pic0rick.loose": "The pic0rick keeps being unplugged. Try another cable or port.",
    "pic0rick.no_answer": "The pic0rick did not answer `{command}`. Replug it.",
    "pic0rick.no_commands": "The pic0rick takes no commands. Replug it.",
    "pic0rick.old_firmware": (
        "The pic0rick on {port} has firmware {firmware}. Flash its streaming firmware {needed}."
    ),
    "pic0rick.pulser_on": "The pic0rick did not confirm that its pulser is off. Unplug it.",
    "pic0rick.refused": (
        "The pic0rick refused `{command}` ({error}). Check its settings, or replug it."
    ),
    "pic0rick.self_test": "sends its self-test pattern, and not echoes",
    "pic0rick.silent": "stopped sending echoes",
    "pic0rick.twin": "fires two pulses {time} ns apart, which gives every echo a twin",
    "pic0rick.two_unplugged": "Two pic0rick boards were unplugged, and they cannot be told apart.",
    "pic0rick.unknown_device": (
        "The device on {port} does not answer as a pic0rick. Replug it, and check that it has the"
        " streaming firmware {needed}."
    ),
    "pic0rick.unknown_socket": "The system does not say which USB socket the pic0rick was in.",
    "pic0rick.unplugged": "The pic0rick was unplugged. Check its cable, and scan again.",
    "result.chance": "no steady pulse was found: {good} good beats among {count} could be chance",
    "result.failed": "The markers could not be computed. Scan again, and tell the admin.",
    "result.flow_alone": (
        "velocity or flow alone gives no markers: combine it with a diameter or pressure"
    ),
    "result.irregular": (
        "the rhythm is irregular: early beats and pauses leave {good} of the {needed} steady "
        "beats that a result needs"
    ),
    "result.no_pulse": "no usable pulse was found",
    "result.no_pulse_because": "no usable pulse was found: {cause}",
    "result.only_one_beat": (
        "the recording holds only one beat: if that is an averaged beat, analyse it with "
        "--one-beat (in Python, one_beat=True)"
    ),
    "result.too_few_beats": "only {good} of the {needed} good beats that a result needs were found",
    "result.too_few_beats_because": (
        "only {good} of the {needed} good beats that a result needs were found: {cause}"
    ),
    "result.too_few_left": "Too few good beats are left after those excluded on review.",
    "rhythm.after_early": "the beat follows an early one",
    "rhythm.after_pause": "the beat follows a pause",
    "rhythm.before_early": "an early beat cut this one short",
    "rhythm.before_pause": "a pause follows the beat",
    "rhythm.early": "the beat came early",
    "rhythm.holds_early": "a weak early beat lies within this one",
    "scan.agent_failed": "The device agent failed during the scan. Its console has the details.",
    "scan.agent_stopped": "The scan was interrupted, because the device agent stopped.",
    "scan.beats_lost": "The scan was interrupted: some of its beats were lost.",
    "scan.never_began": "The scan was stopped before it began.",
    "scan.not_completed": "The scan was not completed.",
    "scan.other_source": "The device's probe was changed after this scan was ordered.",
    "scan.probe_moved": "the probe moved too much to follow the artery",
    "scan.probe_removed": "The scan was interrupted: the admin removed the probe.",
    "scan.probe_silent": "The scan was interrupted: the probe stopped answering.",
    "scan.probe_taken": (
        "The probe {name} belongs to another agent on this computer. Plug in this table's own "
        "probe, or stop that agent."
    ),
    "scan.superseded": "The scan was interrupted by another scan on the same device.",
    "scan.too_few_beats": "only {good} of the {needed} good beats needed",
    "scan.too_few_beats_because": "{cause} ({good} of the {needed} good beats needed)",
    "speed.falls": "the {what} falls where the pulse rises: its sign or its timing is wrong",
    "speed.few_whole_beats": "fewer than {needed} beats have both waves without a gap",
    "speed.flow_needs_diameter": "flow gives no velocity without a diameter",
    "speed.gaps": "a channel that the method needs has a gap in every beat",
    "speed.lags": "the {what} rises {time} ms after {channel}, so the channels are out of step",
    "speed.leads": "the {what} rises {time} ms before {channel}, so the channels are out of step",
    "speed.needs_pressure": (
        "it needs a pressure wave of its own: one made from the diameter would only restate "
        "Bramwell-Hill"
    ),
    "speed.no_pulse": "the {what} does not pulse",
    "speed.no_straight_part": "the loop has no straight part in early systole",
    "speed.no_velocity": "the recording has no velocity or flow",
    "speed.noisy": "the waves are too noisy for a sum of squares",
    "speed.noisy_harmonics": "the flow's harmonics 4 to 10 do not all stand clear of its noise",
    "speed.slow_sampling": "{channel} is sampled at {rate} Hz, and the method needs {needed} Hz",
    "term.acceleration": "second derivative's maximum",
    "term.cuffless_pulse_pressure": "cuffless pulse pressure",
    "term.diameter": "diameter",
    "term.diameter_channels": "diameter channels",
    "term.distension": "distension",
    "term.echo_elements": "echo elements",
    "term.flow": "flow",
    "term.flow_swing": "flow's swing over the lumen's area",
    "term.foot": "foot",
    "term.local_diastolic": "local diastolic pressure",
    "term.pressure": "pressure",
    "term.pressure_sensors": "pressure sensors",
    "term.probe_height": "probe's height",
    "term.pulse": "pulse",
    "term.pulse_pressure": "pulse pressure",
    "term.pulse_sensors": "pulse sensors",
    "term.upstroke": "steepest upstroke",
    "term.velocity": "velocity",
    "term.velocity_swing": "velocity's swing",
    "transit.backwards": (
        "the pulse reaches the distal site first: swap the {sensors} or turn the probe"
    ),
    "transit.implausible": (
        "{distance} mm in {time} ms is not a plausible speed: check the distance, and that both "
        "channels share one clock"
    ),
    "transit.mostly_rejected": "most beats were rejected, as {cause}",
    "transit.no_distance": "the distance between the {sensors} is not known: give it in mm",
    "transit.no_pair": "the recording has no proximal and distal pulse in the same unit",
    "transit.same_signal": (
        "the two {sensors} carry the same signal: check their wiring and the columns"
    ),
    "transit.slow_sampling": "an upstroke cannot be timed below {rate} Hz: sample faster",
    "transit.too_far": (
        "the {sensors} are {distance} mm apart, and a local speed needs {limit} mm or less"
    ),
    "transit.too_near": (
        "the {sensors} are {distance} mm apart, and a regional speed needs more than {limit} mm"
    ),
    "transit.too_noisy": (
        "a transit of about {time} ms is too short to time in this noise: sample faster, record "
        "for longer, or set the {sensors} further apart"
    ),
    "transit.too_short": (
        "a transit of {time} ms is too short to time at this sampling rate: sample faster, or set"
        " the {sensors} further apart"
    ),
    "transit.unlike": (
        "the two {sensors} do not show the same pulse: check that both lie on the artery"
    ),
    "usb.absent": "No USB probe ({ids}) is plugged in. Plug it in, or try another cable or port.",
    "usb.bad_clock": "The probe's clock does not agree with its sample rates. Update its firmware.",
    "usb.bad_descriptor": "The probe's descriptor is faulty: {error}. Update its firmware.",
    "usb.bad_gain": (
        "PULSECAMP_USB_GAIN_DB must be from {low} to {high} for this probe, got {value}."
    ),
    "usb.bad_packet": (
        "The probe sent {size} bytes for {count} samples of its {channel} channel. Update its "
        "firmware."
    ),
    "usb.busy": (
        "The probe is in use by another program. Stop that, or the other agent, and try again."
    ),
    "usb.changed": "The probe came back with other channels or rates.",
    "usb.channel_silent": "The probe's {channel} channel fell silent. Plug the probe in again.",
    "usb.denied": (
        "Access to the probe is denied. Run `pulsecamp probes --udev-rule | sudo tee "
        "/etc/udev/rules.d/{rule}`, and plug it in again."
    ),
    "usb.does_not_stop": "The probe does not stop when told to. Unplug it now.",
    "usb.halted": "The probe stopped itself, because {cause}.",
    "usb.host_behind": "This computer could not keep up with the probe. Close other programs.",
    "usb.host_paused": "This computer was paused during the scan. Repeat the scan.",
    "usb.link_failed": "The probe's USB link failed ({error}). Try another cable or port.",
    "usb.loose": "The probe's USB link keeps breaking. Try another cable or port.",
    "usb.low_power": "its power is too low. Try another port or cable",
    "usb.no_answer": "The probe does not answer. Unplug it, and plug it in again.",
    "usb.no_driver": (
        "The probe has no usable system driver. On Windows, bind WinUSB to it with Zadig."
    ),
    "usb.no_library": (
        "libusb could not be loaded. Install the system's libusb 1.0, or run `pip install "
        "--force-reinstall libusb-package`."
    ),
    "usb.no_pulse_channel": "The probe {serial} has no channel that shows a pulse.",
    "usb.other_attached": "The USB probe {serial} is not plugged in, though another is.",
    "usb.other_device": (
        "The USB device {vendor}:{product} is not a PulseCamp probe. Check "
        "PULSECAMP_USB_VENDOR_ID and PULSECAMP_USB_PRODUCT_ID."
    ),
    "usb.other_halt": "it has fault {code}. Plug it in again",
    "usb.refused": "The probe refused the command {command}: {error}.",
    "usb.several": (
        "{count} USB probes are plugged in. Set PULSECAMP_USB_SERIAL to one of the serial numbers"
        " that `pulsecamp probes` lists."
    ),
    "usb.silent": "The probe stopped sending usable samples. Unplug it, and plug it in again.",
    "usb.too_hot": "it is too hot. Let it cool",
    "usb.unplugged": "The probe was unplugged. Plug it in again, and repeat the scan.",
}
