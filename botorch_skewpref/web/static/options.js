// The options of one question, with the buttons and keys that pick or rank them.

import { LETTERS, element, spoken } from "./dom.js";
import { differingNames, loadMedia, releaseMedia, valueRows, valueTable } from "./views.js";

const GRADES = ["Slightly", "Clearly", "Much"];
// With less room for each column, every option gets a table of its own.
const LEAST_COLUMN_PX = 105;

export class Options {
  #root;
  #question;
  #onAnswer;
  #onRank;
  #controls;
  #keys = new Map();
  /** The indices ranked so far, the best first, or null if one option is to be picked. */
  ranking = null;

  constructor(root, question, { onAnswer, onRank }) {
    this.#root = root;
    this.#question = question;
    this.#onAnswer = onAnswer;
    this.#onRank = onRank;
    this.#controls = question.options.map(() => element("div", { class: "controls" }));
  }

  /** Lay the options out, and wait until all their media have loaded. */
  async show(token) {
    const { options, views } = this.#question;
    const hasMedia = views[0].media !== null;
    const fitsInTable = this.#root.clientWidth >= LEAST_COLUMN_PX * (options.length + 1);
    const differing = differingNames(options);
    releaseMedia(this.#root);
    this.#root.dataset.count = options.length;
    this.#drawControls();

    if (!hasMedia && (fitsInTable || options.length === 2)) {
      this.#root.replaceChildren(this.#table(differing));
      return;
    }
    const bodies = views.map((view) =>
      hasMedia ? element("div", { class: "media" }) : valueTable(view, differing),
    );
    const cards = element("div", { class: "cards" }, ...bodies.map((b, i) => this.#card(b, i)));
    this.#root.replaceChildren(cards);
    if (hasMedia) {
      await Promise.all(views.map((view, i) => loadMedia(bodies[i], view, label(i), token)));
      cards.dataset.kind = bodies[0].dataset.kind;
    }
  }

  toggleRanking() {
    this.ranking = this.ranking ? null : [];
    this.#drawControls();
  }

  /** Act on a key, and return whether it has a meaning here. */
  press(key) {
    const group = this.#controls.find((controls) => controls.contains(document.activeElement));
    const grade = this.#asksGrades && !this.#isDuel && group?.querySelectorAll("button")[key - 1];
    const action = grade ? () => grade.click() : this.#keys.get(key);
    action?.();
    return Boolean(action);
  }

  get #isDuel() {
    return this.#controls.length === 2;
  }

  get #asksGrades() {
    return this.#question.confidence && !this.ranking;
  }

  #table(differing) {
    const headings = this.#controls.map((_, i) => element("th", { scope: "col" }, badge(i)));
    const footers = this.#controls.map((controls) => element("td", {}, controls));
    return element(
      "table",
      { class: "values comparison card" },
      element("thead", {}, element("tr", {}, element("td"), ...headings)),
      valueRows(this.#question.views, differing),
      element("tfoot", {}, element("tr", {}, element("td"), ...footers)),
    );
  }

  #card(body, index) {
    body.addEventListener("click", (event) => {
      const isPlayer = event.target.matches("audio, video");
      if (!isPlayer && !this.#asksGrades) this.#choose(index);
    });
    const attributes = { class: "card option", role: "group", "aria-label": label(index) };
    return element("div", attributes, element("header", {}, badge(index)), body, this.#controls[index]);
  }

  #drawControls() {
    this.#keys.clear();
    this.#root.classList.toggle("graded", this.#asksGrades);
    this.#controls.forEach((controls, index) => {
      const buttons = this.#asksGrades ? this.#gradeButtons(index) : [this.#choiceButton(index)];
      controls.replaceChildren(...buttons);
    });
  }

  #choiceButton(index) {
    const letter = LETTERS[index];
    const choose = () => this.#choose(index);
    this.#keys.set(letter.toLowerCase(), choose).set(String(index + 1), choose);
    if (this.#isDuel) this.#keys.set(index ? "arrowright" : "arrowleft", choose);
    if (!this.ranking) return button("primary", letter, choose, `Prefer ${letter}`);

    const place = this.ranking.indexOf(index) + 1;
    const text = place ? `${letter} is no. ${place}` : `Rank ${letter}`;
    const node = button(place ? "primary" : "", letter, choose, text);
    node.setAttribute("aria-pressed", place > 0);
    return node;
  }

  /** In a duel they form one scale, from "A is much better" on key 1 to "B is" on key 6. */
  #gradeButtons(index) {
    const letter = LETTERS[index];
    const buttons = [1, 2, 3].map((confidence) => {
      const onScale = index === 0 ? 4 - confidence : 3 + confidence;
      const key = String(this.#isDuel ? onScale : confidence);
      const answer = () => this.#onAnswer({ winner: index, confidence });
      if (this.#isDuel) this.#keys.set(key, answer);
      const text = [spoken(`${letter} is `), `${GRADES[confidence - 1]} better`];
      return button(`grade-${confidence}`, key, answer, ...text, keyHint(key));
    });
    this.#keys.set(letter.toLowerCase(), () => buttons[1].focus());
    return buttons;
  }

  #choose(index) {
    if (!this.ranking) return this.#onAnswer({ winner: index });
    const others = this.ranking.filter((other) => other !== index);
    this.ranking = this.ranking.includes(index) ? others : [...others, index];
    const hadFocus = this.#controls[index].contains(document.activeElement);
    this.#drawControls();
    if (hadFocus) this.#controls[index].firstChild.focus();
    this.#onRank();
  }
}

const label = (index) => `Option ${LETTERS[index]}`;
const badge = (index) => element("span", { class: "badge" }, spoken("Option "), LETTERS[index]);
const keyHint = (key) => element("kbd", { "aria-hidden": "true" }, key);

function button(kind, key, onclick, ...children) {
  const attributes = { type: "button", class: kind, "aria-keyshortcuts": key, onclick };
  return element("button", attributes, ...children);
}
