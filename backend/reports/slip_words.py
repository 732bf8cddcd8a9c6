"""Every sentence that a slip may say, on one page for a clinician to check."""

from enum import StrEnum

from frontend.language import later


class SlipStep(StrEnum):
    """An `Advice`, or one of the two cases that pressure does not decide."""

    URGENT = "urgent"
    SAME_DAY = "same_day"
    RECHECK = "recheck"
    REFERRED = "referred"
    ROUTINE = "routine"
    NO_READING = "no_reading"


HEADLINES = {
    SlipStep.URGENT: later("Go to a doctor now"),
    SlipStep.SAME_DAY: later("See a doctor today"),
    SlipStep.RECHECK: later("Check again on another day"),
    SlipStep.REFERRED: later("Please see a doctor"),
    SlipStep.ROUTINE: later("Keep up your usual check-ups"),
    SlipStep.NO_READING: later("Get your blood pressure checked"),
}

DETAILS = {
    SlipStep.URGENT: later("Do not wait, even if you feel well. Show this slip."),
    SlipStep.SAME_DAY: later("Go even if you feel well. Show this slip."),
    SlipStep.RECHECK: later("Have your blood pressure measured again soon. Show this slip."),
    SlipStep.REFERRED: later("Show this slip when you go."),
    SlipStep.ROUTINE: later("If you feel unwell, see a doctor."),
    SlipStep.NO_READING: later("Ask the camp staff, or go to a health centre."),
}

NEAREST_HOSPITAL = later("The nearest hospital")
NEAREST_CENTRE = later("The nearest health centre")
BY_PHYSICIAN = later("The camp's doctor asks you to go.")
KEEP_MEDICINES = later("Do not stop your medicines without asking a doctor.")

VERY_HIGH = later("Your blood pressure was very high.")
HIGH = later("Your blood pressure was high.")
RAISED = later("Your blood pressure was a little raised.")
NOT_HIGH = later("Your blood pressure was not high.")
NOT_MEASURED = later("Your blood pressure at rest was not measured.")
ONE_VERY_HIGH = later("One reading was very high: {pressure}.")
UNEVEN_PULSE = later("Your pulse seemed uneven, so this number may be wrong. Tell a doctor.")
ECG_HEADLINE = later("Get an ECG (heart test)")
HAVE_ECG = later(
    "Your pulse seemed uneven. Have an ECG (heart test) within a few days. "
    "If you have chest pain, are breathless or feel faint, go to a hospital now."
)
ASK_FOR_ECG = later("Ask for an ECG (heart test).")
PRESSURE_TOO = later("Have your blood pressure checked too.")
ADULT_LIMITS = later("This advice uses the limits for adults. Show a child's numbers to a doctor.")

SCANNED = later("Your neck artery was scanned. The scan alone cannot tell if you are well or ill.")
IMPORTED = later(
    "A recording from another instrument was imported. It alone cannot tell if you are well or ill."
)
SCAN_FAILED = later("The neck scan gave no result. This says nothing about your health.")
ONLY_PULSE = later("The scan showed an uneven pulse, and gave no other result.")
NOT_SCANNED = later("No neck scan is on record for this visit.")

TRAINING = later("Training slip. It is not about a real person.")
NOT_A_DIAGNOSIS = later("This is a screening, not a diagnosis.")
MODEL_TRANSLATED = later("Translated by a computer model, and not yet checked by a speaker.")

LABELS = {
    "pressure": later("Blood pressure"),
    "step": later("What to do"),
    "place": later("Where to go"),
    "keep": later("Keep this slip, and bring it next time."),
}
