// The organiser's page. The counts are live; the results follow as fast as they can be fitted.

import { linkParameters, request, sleep } from "./api.js";
import { LETTERS, byId, copyOnClick, element, spoken } from "./dom.js";
import { describe, loadMedia, releaseMedia, valueTable } from "./views.js";

const POLL_MS = 2000;
const CHANCE_TO_STOP = 0.8;
// With more parameters than this, the benchmarks find `probability_within` too high.
const MOST_PARAMETERS_TO_TRUST = 8;

const token = linkParameters().get("token") ?? "";
const rows = new Map();
const favourites = new Map();
const problems = new Map();
let status;
let results = { like_a_coin: [], camps: [] };

const count = (n, one, many) => `${n.toLocaleString("en")} ${n === 1 ? one : many}`;
const linkTo = (fragment) => new URL(`./#${fragment}`, location.href).href;

/** Change text only if it differs, so that a selection survives. */
function setText(node, text) {
  if (node.textContent !== text) node.textContent = text;
}

function showNotices(id, messages) {
  byId(id).replaceChildren(...messages.map((text) => element("p", { class: "notice" }, text)));
}

/** Run an action, and show its error until it next succeeds. */
async function attempt(name, action) {
  try {
    await action();
    problems.delete(name);
  } catch (error) {
    problems.set(name, error.message);
  }
  setText(byId("problem"), [...new Set(problems.values())].join(" "));
}

async function poll(path, show) {
  let previous;
  for (;;) {
    await attempt(path, async () => {
      const text = await request(path, token, { read: "text" });
      if (text !== previous) show(JSON.parse(text));
      previous = text;
    });
    do await sleep(POLL_MS);
    while (document.hidden); // A fit that nobody sees would only slow the questions.
  }
}

function showStatus(latest) {
  status = latest;
  const { study, answers, people, failures } = status;
  document.title = `${study}: results`;
  byId("page").hidden = false;
  setText(byId("study"), study);
  const totals = [count(answers, "answer", "answers"), count(people.length, "person", "people")];
  setText(byId("totals"), totals.join(" · "));
  setText(byId("link"), linkTo(`token=${status.participant_token}`));
  byId("stopping-caveat").hidden = status.parameters <= MOST_PARAMETERS_TO_TRUST;
  showNotices("failures", failures.map((failure) => `An option could not be shown. ${failure}`));
  showPeople();
}

function showPeople() {
  if (!status) return;
  byId("nobody").hidden = status.people.length > 0;
  byId("people-table").hidden = status.people.length === 0;
  const likeACoin = new Set(results.like_a_coin);
  for (const { person, answers, median_seconds, favoured_position } of status.people) {
    const [, answered, time, notes] = rowOf(person).cells;
    setText(answered, status.questions ? `${answers} of ${status.questions}` : `${answers}`);
    setText(time, median_seconds === null ? "–" : `${median_seconds.toFixed(1)} s`);
    const marks = [];
    if (favoured_position !== null) marks.push(`Nearly always picks ${LETTERS[favoured_position]}`);
    if (likeACoin.has(person)) marks.push("Answers like a coin");
    notes.replaceChildren(...marks.map((mark) => element("span", { class: "mark" }, mark)));
  }
}

function rowOf(person) {
  if (!rows.has(person)) {
    const onclick = () => attempt("reissue", () => reissue(person));
    const button = element("button", { class: "link", onclick }, "New link", spoken(` for ${person}`));
    const cells = [element("td"), element("td"), element("td"), element("td", {}, button)];
    rows.set(person, element("tr", {}, element("th", { scope: "row" }, person), ...cells));
    byId("people").append(rows.get(person));
  }
  return rows.get(person);
}

async function reissue(person) {
  if (!confirm(`Make a new link for ${person}? Their present one will stop working.`)) return;
  const reply = await request("api/reissue", token, { body: { person } });
  byId("reissued-title").textContent = `A new link for ${person}`;
  byId("personal-link").textContent = linkTo(`resume=${reply.token}`);
  byId("reissued").showModal();
}

