"use strict";

const form = document.getElementById("question");
const main = document.querySelector("main");
const byId = (id) => document.getElementById(id);
let latest = 0;

// Strings go in as text nodes, so none can become markup.
function element(tag, ...children) {
  const made = document.createElement(tag);
  made.append(...children);
  return made;
}

function listReforms() {
  const names = JSON.parse(form.elements.focus.selectedOptions[0].dataset.reforms);
  form.elements.reform.replaceChildren(...names.map((name) => new Option(name)), new Option("None", ""));
}

async function show({ figures, table, notes }, query) {
  byId("answer").hidden = false;
  const settings = { responsive: true, displaylogo: false, showSendToCloud: false };
  await Promise.all(
    Object.entries(figures).map(([id, figure]) => Plotly.react(id, figure.data, figure.layout, settings)),
  );
  const row = (tag, cells) => element("tr", ...cells.map((cell) => element(tag, cell)));
  byId("data").replaceChildren(
    element("thead", row("th", table.header)),
    element("tbody", ...table.rows.map((cells) => row("td", cells))),
  );
  byId("notes").replaceChildren(...notes.map((note) => element("li", note)));
  byId("download").href = `households.csv?${query}`;
}

async function calculate() {
  const turn = ++latest;
  const query = new URLSearchParams(new FormData(form));
  main.setAttribute("aria-busy", "true");
  let answer;
  try {
    answer = await (await fetch(`results?${query}`)).json();
  } catch {
    answer = { error: "The server did not answer. Is dynsim serve still running?" };
  }
  if (turn !== latest) return;
  byId("status").hidden = true;
  byId("error").hidden = !answer.error;
  byId("error").textContent = answer.error ?? "";
  // Old charts beside a new question would mislead.
  if (answer.error) byId("answer").hidden = true;
  else await show(answer, query);
  if (turn === latest) main.setAttribute("aria-busy", "false");
}

form.addEventListener("change", (event) => {
  if (event.target.name === "focus") listReforms();
  calculate();
});
form.addEventListener("submit", (event) => {
  event.preventDefault();
  calculate();
});
listReforms();
calculate();
