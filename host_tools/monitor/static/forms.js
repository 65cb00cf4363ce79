// What an operator writes: acknowledgements and silences.

import { chosen } from "./address.js";
import { post } from "./api.js";
import { byId, html, show } from "./dom.js";
import { shortName } from "./words.js";

let targets = {};

// Names what the silence dialog offers, unless it is open.
export function offerSilence(probe, channel) {
  if (byId("silence-dialog").open) return;
  targets = { probe, channel };
  show("silence-target", html("option", { value: "probe" }, shortName(probe)), channel && html("option", { value: "channel" }, `The channel ${channel}`));
}

export function listenToForms(refresh) {
  // Says whether it worked.
  async function write(errorId, path, fields) {
    const failure = await post(path, fields).then(() => undefined, (error) => `Not saved: ${error.message}.`);
    show(errorId, failure);
    refresh();
    return !failure;
  }

  byId("acknowledge").addEventListener("submit", async (event) => {
    event.preventDefault();
    if (await write("note-error", "acknowledge", { id: chosen().incident, note: byId("note").value })) event.target.reset();
  });
  byId("open-silence").addEventListener("click", () => byId("silence-dialog").showModal());
  byId("cancel-silence").addEventListener("click", () => byId("silence-dialog").close());
  byId("silence").addEventListener("submit", async (event) => {
    event.preventDefault();
    const kind = byId("silence-target").value;
    const fields = { [kind]: targets[kind], duration_s: Number(byId("silence-length").value), note: byId("silence-note").value };
    if (!(await write("silence-error", "silences", fields))) return;
    event.target.reset();
    byId("silence-dialog").close();
  });
  byId("silences").addEventListener("click", ({ target }) => {
    if (target.dataset.id) write("end-error", "end-silence", { id: Number(target.dataset.id) });
  });
}
