// Shows the clips that wait for a visit, as they arrive.

const REFRESH_MS = 2000;
const PATIENCE_MS = 8000;

const list = document.querySelector("[data-waiting-clips]");
let shown = "";
let opening = false;

list.addEventListener("submit", (event) => {
  if (opening) return event.preventDefault();
  opening = true;
  const button = event.target.querySelector("[data-busy]");
  button.textContent = button.dataset.busy;
});
addEventListener("pageshow", () => {
  if (opening) shown = "";
  opening = false;
});

async function refresh() {
  try {
    if (!document.hidden) {
      const signal = AbortSignal.timeout(PATIENCE_MS);
      const response = await fetch(list.dataset.waitingClips, { signal });
      // A lapsed login is redirected to a whole page.
      const html = response.ok && !response.redirected ? await response.text() : "";
      if (html !== shown && !opening) list.innerHTML = shown = html;
    }
  } catch {
    // The list stays as it was until the server answers again.
  }
  setTimeout(refresh, REFRESH_MS);
}

refresh();
