// Keeps each probe's badge true while the page stays open, from a page that lists them all.

const REFRESH_MS = 2000;
const PATIENCE_MS = 8000;

const address = `${document.querySelector("[data-stations]").dataset.stations}?refresh=true`;

function show(html) {
  const page = new DOMParser().parseFromString(html, "text/html");
  for (const shown of document.querySelectorAll("[data-station]")) {
    const fresh = page.querySelector(`[data-station="${shown.dataset.station}"]`);
    // A probe that the admin has removed has no state.
    const badge = fresh?.innerHTML ?? "";
    if (shown.innerHTML !== badge) shown.innerHTML = badge;
  }
}

async function refresh() {
  try {
    if (!document.hidden) {
      const response = await fetch(address, { signal: AbortSignal.timeout(PATIENCE_MS) });
      show(response.ok ? await response.text() : "");
    }
  } catch {
    // Without the server, no probe is known to be ready.
    show("");
  }
  setTimeout(refresh, REFRESH_MS);
}

setTimeout(refresh, REFRESH_MS);
