// Keeps the queue fresh. Rows never move under a finger: news waits until the tablet is left alone.

const REFRESH_MS = 3000;
const PATIENCE_MS = 8000;
const LEFT_ALONE_MS = 2000;

const queue = document.getElementById("queue");
const offline = document.getElementById("offline");
const address = new URL(location);
address.searchParams.set("refresh", "true");

let shown;
let timer;
let pressed = false;
let touchedAt = -Infinity;

for (const type of ["pointerdown", "pointerup", "pointercancel", "scroll"]) {
  addEventListener(type, () => {
    pressed = type === "pointerdown";
    touchedAt = performance.now();
  });
}

function show(html) {
  if (html === shown || pressed || performance.now() - touchedAt < LEFT_ALONE_MS) return;
  const links = () => [...queue.querySelectorAll("a")];
  const focused = links().find((link) => link === document.activeElement);
  queue.innerHTML = shown = html;
  links()
    .find((link) => link.href === focused?.href && link.className === focused.className)
    ?.focus({ preventScroll: true });
}

async function fetchQueue() {
  try {
    const response = await fetch(address, { signal: AbortSignal.timeout(PATIENCE_MS) });
    // The login has expired, or this camp is no longer ours. The page itself says which.
    if (response.redirected || (!response.ok && response.status < 500)) location.reload();
    else if (response.ok) return await response.text();
  } catch {
    // No answer is what the notice is for.
  }
  return null;
}

async function refresh() {
  if (!document.hidden) {
    const html = await fetchQueue();
    offline.hidden = html !== null;
    if (html !== null) show(html);
  }
  clearTimeout(timer);
  timer = setTimeout(refresh, REFRESH_MS);
}

addEventListener("offline", () => (offline.hidden = false));
addEventListener("online", refresh);
document.addEventListener("visibilitychange", refresh);
timer = setTimeout(refresh, REFRESH_MS);
