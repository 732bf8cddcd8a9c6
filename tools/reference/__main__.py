from tools.reference import PAGES, REFERENCE_DIR, page_text

for name in PAGES:
    (REFERENCE_DIR / name).write_text(page_text(name), encoding="utf-8", newline="\n")
