// Shows an option: as its media if it has any, and else as its values.

import { request } from "./api.js";
import { element, spoken } from "./dom.js";

const DECODE_TIMEOUT_MS = 30000;

/** An option's values in one line. */
export function describe(view) {
  const pairs = Object.entries(view.text);
  return pairs.map(([name, value]) => `${name}: ${value}`).join(", ");
}

/** The names whose values are not the same in all the options. */
export function differingNames(options) {
  const differs = (name) => new Set(options.map((o) => JSON.stringify(o[name]))).size > 1;
  return new Set(Object.keys(options[0]).filter(differs));
}

/** A row for each name, and a column for each view. The `differing` rows, if given, are marked. */
export function valueRows(views, differing) {
  const rows = Object.keys(views[0].text).map((name) => {
    const differs = Boolean(differing?.has(name));
    const heading = element("th", { scope: "row" }, name, differs && spoken(" (differs)"));
    const cells = views.map((view) => element("td", {}, view.text[name]));
    const kind = differing ? (differs ? "differs" : "same") : false;
    return element("tr", { class: kind }, heading, ...cells);
  });
  return element("tbody", {}, ...rows);
}

export function valueTable(view, differing) {
  return element("table", { class: "values" }, valueRows([view], differing));
}

/** Put an option's media in `parent`, which must be in the page, and wait until all is loaded. */
export async function loadMedia(parent, view, label, token) {
  const blob = await request(view.media, token, { read: "blob" });
  const kind = blob.type.startsWith("text/html") ? "html" : blob.type.split("/")[0];
  parent.dataset.kind = kind;
  if (kind === "text") {
    parent.replaceChildren(element("p", { class: "text" }, await blob.text()));
  } else if (kind === "html") {
    await loadFrame(parent, await blob.text(), label);
  } else if (kind === "image") {
    const image = element("img", { alt: `${label}. ${describe(view)}`, draggable: "false" });
    await loadSource(parent, image, blob, "load");
  } else {
    const attributes = { controls: true, playsinline: true, preload: "auto", "aria-label": label };
    const player = element(kind, { ...attributes, onplay: pauseOtherSounds });
    // The whole file is here by now, and phones decode no further until it is played.
    await loadSource(parent, player, blob, "loadedmetadata");
  }
}

/** Free the media within an element that is about to be emptied. */
export function releaseMedia(parent) {
  for (const node of parent.querySelectorAll("[src^='blob:']")) URL.revokeObjectURL(node.src);
}

function loadSource(parent, node, blob, loadedEvent) {
  return new Promise((resolve, reject) => {
    const fail = () => reject(new Error(`This browser cannot show this ${blob.type} file.`));
    node.addEventListener(loadedEvent, resolve);
    node.addEventListener("error", fail);
    setTimeout(fail, DECODE_TIMEOUT_MS);
    node.src = URL.createObjectURL(blob);
    parent.replaceChildren(node);
  });
}

/** HTML goes into a sandboxed frame, which reports its height, or that a part is missing. */
function loadFrame(parent, html, label) {
  const attributes = { sandbox: "allow-scripts", src: "static/frame.html", title: label };
  const frame = element("iframe", attributes);
  return new Promise((resolve, reject) => {
    const fail = () => reject(new Error("A part of its HTML did not load."));
    addEventListener("message", function listen({ source, data }) {
      if (!frame.isConnected) return removeEventListener("message", listen);
      if (source !== frame.contentWindow) return;
      if (data.ready) source.postMessage(html, "*");
      if (data.failed) fail();
      if (Number.isFinite(data.height)) {
        frame.style.height = `${data.height}px`;
        resolve();
      }
    });
    setTimeout(fail, DECODE_TIMEOUT_MS);
    parent.replaceChildren(frame);
  });
}

function pauseOtherSounds({ target }) {
  for (const sound of document.querySelectorAll("audio")) {
    if (sound !== target) sound.pause();
  }
}
