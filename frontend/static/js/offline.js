// Holds a form back while there is no network, as sending would only bring the browser's error page.

const notice = document.getElementById("unsent");
let serverAnswers = false;

// A laptop with no network still reaches the server that it runs, so the server is asked.
async function sendIfPossible(form, button) {
  serverAnswers = await fetch("/healthz").then(
    () => true,
    () => false,
  );
  notice.hidden = serverAnswers;
  if (serverAnswers) form.requestSubmit(button);
  serverAnswers = false;
}

function holdBack(event) {
  if (navigator.onLine || serverAnswers) return;
  event.preventDefault();
  event.stopPropagation();
  sendIfPossible(event.target, event.submitter);
}

addEventListener("submit", holdBack, { capture: true });
addEventListener("online", () => (notice.hidden = true));
