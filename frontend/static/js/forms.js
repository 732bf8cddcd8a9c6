// Keeps what is typed through a reload, a refusal and a new login, in this tab only.

import "./offline.js";
import { moveOnEnter } from "./typing.js";

const SENT = "sent";
const DRAFT = "draft ";

const draftKey = (form) => DRAFT + form.getAttribute("action");
const isTicked = (input) => input.type === "radio" || input.type === "checkbox";
// The request key is kept too, so that sending again after a lost answer makes no second record.
const typedInputs = (form) =>
  form.querySelectorAll(
    "input:not([name=csrf_token], [type=password], [type=file], [data-no-draft]), select, textarea",
  );
// Checkboxes may share a name.
const slot = (input) => (input.type === "checkbox" ? `${input.name}=${input.value}` : input.name);

function saveDraft(form) {
  const filled = [...typedInputs(form)].filter((input) => !isTicked(input) || input.checked);
  const draft = Object.fromEntries(filled.map((input) => [slot(input), input.value]));
  sessionStorage.setItem(draftKey(form), JSON.stringify(draft));
}

function restoreDraft(form) {
  const draft = JSON.parse(sessionStorage.getItem(draftKey(form)));
  if (!draft) return;
  for (const input of typedInputs(form)) {
    if (isTicked(input)) input.checked = draft[slot(input)] === input.value;
    else input.value = draft[input.name] ?? input.value;
  }
}

export const markSent = (form) => sessionStorage.setItem(SENT, draftKey(form));

// A draft is dropped once its form was accepted, or the next subject would inherit it.
function settleSentDraft() {
  const sent = sessionStorage.getItem(SENT);
  const redirected = performance.getEntriesByType("navigation")[0].redirectCount > 0;
  const accepted = redirected && !document.body.classList.contains("keeps-drafts");
  // What went along with another form was saved, even if that form was refused.
  const carried = document.querySelector("[data-carried-saved]");
  if (sent && (accepted || carried)) sessionStorage.removeItem(sent);
  sessionStorage.removeItem(SENT);
}

// After a refusal the address is the form's target, which a reload would post to again.
function showPageAddress() {
  const { pageUrl } = document.body.dataset;
  if (pageUrl !== location.pathname || document.querySelector("[data-refused]")) {
    history.replaceState(null, "", pageUrl);
  }
}

settleSentDraft();
showPageAddress();

for (const form of document.querySelectorAll("form[data-draft]")) {
  if (!form.hasAttribute("data-refused")) restoreDraft(form);
  else saveDraft(form);
  form.addEventListener("input", () => saveDraft(form));
  form.addEventListener("submit", () => markSent(form));
}

for (const form of document.querySelectorAll("form[method=post]")) moveOnEnter(form);

for (const form of document.querySelectorAll("form[data-confirm]")) {
  form.addEventListener("submit", (event) => {
    if (!confirm(form.dataset.confirm)) event.preventDefault();
  });
}

// The attribute may name one form by its action. Without a value it forgets every draft.
for (const control of document.querySelectorAll("[data-forget-drafts]")) {
  const action = control.dataset.forgetDrafts;
  control.addEventListener("click", () =>
    action ? sessionStorage.removeItem(DRAFT + action) : sessionStorage.clear(),
  );
}

document.querySelector("[aria-invalid]")?.focus();
