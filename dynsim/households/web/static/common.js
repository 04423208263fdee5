"use strict";

const byId = (id) => document.getElementById(id);

// Strings go in as text nodes, so none can become markup.
function element(tag, ...children) {
  const made = document.createElement(tag);
  made.append(...children);
  return made;
}

// The server's answer, or { error } if there is none.
async function ask(address, options) {
  try {
    return await (await fetch(address, options)).json();
  } catch {
    return { error: "The server did not answer. Is dynsim serve still running?" };
  }
}

function showError(message) {
  byId("error").hidden = !message;
  byId("error").textContent = message ?? "";
}

function showNotes(notes) {
  byId("notes").replaceChildren(...notes.map((note) => element("li", note)));
}

function post(address, content) {
  const headers = { "Content-Type": "application/json" };
  return ask(address, { method: "POST", headers, body: JSON.stringify(content) });
}
