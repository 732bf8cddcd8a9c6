"""The papers whose methods the markers follow, by the short names that citations use."""

CUFFLESS = "Joseph 2018"
HYDROSTATIC = "Ishwarya et al."
REFLECTION = "Manoj et al. (reflection)"
CONTOUR = "Manoj et al. (contour)"
WAVE_SPEED = "Manoj et al. (wave speed)"

TITLES = {
    CUFFLESS: "Arterial compliance probe for cuffless evaluation of carotid pulse pressure",
    HYDROSTATIC: (
        "Hydrostatic Pressure Compensator for Evaluation of Carotid Stiffness using A-Mode "
        "Ultrasound: Design, Characterization, and In-Vivo Validation"
    ),
    REFLECTION: "Assessment of Arterial Reflection Markers using an A-Mode Ultrasound Device",
    CONTOUR: (
        "Variation in Pulse Contour Markers on an Anesthetized Porcine During Pressure "
        "Perturbation: Association with Local and Regional Stiffness"
    ),
    WAVE_SPEED: "Measurement of Local Pulse Wave Velocity: Agreement Among Various Methodologies",
}
