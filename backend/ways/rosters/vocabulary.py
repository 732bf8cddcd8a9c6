"""The words that registers use, in English, Hindi and Tamil. A new word needs only a place here."""

import re
import unicodedata
from functools import lru_cache


def plain_words(text: str) -> list[str]:
    """Without case, digits and signs. A regular expression's `\\w` would cut Indic words."""
    folded = re.sub("[\u200b-\u200d]", "", unicodedata.normalize("NFKC", text).casefold())
    return "".join(c if unicodedata.category(c)[0] in "LM" else " " for c in folded).split()


@lru_cache(maxsize=4096)
def joined(text: str) -> str:
    return "".join(plain_words(text))


def _words(text: str) -> frozenset[str]:
    return frozenset(map(joined, text.split()))


# Whose name or phone a column holds, when it is not the subject's.
RELATIVES = _words(
    "father fathers mother mothers husband husbands wife spouse guardian guardians parent relative "
    "पिता पति माता पत्नी अभिभावक संरक्षक தந்தை தந்தையின் தகப்பனார் கணவர் கணவன் கணவரின் தாய் "
    "தாயார் மனைவி பாதுகாவலர் பெற்றோர்"
)
RELATION_SIGNS = re.compile(r"\b[swdc] ?/ ?o\b|\b(son|wife|daughter|care) of\b", re.IGNORECASE)
STAFF = _words(
    "asha anm cho mpw mlhp aww vhn whv chw flw mo worker volunteer nurse doctor dr staff operator "
    "officer supervisor surveyor enumerator interviewer investigator mitanin sahiya anganwadi by "
    "facility hospital centre center phc आशा एएनएम कार्यकर्ता मितानिन सहिया आंगनवाड़ी डॉक्टर चिकित्सक "
    "नर्स ஆஷா செவிலியர் பணியாளர் மருத்துவர் தன்னார்வலர்"
)
SUBJECTS = _words(
    "patient pt subject participant beneficiary person member employee client respondent मरीज मरीज़ "
    "रोगी लाभार्थी हितग्राही व्यक्ति सदस्य प्रतिभागी நோயாளி நோயாளியின் பயனாளி பயனாளியின் பயனாளர் நபர் "
    "நபரின் உறுப்பினர்"
)
FILLERS = _words(
    "of the in s no num number years year yrs yr completed mmhg mm hg cuff dd yy yyyy st nd rd th "
    "का की के नंबर नम्बर नं न संख्या में वर्ष वर्षों साल எண் ஆண்டுகள்"
)
SERIALS = _words(
    "s sl sr sno slno srno sn no serial serialno क्र क्रसं क्रम क्रमांक क्रमसंख्या வஎண் வரிசைஎண் எண்"
)

# What a column of readings holds. A phrase is written as one word.
SYSTOLIC = _words("systolic systole sbp sys syst upper सिस्टोलिक ऊपरी ऊपर சிஸ்டாலிக் சிஸ்டோலிக் மேல்")
DIASTOLIC = _words(
    "diastolic diastole dbp dia dias diast lower डायस्टोलिक डायास्टोलिक निचला नीचे டயஸ்டாலிக் டயஸ்டோலிக் கீழ்"
)
PRESSURE = _words(
    "bp bloodpressure pressure nibp रक्तचाप रक्तदाब बीपी ब्लडप्रेशर இரத்தஅழுத்தம் ரத்தஅழுத்தம் "
    "இரத்தக்கொதிப்பு அழுத்தம் பிபி"
)
PULSE = _words(
    "pulse pulserate pr hr heartrate नाड़ी नाडी नब्ज नब्ज़ पल्स धड़कन हृदयगति நாடி நாடித்துடிப்பு இதயத்துடிப்பு"
)
DATE = _words("date dated dt measuredon दिनांक तारीख तारीख़ तिथि தேதி நாள்")

