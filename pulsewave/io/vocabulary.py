"""The words of instruments and people: column names, and the ways to state a sampling rate.

To support another instrument's names or header, add a row here. Patterns ignore letter case.
"""

from typing import NamedTuple

TIME, PRESSURE, DIAMETER, PULSE = "time", "pressure", "diameter", "pulse"
VELOCITY, FLOW, HEIGHT, AREA, ECG = "velocity", "flow", "height", "area", "ecg"

WORDS = {
    TIME: "time t times timestamp datetime clock elapsed zeit temps tiempo tempo tijd tid",
    PRESSURE: "pressure press pres p abp art bp ibp aop ao fap rebap druck pression presion",
    DIAMETER: "diameter diam dia d diametre diametro durchmesser",
    AREA: "area a csa lcsa",
    PULSE: "pulse pleth ppg plethysmogram photoplethysmogram tonometer tonometry tono bvp",
    VELOCITY: "velocity vel u v",
    FLOW: "flow q flowrate",
    HEIGHT: "height",
}
# Any other word may change the meaning, as in "cuff pressure" or "pulse rate".
QUALIFIERS = (
    r"carotid|cca|aort(a|ic)|arter(y|ial)|radial|femoral|brachial|finger|central|blood|vessel"
    r"|lumen|luminal|inner|internal|left|right|common|invasive|line|raw|filtered|measured|signal"
    r"|wave(form)?|doppler|volume|probe|sensor|channel|ch|date|stamp|rel(ative)?|utc|local|\d+"
    r"|and|cross|section(al)?"
)
COUNTERS = r"n?seq(uence)?|(sample|packet|frame)? ?(count(er)?|index|number|no|nr)|sample|cnt|idx"


class Column(NamedTuple):
    """A whole name, with a space for each `_` or `-`, and what it measures.

    `unit` and `time_unit` are those that the instrument always uses, and does not write.
    A name that `needs_unit` means something else unless it is in one of the quantity's units.
    """

    pattern: str
    quantity: str
    unit: str = ""
    time_unit: str = ""
    needs_unit: bool = False


_ECG = r"(\w+/)?((raw|filtered|surface|ch(annel)? ?\d+) )?e[ck]g"
_LEAD = r"(i{1,3}|av[rlf]|v[1-9]?r?|ml(i{1,3})|mcl[1-6]?)"
_BIOPAC = r"(,? [xyz],? \w+|,? [a-z]+100[a-e]\w*)?"
# Of two columns for one channel, a name in `WORDS` is preferred, and then the earlier row.
COLUMNS = (
    # Finapres, Finometer, Portapres, Nexfin and CNAP: brachial, then finger pressure.
    Column(
        r"re ?bap|pressure (bra|rebap)|(reconstructed|recon) (brachial )?(bp|pressure)", PRESSURE
    ),
    Column(r"fi ?ap|fin ?ap|(pressure )?fin(ger)?( pressure| bp)?", PRESSURE, needs_unit=True),
    Column(r"fi ?ap|(fina|porta)pres( bp)?|finometer|nexfin|cnap( bp)?|cbp", PRESSURE),
    # VitalDB names a track by its device.
    Column(r"\w+/(art|abp|ibp)\d?( wav)?", PRESSURE, "mmHg", "s"),
    Column(r"\w+/fem", PRESSURE, "mmHg", "s"),
    Column(r"\w+/(pleth|ppg)", PULSE, time_unit="s"),
    # Bedside monitors, catheters and BIOPAC's modules.
    Column(
        r"art[mlr]|uap|bap|aobp|a ?line|millar|(nom press bld|mdc press bld) art( abp)?", PRESSURE
    ),
    Column(rf"(arterial |blood )*(pressure|a?bp){_BIOPAC}", PRESSURE),
    Column(rf"(pulse|ppg){_BIOPAC}|(spo2|nom) (pleth|wave(form)?)", PULSE),
    # Lead II shows the R wave best.
    Column(rf"({_ECG} ?)?(lead ?)?(ml)?ii", ECG),
    Column(
        rf"{_ECG}( ?(lead|ch))?( ?({_LEAD}|\d+|[lr][al] [lr][al]))?( raw| signal)?{_BIOPAC}", ECG
    ),
    Column(rf"electrocardiogram|ecg100[a-e]|lead ?{_LEAD}|iii|av[rlf]|mli+|mcl[1-6]?", ECG),
    Column(_LEAD, ECG, needs_unit=True),
)

RATE_NAME = r"(?:fs|sr|srate|sfreq|fsamp(?:le)?|samp(?:le|ling)?[ _]?(?:rate|freq(?:uency)?))"
_RATE_NAMES = (
    rf"(?<![^\W_])(?:{RATE_NAME}|(?:sampl\w+|acq\w*|scan|data|record\w*)[ _.-]*(?:rate|freq\w*)"
    r"|sampled at|samples per sec\w*|abtast(?:rate|frequenz)|fr\w+ d.[ée]chantillonnage"
    r"|fre\w+ de muestreo)"
)
_INTERVAL_NAMES = (
    r"(?:(?<![^\W_])(?:sampl\w+[ _-]?(?:interval|period|time)|time[ _]?(?:step|increment)"
    r"|delta[ _]?[tx]|dt|abtastintervall)|^\W*interval)"
)
_HZ = r"k?hz|hertz|k?s/s|sps|samples? ?(?:/|per) ?s(?:ec\w*)?|1/s"
_S = r"(?:[muµμ]|milli|micro)?s(?:ec(?:ond)?s?)?"
_NUMBER = r"(?P<number>\d*[.,]?\d+(?:e[+-]?\d+)?)(?P<more>(?:[ ,;]+\d[\d.]*)*)(?![\d:/]|[.,-]\d)"
_IS = r"[\s\"':=,;()\[\]_]*+"
_HERTZ = rf"(?P<before>{_HZ})?{_IS}{_NUMBER}{_IS}(?P<after>{_HZ})?"
# How a line above a table states the rate, with its unit `before` or `after` the number.
RATE_FORMS = (
    rf"{_RATE_NAMES}{_IS}(?:in |is |of )?{_HERTZ}",
    rf"^\W*(?:rate|sampling){_IS}(?=.*(?:{_HZ})){_HERTZ}",
    rf"(?<![\w.,]){_NUMBER} ?(?P<after>sps|samples? ?(?:/|per) ?s(?:ec\w*)?)\b",
)
INTERVAL_FORMS = (
    rf"{_INTERVAL_NAMES}{_IS}(?:in )?(?P<before>{_S})?{_IS}{_NUMBER}{_IS}(?P<after>{_S}\b)?",
    rf"(?<![\w.,]){_NUMBER} ?(?P<after>{_S}) ?(?:/|per) ?sample",
)
# A line that speaks of the rate, in whatever form.
RATE_HINT = (
    rf"(?:{_RATE_NAMES}|{_INTERVAL_NAMES}|(?<![a-z])(?:{_HZ}))(?![a-z])|sampling|(?:/|per )sample"
)
