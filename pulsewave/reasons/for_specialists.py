"""The part of the catalogue that stays in English: physicians' markers, and a probe's set-up."""

FOR_SPECIALISTS = {
    "contour.few_samples": "the waveform has too few samples a beat to show its contour",
    "contour.no_b": "the second derivative has no b wave",
    "contour.no_c_d": "the second derivative has no c and d waves",
    "contour.no_c_d_e": "the second derivative lacks its c, d or e wave",
    "contour.no_e": "the second derivative has no e wave",
    "contour.no_fit": "the Gaussians do not fit the pulse",
    "contour.no_shoulder": "no systolic shoulder",
    "contour.noisy": "the waveform is too noisy to show its contour",
    "marker.measured_pressure": "measured pressure is used as it is",
    "marker.no_height": "the probe's height above the heart is not known",
    "marker.no_outer_walls": "the outer walls were not measured in this recording",
    "note.one_beat": (
        "One averaged beat: its length gives the heart rate, and the rhythm is not known."
    ),
    "note.several": "{first} {rest}",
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
    "pic0rick.no_answer": "The pic0rick did not answer `{command}`. Replug it.",
    "pic0rick.no_commands": "The pic0rick takes no commands. Replug it.",
    "pic0rick.old_firmware": (
        "The pic0rick on {port} has firmware {firmware}. Flash its streaming firmware {needed}."
    ),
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
    "scan.probe_taken": (
        "The probe {name} belongs to another agent on this computer. Plug in this table's own "
        "probe, or stop that agent."
    ),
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
    "term.cuffless_pulse_pressure": "cuffless pulse pressure",
    "term.flow": "flow",
    "term.flow_swing": "flow's swing over the lumen's area",
    "term.pressure": "pressure",
    "term.pulse": "pulse",
    "term.velocity": "velocity",
    "term.velocity_swing": "velocity's swing",
    "transit.mostly_rejected": "most beats were rejected, as {cause}",
    "transit.no_distance": "the distance between the {sensors} is not known: give it in mm",
    "transit.no_pair": "the recording has no proximal and distal pulse in the same unit",
    "transit.too_far": (
        "the {sensors} are {distance} mm apart, and a local speed needs {limit} mm or less"
    ),
    "transit.too_near": (
        "the {sensors} are {distance} mm apart, and a regional speed needs more than {limit} mm"
    ),
    "usb.bad_descriptor": "The probe's descriptor is faulty: {error}. Update its firmware.",
    "usb.bad_gain": (
        "PULSECAMP_USB_GAIN_DB must be from {low} to {high} for this probe, got {value}."
    ),
    "usb.bad_packet": (
        "The probe sent {size} bytes for {count} samples of its {channel} channel. Update its "
        "firmware."
    ),
    "usb.denied": (
        "Access to the probe is denied. Run `pulsecamp probes --udev-rule | sudo tee "
        "/etc/udev/rules.d/{rule}`, and plug it in again."
    ),
    "usb.no_driver": (
        "The probe has no usable system driver. On Windows, bind WinUSB to it with Zadig."
    ),
    "usb.no_library": (
        "libusb could not be loaded. Install the system's libusb 1.0, or run `pip install "
        "--force-reinstall libusb-package`."
    ),
    "usb.no_pulse_channel": "The probe {serial} has no channel that shows a pulse.",
    "usb.other_device": (
        "The USB device {vendor}:{product} is not a PulseCamp probe. Check "
        "PULSECAMP_USB_VENDOR_ID and PULSECAMP_USB_PRODUCT_ID."
    ),
    "usb.refused": "The probe refused the command {command}: {error}.",
    "usb.several": (
        "{count} USB probes are plugged in. Set PULSECAMP_USB_SERIAL to one of the serial numbers"
        " that `pulsecamp probes` lists."
    ),
}
