"""Promise all that the product now offers. No line is ever taken away."""

from tools.surface import PARTS, PROMISED_DIR, offered, promised

for part in PARTS:
    text = "".join(f"{line}\n" for line in sorted(promised(part) | offered(part)))
    (PROMISED_DIR / f"{part}.txt").write_text(text, encoding="utf-8", newline="\n")
