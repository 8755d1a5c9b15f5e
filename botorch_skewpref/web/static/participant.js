// The page for those who answer: joining, one question after another, and the end.

import { Refusal, request, sleep } from "./api.js";
import { byId, copyOnClick } from "./dom.js";
import { Options } from "./options.js";
import { Session } from "./session.js";
import { loadMedia, releaseMedia, valueTable } from "./views.js";

// No question appears sooner after a click, so that a double click cannot answer it unseen.
const LEAST_PAUSE_MS = 350;
const SAVE_TIMEOUT_MS = 20000;
const ASK_TIMEOUT_MS = 180000;
const REDIRECT_MS = 6000;
const BUTTON_OF_KEY = { t: "tie", n: "none", s: "skip", u: "undo", r: "rank", enter: "submit" };

const session = new Session();
let reply; // The server's latest: a question, or that the person is done.
let options;
let shownAt = null; // While the clock runs.
let isBusy = true;

/** Run one step at a time. Clicks and keys do nothing until it ends. */
async function step(action) {
  setBusy(true);
  try {
    await action();
  } catch (error) {
    showProblem("Something went wrong", error.message, "retry");
  }
  setBusy(false);
}

function setBusy(busy) {
  isBusy = busy;
  byId("main").setAttribute("aria-busy", busy);
}

function showScreen(id) {
  for (const screen of document.querySelectorAll("main > section")) {
    screen.hidden = screen.id !== id;
  }
  if (id !== "question") byId(id).querySelector("h1").focus();
}

function showProblem(title, reason, button) {
  byId("problem-title").textContent = title;
  byId("problem-reason").textContent = reason;
  for (const id of ["retry", "skip-broken"]) byId(id).hidden = id !== button;
  byId("undo-broken").hidden = button !== "skip-broken" || reply.undoable === null;
  showScreen("problem");
}

async function start() {
  if (!session.hasLink) {
    return showProblem("This link is incomplete", "Please use the whole link that you were sent.");
  }
  if (session.isPreview) {
    return showProblem("Which do you prefer?", "Accept the task to see the questions.");
  }
  if (!session.token && !session.linkName) return showScreen("welcome");
  if (!session.token) await session.join(session.linkName);
  byId("switch").hidden = !session.isShared;
  await sendPending();
  await showNext();
}

async function join() {
  try {
    await session.join(byId("name").value.trim() || null);
  } catch (error) {
    byId("name-problem").textContent = error.message;
    return byId("name").focus();
  }
  await start();
}

/** Returns the time spent on this question in all its showings, or null if that would mislead. */
function stopClock() {
  if (shownAt === null) return null;
  const before = session.timeSpentOn(reply.query);
  const ms = before === null ? null : before + performance.now() - shownAt;
  shownAt = null;
  return ms;
}

function pauseClock() {
  if (shownAt !== null) session.saveTimeSpentOn(reply.query, stopClock());
}

function respond(response) {
  if (isBusy) return;
  const ms = stopClock();
  const seconds = ms === null ? null : Math.round(ms) / 1000;
  session.pending = { query: reply.query, seconds, ...response };
  step(async () => {
    const pause = sleep(LEAST_PAUSE_MS);
    await sendPending();
    await showNext(pause);
  });
}

async function sendPending() {
  if (!session.pending) return;
  await change("api/tell", session.pending, "That answer was not saved.");
  session.pending = undefined;
}

function undo() {
  pauseClock();
  session.saveTimeSpentOn(reply.undoable, null); // As in the widget, a second answer has no time.
  step(async () => {
    const pause = sleep(LEAST_PAUSE_MS);
    await change("api/undo", { query: reply.undoable }, "Nothing was undone.");
    await showNext(pause);
  });
}

/** Send a change. If the server refuses it, say so above the next question. */
async function change(path, body, failure) {
  byId("notice").textContent = "";
  try {
    await request(path, session.token, { body, timeoutMs: SAVE_TIMEOUT_MS });
  } catch (error) {
    if (![404, 409, 422].includes(error.status)) throw error;
    byId("notice").textContent = `${failure} ${error.message}`;
  }
}

async function showNext(pause) {
  reply = await request("api/ask", session.token, { body: {}, timeoutMs: ASK_TIMEOUT_MS });
  showProgress();
  if (reply.done) {
    await pause;
    return showEnd();
  }
  const root = byId("options");
  options = new Options(root, reply, { onAnswer: respond, onRank: showActions });
  root.classList.add("loading");
  root.style.minHeight = `${root.offsetHeight}px`; // Keeps the buttons below from jumping.
  showScreen("question");
  showActions();
  try {
    await options.show(session.token);
  } catch (error) {
    // The server has restarted, or another tab has moved on.
    if (error instanceof Refusal && error.status === 404) return showNext(sleep(LEAST_PAUSE_MS));
    await pause;
    return showProblem("This question cannot be shown", error.message, "skip-broken");
  }
  await pause;
  root.style.minHeight = "";
  root.classList.remove("loading");
  byId("question").dataset.query = reply.query;
  byId("prompt").focus();
  shownAt = performance.now();
}

