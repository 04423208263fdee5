"use strict";

const form = document.getElementById("question");
const main = document.querySelector("main");
let latest = 0;

// The reforms and the regions on offer are those of the chosen country.
function offerChoices() {
  const { reforms, regions } = form.elements.focus.selectedOptions[0].dataset;
  const names = JSON.parse(reforms);
  byId("region").hidden = form.elements.region.disabled = regions === undefined;
  form.elements.reform.replaceChildren(...names.map((name) => new Option(name)), new Option("None", ""));
}

// Each cell knows its heading, so that a narrow screen can show a row as a card.
function showTable(id, { header, rows }) {
  const cell = (text, place) => {
    const made = element("td", text);
    made.dataset.heading = header[place];
    return made;
  };
  byId(id).replaceChildren(
    element("thead", element("tr", ...header.map((text) => element("th", text)))),
    element("tbody", ...rows.map((cells) => element("tr", ...cells.map(cell)))),
  );
  fit(byId(id));
}

// Where the columns would not all fit, each row becomes a card.
function fit(table) {
  table.classList.remove("cards");
  table.classList.toggle("cards", table.offsetWidth > table.parentElement.clientWidth);
}

async function show({ place, law, sentence, statement, incomes, figures, table, notes }, query) {
  byId("answer").hidden = false;
  byId("place").textContent = place;
  byId("law").textContent = law;
  byId("sentence").textContent = sentence;
  showTable("statement", statement);
  showTable("incomes", incomes);
  showTable("data", table);
  showNotes(notes);
  const settings = { responsive: true, displaylogo: false, showSendToCloud: false };
  await Promise.all(
    Object.entries(figures).map(([id, figure]) => Plotly.react(id, figure.data, figure.layout, settings)),
  );
  byId("download").href = `households.csv?${query}`;
}

async function calculate() {
  const turn = ++latest;
  const query = new URLSearchParams(new FormData(form));
  main.setAttribute("aria-busy", "true");
  const answer = await ask(`results?${query}`);
  if (turn !== latest) return;
  byId("status").hidden = true;
  showError(answer.error);
  // Old charts beside a new question would mislead.
  if (answer.error) byId("answer").hidden = true;
  else await show(answer, query);
  if (turn === latest) main.setAttribute("aria-busy", "false");
}

addEventListener("resize", () => document.querySelectorAll("table").forEach(fit));
form.addEventListener("change", (event) => {
  // Only one reform applies, so the form shows only that one.
  if (event.target.name === "own_reform" && event.target.value.trim()) form.elements.reform.value = "";
  if (event.target.name === "reform") form.elements.own_reform.value = "";
  if (event.target.name === "focus") offerChoices();
  calculate();
});
form.addEventListener("submit", (event) => {
  event.preventDefault();
  calculate();
});
offerChoices();
calculate();
