// The state that survives a reload: who is answering, their time spent, and any unconfirmed answer.

import { linkParameters, request } from "./api.js";

// The URL parameters that give a name: our own, Prolific's and MTurk's.
const NAME_PARAMETERS = ["person", "PROLIFIC_PID", "workerId"];

export class Session {
  #link = linkParameters();
  #key;
  #state;

  constructor() {
    this.linkName = NAME_PARAMETERS.map((name) => this.#link.get(name)).find(isName);
    this.#key = JSON.stringify(["skewpref", this.#linkToken, this.linkName]);
    this.#state = this.#stored() ?? {};
  }

  get #linkToken() {
    return this.#link.get("resume") ?? this.#link.get("token");
  }

  get hasLink() {
    return Boolean(this.#linkToken);
  }

  /** Whether anyone may answer through this link, and not one person alone. */
  get isShared() {
    return !this.linkName && !this.#link.has("resume");
  }

  /** MTurk shows the page to workers who have not yet accepted the task. */
  get isPreview() {
    return this.#link.get("assignmentId") === "ASSIGNMENT_ID_NOT_AVAILABLE";
  }

  /** The person's own token, once they have joined. */
  get token() {
    return this.#link.get("resume") ?? this.#state.token;
  }

  get pending() {
    return this.#state.pending;
  }

  set pending(answer) {
    this.#save({ pending: answer });
  }

  /** How long a query was looked at before, in ms; or null if it was answered, then reopened. */
  timeSpentOn(query) {
    const spent = this.#state.timeSpent?.[query];
    return spent === undefined ? 0 : spent;
  }

  saveTimeSpentOn(query, ms) {
    this.#save({ timeSpent: { ...this.#state.timeSpent, [query]: ms } });
  }

  async join(person) {
    // Saved first, so that the name stays theirs even if the reply is lost.
    this.#save({ idempotencyKey: (this.#stored() ?? this.#state).idempotencyKey ?? randomKey() });
    const body = { person, idempotency_key: this.#state.idempotencyKey };
    const { token } = await request("api/join", this.#linkToken, { body, timeoutMs: 20000 });
    if (token !== this.#state.token) this.#state = { idempotencyKey: body.idempotency_key, token };
    if (!this.#store()) history.replaceState(null, "", `#resume=${token}`);
  }

  forget() {
    this.#state = {};
    this.#store();
  }

  /** Other tabs share the storage, so only what has changed here is written over it. */
  #save(changes) {
    const stored = this.#stored() ?? this.#state;
    const isSomeoneElses = this.#state.token && stored.token !== this.#state.token;
    this.#state = { ...(isSomeoneElses ? this.#state : stored), ...changes };
    if (!isSomeoneElses) this.#store();
  }

  #stored() {
    try {
      return JSON.parse(localStorage.getItem(this.#key));
    } catch {
      return null;
    }
  }

  /** Returns whether it will outlast a reload. A browser may forbid storage. */
  #store() {
    try {
      localStorage.setItem(this.#key, JSON.stringify(this.#state));
      return true;
    } catch {
      return false;
    }
  }
}

/** A placeholder that no platform has filled in would give everyone one name. */
function isName(text) {
  return Boolean(text) && !text.startsWith("{{");
}

function randomKey() {
  const bytes = crypto.getRandomValues(new Uint8Array(16));
  return Array.from(bytes, (byte) => byte.toString(16).padStart(2, "0")).join("");
}
