"""Every sentence that a slip may say, on one page for a clinician to check."""

from enum import StrEnum

from frontend.language import gettext_noop


class SlipStep(StrEnum):
    """An `Advice`, or one of the cases that pressure does not decide."""

    URGENT = "urgent"
    SAME_DAY = "same_day"
    RECHECK = "recheck"
    REFERRED = "referred"
    ROUTINE = "routine"
    NO_READING = "no_reading"
    PHYSICIAN = "physician"


HEADLINES = {
    SlipStep.URGENT: gettext_noop("Go to a doctor now"),
    SlipStep.SAME_DAY: gettext_noop("See a doctor today"),
    SlipStep.RECHECK: gettext_noop("Check again on another day"),
    SlipStep.REFERRED: gettext_noop("Please see a doctor"),
    SlipStep.ROUTINE: gettext_noop("Keep up your usual check-ups"),
    SlipStep.PHYSICIAN: gettext_noop("Show this slip to a doctor"),
    SlipStep.NO_READING: gettext_noop("Get your blood pressure checked"),
}

DETAILS = {
    SlipStep.URGENT: gettext_noop("Do not wait, even if you feel well. Show this slip."),
    SlipStep.SAME_DAY: gettext_noop("Go even if you feel well. Show this slip."),
    SlipStep.RECHECK: gettext_noop("Have your blood pressure measured again soon. Show this slip."),
    SlipStep.REFERRED: gettext_noop("Show this slip when you go."),
    SlipStep.ROUTINE: gettext_noop("If you feel unwell, see a doctor."),
    SlipStep.PHYSICIAN: gettext_noop("Ask for the camp's doctor before you leave."),
    SlipStep.NO_READING: gettext_noop("Ask the camp staff, or go to a health centre."),
}

NEAREST_HOSPITAL = gettext_noop("The nearest hospital")
NEAREST_CENTRE = gettext_noop("The nearest health centre")
BY_PHYSICIAN = gettext_noop("The camp's doctor asks you to go.")
KEEP_MEDICINES = gettext_noop("Do not stop your medicines without asking a doctor.")

VERY_HIGH = gettext_noop("Your blood pressure was very high.")
HIGH = gettext_noop("Your blood pressure was high.")
RAISED = gettext_noop("Your blood pressure was a little raised.")
NOT_HIGH = gettext_noop("Your blood pressure was not high.")
NOT_MEASURED = gettext_noop("Your blood pressure at rest was not measured.")
ONE_VERY_HIGH = gettext_noop("One reading was very high: {pressure}.")
UNEVEN_PULSE = gettext_noop("Your pulse seemed uneven, so this number may be wrong. Tell a doctor.")
ECG_HEADLINE = gettext_noop("Get an ECG (heart test)")
HAVE_ECG = gettext_noop(
    "Your pulse seemed uneven. Have an ECG (heart test) within a few days. "
    "If you have chest pain, are breathless or feel faint, go to a hospital now."
)
ASK_FOR_ECG = gettext_noop("Ask for an ECG (heart test).")
PRESSURE_TOO = gettext_noop("Have your blood pressure checked too.")
CHILD = gettext_noop("A doctor must judge a child's blood pressure.")
PREGNANT = gettext_noop("A doctor must judge blood pressure in pregnancy.")
AFTER_EXERCISE = gettext_noop("After exercise it was very high: {pressure}.")
AT_REST_HEADLINE = gettext_noop("Have it measured again at rest")
AT_REST = gettext_noop("Rest for five minutes, and ask the camp staff before you leave.")
HOSPITAL_HEADLINE = gettext_noop("Go to a hospital now")
HOSPITAL = gettext_noop("With your symptoms, this cannot wait. Show this slip.")

SCANNED = gettext_noop(
    "Your neck artery was scanned. The scan alone cannot tell if you are well or ill."
)
IMPORTED = gettext_noop(
    "A recording from another instrument was imported. It alone cannot tell if you are well or ill."
)
SCAN_FAILED = gettext_noop("The neck scan gave no result. This says nothing about your health.")
ONLY_PULSE = gettext_noop("The scan showed an uneven pulse, and gave no other result.")
NOT_SCANNED = gettext_noop("No neck scan is on record for this visit.")

STIFFER_THAN_BEFORE = gettext_noop("It is stiffer than last time.")
NOT_AN_ILLNESS = gettext_noop("This alone cannot tell if you are well or ill.")
RISK = gettext_noop(
    "Of 100 people like you, about {count} may have a heart attack or stroke in 10 years."
)
LOW_RISK = gettext_noop(
    "Of 100 people like you, fewer than 1 may have a heart attack or stroke in 10 years."
)
MORE_IN_DIABETES = gettext_noop("With diabetes, it is more.")
EARLIER_EVENT = gettext_noop("After a heart attack or stroke, see a doctor regularly.")

STOP_SMOKING = gettext_noop("Stop smoking.")
STOP_CHEWING = gettext_noop("Stop chewing tobacco.")
CHECK_SUGAR = gettext_noop("Have your sugar checked regularly.")
LESS_SALT = gettext_noop("Eat less salt.")
LOSE_WEIGHT = gettext_noop("Walk daily, and try to lose some weight.")

TRAINING = gettext_noop("Training slip. It is not about a real person.")
NOT_A_DIAGNOSIS = gettext_noop("This is a screening, not a diagnosis.")
MODEL_TRANSLATED = gettext_noop("Translated by a computer model, and not yet checked by a speaker.")

LABELS = {
    "pressure": gettext_noop("Blood pressure"),
    "step": gettext_noop("What to do"),
    "place": gettext_noop("Where to go"),
    "keep": gettext_noop("Keep this slip, and bring it next time."),
}
