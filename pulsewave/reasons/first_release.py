"""The sentences that the first release's agent sends and spools. Frozen: never reword these."""

# These placeholders hold a sentence in their turn.
NESTING = frozenset({"cause"})

SENTENCES = {
    "beat.clipped": "the signal is clipped",
    "beat.double": "two beats ran together",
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
    "echo.vein": "the vessel under the probe pulses like a vein, not an artery",
    "note.no_intima": "No intima was seen, so the diameter assumes walls {value} mm thick.",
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
    "pic0rick.unknown_device": (
        "The device on {port} does not answer as a pic0rick. Replug it, and check that it has the"
        " streaming firmware {needed}."
    ),
    "pic0rick.unplugged": "The pic0rick was unplugged. Check its cable, and scan again.",
    "rhythm.after_early": "the beat follows an early one",
    "rhythm.after_pause": "the beat follows a pause",
    "rhythm.before_early": "an early beat cut this one short",
    "rhythm.before_pause": "a pause follows the beat",
    "rhythm.early": "the beat came early",
    "rhythm.holds_early": "a weak early beat lies within this one",
    "scan.agent_failed": "The device agent failed during the scan. Its console has the details.",
    "scan.agent_stopped": "The scan was interrupted, because the device agent stopped.",
    "scan.never_began": "The scan was stopped before it began.",
    "scan.other_source": "The device's probe was changed after this scan was ordered.",
    "scan.probe_moved": "the probe moved too much to follow the artery",
    "scan.superseded": "The scan was interrupted by another scan on the same device.",
    "scan.too_few_beats": "only {good} of the {needed} good beats needed",
    "scan.too_few_beats_because": "{cause} ({good} of the {needed} good beats needed)",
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
