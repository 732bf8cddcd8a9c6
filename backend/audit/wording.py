"""The audit log's actions in plain words."""

from frontend.language import gettext, later

_SENTENCES = {
    "audit.export": later("Downloaded the audit log"),
    "audit.view": later("Viewed the audit log"),
    "backup.make": later("Made a backup"),
    "backup.restore": later("Restored a backup"),
    "beat.exclude": later("Excluded a beat"),
    "beat.restore": later("Restored a beat"),
    "camp.assign": later("Changed a camp's operators"),
    "camp.close": later("Closed a camp"),
    "camp.create": later("Created a camp"),
    "camp.edit": later("Edited a camp"),
    "camp.reopen": later("Reopened a camp"),
    "clip.arrive": later("A scanner sent a clip"),
    "clip.discard": later("Dropped a clip"),
    "clip.export": later("Downloaded a clip"),
    "clip.read": later("Had a clip measured"),
    "clip.scale": later("Set a scanner's scale"),
    "clip.upload": later("Uploaded a clip"),
    "clip.view": later("Viewed a clip"),
    "cohort.export": later("Downloaded the cohort"),
    "cohort.view": later("Viewed the cohort"),
    "cuff.add": later("Entered a cuff reading"),
    "cuff.strike_out": later("Struck out a cuff reading as someone else's"),
    "cuff.correct": later("Corrected a cuff reading"),
    "device.allow_sender": later("Allowed a scanner to send clips"),
    "device.approve": later("Paired a probe"),
    "device.remove_sender": later("Stopped a scanner from sending clips"),
    "device.rename": later("Renamed a probe"),
    "device.revoke": later("Removed a probe"),
    "import.discard": later("Dropped an uploaded file"),
    "import.export": later("Downloaded an imported file"),
    "import.read": later("Chose how an uploaded file is read"),
    "import.upload": later("Uploaded a file"),
    "import.view": later("Viewed an uploaded file"),
    "intake.save": later("Entered body size and history"),
    "queue.view": later("Viewed a queue"),
    "recording.clip": later("Accepted clips as a scan"),
    "recording.discard": later("Discarded a scan"),
    "recording.end": later("A scan ended"),
    "recording.export": later("Downloaded a scan's waveforms"),
    "recording.import": later("Imported a scan"),
    "recording.reprocess": later("Reprocessed a scan"),
    "recording.restore": later("Restored a discarded scan"),
    "recording.start": later("Started a scan"),
    "recording.stop": later("Stopped a scan"),
    "reference.load": later("Loaded a centile table"),
    "reference.retire": later("Retired a centile table"),
    "referral.follow_up": later("Followed up a referral"),
    "referral.list": later("Viewed the referrals"),
    "referral.raise": later("Raised a referral"),
    "referral.view": later("Viewed a referral"),
    "referral.withdraw": later("Withdrew a referral"),
    "review.note": later("Wrote a note"),
    "review.sign_off": later("Signed off a visit"),
    "roster.import": later("Imported a roster"),
    "roster.upload": later("Uploaded a roster"),
    "roster.view": later("Viewed a roster"),
    "session.import": later("Imported a visit's cuff readings"),
    "session.finish": later("Finished a visit"),
    "session.open": later("Opened a visit"),
    "session.report": later("Downloaded a report"),
    "subject.fhir": later("Exported a subject as FHIR"),
    "session.slip": later("Opened a slip"),
    "session.view": later("Viewed a visit"),
    "subject.consent": later("Recorded consent"),
    "subject.correct": later("Corrected a subject's details"),
    "subject.erase": later("Erased a subject"),
    "subject.import": later("Imported a subject from a roster"),
    "subject.merge": later("Merged a duplicate"),
    "subject.not_duplicate": later("Marked two subjects as different people"),
    "subject.register": later("Registered a subject"),
    "subject.search": later("Searched for a subject"),
    "subject.unmerge": later("Undid a merge"),
    "subject.view": later("Viewed a subject"),
    "subject.withdraw": later("Recorded a withdrawal of consent"),
    "user.create": later("Added a user"),
    "user.disable": later("Disabled a user"),
    "user.edit": later("Edited a user"),
    "user.enable": later("Enabled a user"),
    "user.fail_sign_in": later("A sign-in failed"),
    "user.issue_token": later("Made an API token"),
    "user.reset_password": later("Reset a password"),
    "user.revoke_token": later("Revoked an API token"),
    "user.set_password": later("Set a password"),
    "user.sign_in": later("Signed in"),
    "user.sign_out": later("Signed out"),
    "worklist.view": later("Viewed the worklist"),
}

# Where the screens' word is not the code's.
_KINDS = {
    "audit": later("Audit log"),
    "cuff": later("Cuff reading"),
    "device": later("Probe"),
    "recording": later("Scan"),
    "session": later("Visit"),
}


def kind_in_words(kind: str) -> str:
    return gettext(_KINDS[kind]) if kind in _KINDS else _spaced(kind).capitalize()


def action_in_words(action: str) -> str:
    """An action with no sentence of its own is spelt out: `session.hand_on`, "Visit: hand on"."""
    if action in _SENTENCES:
        return gettext(_SENTENCES[action])
    kind, _, act = action.partition(".")
    return f"{kind_in_words(kind)}: {_spaced(act)}" if act else kind_in_words(kind)


def details_in_words(details: dict[str, object]) -> str:
    """A flag is named if it is set. Keys of other records are left to the CSV."""
    return ", ".join(
        _spaced(name) if value is True else _spaced(f"{name}: {value}")
        for name, value in details.items()
        if value not in (False, "", None) and not name.endswith("_id")
    )


def _spaced(name: str) -> str:
    return name.replace("_", " ").replace(".", " ")