function showProgress() {
  const { answered, questions, done, person } = reply;
  const position = `Question ${answered + 1}${questions ? ` of ${questions}` : ""}`;
  byId("position").textContent = done ? "Finished" : position;
  byId("progress").hidden = !questions;
  byId("progress").max = questions ?? 1;
  byId("progress").value = answered;
  byId("person").textContent = `Answering as ${person}`;
}

function showActions() {
  const { ranking } = options;
  const isDuel = reply.options.length === 2;
  byId("prompt").textContent = ranking ? "Pick them in order, the best first" : "Which do you prefer?";
  byId("rank").hidden = isDuel;
  for (const id of ["tie", "none"]) byId(id).hidden = reply.duels_only;
  byId("rank").setAttribute("aria-pressed", Boolean(ranking));
  byId("submit").hidden = !ranking;
  byId("submit").disabled = !ranking?.length;
  byId("undo").disabled = reply.undoable === null;
  byId("legend").hidden = reply.views[0].media !== null;
  const asksGrades = reply.confidence && !ranking;
  byId("keys").hidden = asksGrades && isDuel; // Each button shows its key.
  byId("keys").textContent = `To answer by keyboard, press an option's letter${asksGrades ? ", then 1, 2 or 3" : ""}.`;
  byId("peek").hidden = reply.questions !== null || reply.answered === 0;
}

/** The last screen; or, if there is no limit to the questions, a look at the favourite so far. */
function showEnd() {
  pauseClock();
  const { done, finish } = reply;
  const isUrl = /^https?:\/\//i.test(finish ?? "");
  byId("end-title").textContent = done ? "Thank you" : "So far";
  byId("finish-code").hidden = !finish || isUrl;
  byId("code").textContent = isUrl ? "" : finish;
  byId("finish-link").hidden = !isUrl;
  if (isUrl) byId("continue").href = finish;
  byId("resume").hidden = done;
  byId("undo-last").hidden = !done || Boolean(finish);
  showScreen("end");
  // Not awaited: the code or the link must not depend on a fit.
  showFavourite().then(() => isUrl && setTimeout(() => location.assign(finish), REDIRECT_MS));
}

async function showFavourite() {
  const root = byId("favourite");
  const caption = byId("favourite-caption");
  const shownFor = reply;
  releaseMedia(root);
  root.replaceChildren();
  caption.textContent = "Working out your favourite…";
  try {
    const { view } = await request("api/favourite", session.token);
    if (reply !== shownFor) return;
    if (view?.media) await loadMedia(root, view, "Your favourite", session.token);
    else if (view) root.append(valueTable(view));
    caption.textContent = view ? "This is your favourite, as far as we can tell." : "";
  } catch {
    caption.textContent = "Your favourite could not be shown.";
  }
}

function onClick(id, action) {
  byId(id).addEventListener("click", () => isBusy || action());
}

function onKey(event) {
  const key = event.key.toLowerCase();
  if (byId("question").hidden || isBusy) return;
  if (event.ctrlKey || event.metaKey || event.altKey) return;
  // These keys already have a meaning on a button or a player.
  if (key === "enter" && event.target.matches("button")) return;
  if (key.startsWith("arrow") && event.target.matches("audio, video")) return;
  if (event.repeat) return;
  const button = Object.hasOwn(BUTTON_OF_KEY, key) && byId(BUTTON_OF_KEY[key]);
  if (button && !button.hidden) button.click();
  else if (!options.press(key)) return;
  event.preventDefault();
}

onClick("tie", () => respond({ tie: true }));
onClick("none", () => respond({ rejected: reply.options.map((_, index) => index) }));
onClick("submit", () => respond({ ranking: options.ranking }));
for (const id of ["skip", "skip-broken"]) onClick(id, () => respond({ skip: true }));
for (const id of ["undo", "undo-broken", "undo-last"]) onClick(id, undo);
for (const id of ["retry", "resume"]) onClick(id, () => step(start));
onClick("peek", showEnd);
onClick("rank", () => {
  options.toggleRanking();
  showActions();
  byId("prompt").focus();
});
onClick("switch", () => {
  if (!confirm("Start as someone else? The answers so far are kept, but cannot be continued.")) return;
  session.forget();
  location.reload();
});
byId("join").addEventListener("submit", (event) => {
  event.preventDefault();
  if (!isBusy) step(join);
});
// The second click of a slow double click may land on the next question.
byId("main").addEventListener(
  "click",
  (event) => event.detail > 1 && event.stopPropagation(),
  { capture: true },
);
copyOnClick(byId("copy-code"), byId("code"));
addEventListener("keydown", onKey);
addEventListener("pagehide", pauseClock);
addEventListener("pageshow", ({ persisted }) => persisted && location.reload());
addEventListener("hashchange", () => location.reload());
step(start);