function showResults(latest) {
  results = latest;
  const { answers, recommended, camps, plots } = results;
  const warnings = [...results.warnings];
  if (camps.length > 1) {
    const sizes = camps.map((camp) => camp.length).join(" and ");
    warnings.push(`The panel is split into camps of ${sizes}, and no one option suits both.`);
  }
  showNotices("warnings", warnings);
  const basis = `The best on average, from ${count(answers, "answer", "answers")}.`;
  setText(byId("basis"), recommended ? basis : "There is nothing to recommend yet.");
  showOption(byId("recommended"), recommended, "The recommendation", true);
  showStopping(warnings.length > 0);
  byId("plots-section").hidden = plots.length === 0;
  byId("plots").replaceChildren(
    ...plots.map(([name, src]) => element("img", { src, alt: `Utility along ${name}` })),
  );
  showFavourites();
  showPeople();
}

function showStopping(hasWarnings) {
  const { probability_within: chance, expected_gain: gain, tolerance } = results;
  const isClose = chance !== null && chance > CHANCE_TO_STOP;
  const verdict = hasWarnings ? "See the warning above" : "Probably";
  setText(byId("verdict"), isClose ? verdict : "Not yet");
  const text =
    chance === null
      ? ""
      : `The chance that the recommendation is within ${tolerance} of the best possible is ` +
        `${Math.round(100 * chance)}%. More answers could gain about ${gain.toFixed(2)}. ` +
        "On this scale, utility has a standard deviation of 1.";
  setText(byId("stopping"), text);
}

function showFavourites() {
  const latest = new Map(results.favourites);
  byId("favourites-section").hidden = latest.size === 0;
  for (const [person, figure] of favourites) figure.hidden = !latest.has(person);
  for (const [person, view] of latest) {
    if (!favourites.has(person)) {
      favourites.set(person, element("figure", {}, element("figcaption"), element("div")));
      byId("favourites").append(favourites.get(person));
    }
    const [caption, body] = favourites.get(person).children;
    const name = person ?? "Without a name";
    const camp = results.camps.findIndex((names) => names.includes(person)) + 1;
    setText(caption, results.camps.length > 1 ? `${name} (camp ${camp})` : name);
    showOption(body, view, `The favourite of ${name}`, false);
  }
}

// Media load only when in sight, and one at a time, as the renderer serves the panel too.
const wanted = new WeakMap();
let queue = Promise.resolve();
const observer = new IntersectionObserver((entries) => {
  for (const { target, isIntersecting } of entries) {
    if (!isIntersecting) continue;
    observer.unobserve(target);
    queue = queue.then(() => drawOption(target));
  }
});

function showOption(parent, view, label, withValues) {
  if (JSON.stringify(wanted.get(parent)?.view) === JSON.stringify(view)) return;
  wanted.set(parent, { view, label, withValues });
  if (view?.media) observer.observe(parent);
  else parent.replaceChildren(...(view ? [valueTable(view)] : []));
}

async function drawOption(parent) {
  const { view, label, withValues } = wanted.get(parent);
  if (!view) return;
  const media = element("div", { class: "media framed", title: describe(view) });
  releaseMedia(parent);
  parent.replaceChildren(media, ...(withValues ? [valueTable(view)] : []));
  try {
    await loadMedia(media, view, label, token);
  } catch (error) {
    parent.replaceChildren(valueTable(view));
    // The server has restarted, or has newer results.
    if (error.status === 404) setTimeout(() => observer.observe(parent), POLL_MS);
  }
}

async function download() {
  const href = URL.createObjectURL(await request("api/answers.csv", token, { read: "blob" }));
  element("a", { href, download: `${status.study}.csv` }).click();
}

byId("download").addEventListener("click", () => attempt("download", download));
copyOnClick(byId("copy-link"), byId("link"));
copyOnClick(byId("copy-personal-link"), byId("personal-link"));
addEventListener("hashchange", () => location.reload());
if (token) {
  poll("api/status", showStatus);
  poll("api/overview", showResults);
} else {
  byId("problem").textContent = "This link is incomplete. Use the whole one that the server printed.";
}
