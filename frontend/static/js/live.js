// Shows a running scan. The server holds its state, so a reload or a new socket loses nothing.

import { ECHO_S, drawEcho, drawTrace } from "./scopes.js";

const RECONNECT_MS = 1000;
// An old picture must not pass for a live one.
const STALE_MS = 2500;
// A socket can die in silence when Wi-Fi drops. After this long without a word it is replaced.
const SILENT_MS = 8000;
const FAIR_QUALITY = 0.4;
const GOOD_QUALITY = 0.7;
const CLOSE_LOGIN_NEEDED = 4401;
const CLOSE_NOT_ALLOWED = 4403;

const TONES = {
  good: "good",
  hold_still: "busy",
  probably_vein: "busy",
  unplugged: "bad",
  probe_offline: "bad",
  offline: "bad",
  poor: "bad",
  fair: "busy",
};

const element = (id) => document.getElementById(id);
const instruction = element("instruction");
const traceCaption = element("trace-caption");
const diameterCaption = traceCaption.textContent;
const rejections = JSON.parse(element("beat-remark").dataset.rejections);
const inOwnWords = (preview) => rejections[preview.rejection_code] ?? preview.rejection;

const scan = { linked: true, probeOnline: true, steadying: false, preview: null };
let staleTimer;
let echoLines = [];

function currentState() {
  if (!scan.linked) return "offline";
  if (!scan.probeOnline) return "probe_offline";
  if ("stopping" in instruction.dataset) return "stopping";
  return scan.preview?.guidance ?? "waiting";
}

function showInstruction() {
  const state = currentState();
  instruction.className = `instruction ${TONES[state] ?? ""}`;
  for (const line of instruction.children) line.hidden = line.dataset.state !== state;
}

function showQuality(quality) {
  const grade = quality >= GOOD_QUALITY ? "good" : quality >= FAIR_QUALITY ? "fair" : "poor";
  const word = element("quality-word");
  word.textContent = quality === undefined ? "–" : word.dataset[grade];
  Object.assign(element("quality"), { value: quality ?? 0, className: TONES[grade] });
}

// A beat that is lost for cuffless pressure alone has a reason too, and still counts as good. So
// the preview's count of rejected beats is not shown beside the good ones.
function showBeatRemark(preview) {
  const line = element("beat-remark");
  const { latest, steadying } = line.dataset;
  line.classList.toggle("busy", Boolean(preview?.rejection));
  if (preview?.rejection) line.textContent = `${latest} ${inOwnWords(preview)}`;
  else line.textContent = scan.steadying ? steadying : "";
}

function show() {
  const { preview } = scan;
  showInstruction();
  showQuality(preview?.quality);
  showBeatRemark(preview);
  element("heart-rate").textContent = preview?.heart_rate_bpm?.toFixed(0) ?? "–";
  if (preview?.trace) {
    const isDiameter = preview.trace.channel === "diameter_mm";
    traceCaption.textContent = isDiameter ? diameterCaption : traceCaption.dataset.other;
  }
  drawEcho(element("echo"), preview?.echo_line ? echoLines : []);
  drawTrace(element("trace"), preview?.trace);
}

function update(change) {
  Object.assign(scan, change);
  requestAnimationFrame(show);
}

function keepEcho({ echo_line, elapsed_s }) {
  echoLines = echoLines.filter(({ time_s }) => elapsed_s - ECHO_S <= time_s && time_s < elapsed_s);
  if (echo_line) echoLines.push({ ...echo_line, time_s: elapsed_s });
}

function receive(message) {
  if (message.type === "preview") {
    clearTimeout(staleTimer);
    staleTimer = setTimeout(() => update({ preview: null }), STALE_MS);
    keepEcho(message);
    update({ preview: message });
  } else if (message.type === "state") {
    const count = Math.min(message.good_beats, message.beats_needed - 1);
    element("beat-count").textContent = element("beats").value = count;
    const steadying = message.good_beats >= message.beats_needed;
    update({ linked: true, probeOnline: message.device_online, steadying });
  }
}

function connect() {
  const socket = new WebSocket(
    location.origin.replace("http", "ws") + instruction.dataset.socketPath,
  );
  let heard = false;
  let silenceTimer = setTimeout(replace, SILENT_MS);

  function drop() {
    clearTimeout(silenceTimer);
    socket.onmessage = socket.onclose = window.onoffline = null;
    socket.close();
  }

  function replace() {
    drop();
    if (!heard) update({ linked: false });
    connect();
  }

  // The same address gives the result, or the login page.
  function leave() {
    drop();
    location.reload();
  }

  socket.onmessage = (event) => {
    heard = true;
    clearTimeout(silenceTimer);
    silenceTimer = setTimeout(replace, SILENT_MS);
    const message = JSON.parse(event.data);
    receive(message);
    if (message.ended) leave();
  };
  socket.onclose = window.onoffline = ({ code }) => {
    if (code === CLOSE_LOGIN_NEEDED || code === CLOSE_NOT_ALLOWED) return leave();
    drop();
    update({ linked: false, preview: null });
    setTimeout(connect, RECONNECT_MS);
  };
}

addEventListener("resize", show);
show();
connect();