# What else its heading may say. A pressure under any other word is asked about.
PLAIN = _words(
    "reading readings value level measurement measured taken result recorded screening screened "
    "camp exam examination checkup check test sitting seated rest resting atrest right left rt lt "
    "r l arm hand manual digital omron current today and at on for per min bpm beats rate vitals "
    "beforeexercise preexercise जाँच जांच माप रीडिंग मान स्तर दर बैठकर आराम दायां दायाँ दाहिना बायां बायाँ "
    "हाथ बांह शिविर व्यायामसेपहले பரிசோதனை அளவு அளவீடு ஓய்வு ஓய்வில் வலது இடது கை முகாம் "
    "உடற்பயிற்சிக்குமுன்"
)
REPEATED = _words("repeat repeated recheck again दोबारा पुनः पुन மறு மீண்டும்")
ORDINALS = {
    word: str(number)
    for number, words in enumerate(
        (
            "first i पहला पहली प्रथम முதல்",
            "second ii दूसरा दूसरी द्वितीय இரண்டாம் இரண்டாவது",
            "third iii तीसरा तीसरी तृतीय மூன்றாம் மூன்றாவது",
            "fourth iv चौथा चौथी நான்காம்",
        ),
        1,
    )
    for word in _words(words)
}
EXERCISE = _words(
    "exercise afterexercise postexercise postex exertion afterexertion postexertion afterwalk "
    "afterwalking postwalk व्यायामकेबाद कसरतकेबाद व्यायामपश्चात चलनेकेबाद உடற்பயிற்சி "
    "உடற்பயிற்சிக்குப்பின் உடற்பயிற்சிக்குபின் உடற்பயிற்சிக்குப்பிறகு உடற்பயிற்சிக்குபிறகு"
)
# Alone in a cell, these may be advice, or a habit.
EXERCISE_ALONE = _words("exercise exertion உடற்பயிற்சி")
# Over large numbers, these may head the halves of a pressure.
HALF_WORDS = REPEATED | _words("s d high low max min reading")
# Words that put a reading on a day of its own.
OCCASIONS = _words(
    "visit followup fu review revisit baseline initial previous prev last old earlier latest final "
    "round day week weeks month months v m jan january feb february mar march apr april may jun "
    "june jul july aug august sep sept september oct october nov november dec december "
    "पिछला पिछली फॉलोअप विजिट भेंट माह महीना முந்தைய வருகை மாதம்"
)
# A date so named may be an appointment's, or a past visit's.
OTHER_VISITS = _words(
    "followup fu review revisit recheck previous prev last फॉलोअप पिछला पिछली முந்தைய"
)
# Dates that are no reading's.
OTHER_DATES = _words("next due birth dob registration referral death अगली अगला जन्म அடுத்த பிறந்த")

DITTO_MARK = "〃"
DITTO_SIGNS = re.compile(
    "[-\u2013\u2014 ]*"
    "(?:[\"“”„″〃]+|['\u2018\u2019`\u2032,][ '\u2018\u2019`\u2032,]+)"
    "[-\u2013\u2014 ]*"
)
DITTO_WORDS = _words(
    "do ditto same sameasabove asabove वही उपरोक्त उपर्युक्त तदैव यथोपरि डिटो மேற்படி அதே ஷை"
)
OR = _words("or and या अथवा அல்லது")
# What a line of totals or of signatures begins with.
CAPTIONS = _words(
    "total subtotal grand page signature sign contd continued कुल योग पृष्ठ हस्ताक्षर மொத்தம் பக்கம் கையொப்பம்"
)
# What may stand between or beside the readings in a cell.
BETWEEN_READINGS = (
    OR | REPEATED | _words("then rpt r l rt lt right left arm sitting bp और फिर மற்றும்")
)
# Why a reading was not taken.
NO_READING = _words(
    "absent ab abs a refused refuse refusal declined denied notdone nd notchecked notmeasured "
    "nottaken notrecorded nr notpresent notcome didnotcome didnotattend dna noshow notathome away "
    "migrated shifted moved died dead expired pending no x unable error err notwilling "
    "outofstation "
    "अनुपस्थित गैरहाजिर मना मनाकिया मनाकरदिया इनकार इंकार नहीं नहींआया नहींआई नहींआए नहींलिया नहींहुआ "
    "मृत வரவில்லை மறுப்பு மறுத்தார் மறுத்துவிட்டார் இல்லை எடுக்கவில்லை"
)
