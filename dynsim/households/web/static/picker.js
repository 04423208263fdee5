"use strict";

// Builds the reform's file from the parameters that are picked, unless the file has been edited by hand.
const form = byId("order");
const fields = form.elements;
const picks = new Map(); // For each key, its row on the page and the box that holds its new value.
let byHand = false;
let latestSearch = 0;
let latestFile = 0;

const typedChanges = () => Object.fromEntries([...picks].map(([key, { box }]) => [key, box.value]));

function showFault(message) {
  byId("fault").hidden = !message;
  byId("fault").textContent = message ?? "";
}

function button(className, action, ...children) {
  const made = element("button", ...children);
  Object.assign(made, { type: "button", className, onclick: action });
  return made;
}

async function offer() {
  const turn = ++latestSearch;
  const query = new URLSearchParams({ words: byId("words").value, start_year: fields.start_year.value });
  const { parameters = [], remark, error } = await ask(`cost/parameters?${query}`);
  if (turn !== latestSearch) return;
  byId("offers").hidden = false;
  byId("offers-remark").textContent = error ?? remark;
  const asChoice = (each) => button("offer", () => pick(each), each.label, element("small", each.law));
  byId("offered").replaceChildren(...parameters.map((each) => element("li", asChoice(each))));
}

function closeOffers() {
  latestSearch++;
  byId("words").value = "";
  byId("offers").hidden = true;
}

function pick(parameter) {
  closeOffers();
  if (!picks.has(parameter.key)) addRow(parameter, "");
  picks.get(parameter.key).box.focus();
}

function addRow(parameter, typed) {
  const { key, label, before, after } = parameter;
  const box = parameter.is_switch
    ? element("select", new Option("as it is", ""), new Option("yes"), new Option("no"))
    : Object.assign(element("input"), { inputMode: "decimal", maxLength: 40 });
  box.value = typed;
  box.ariaLabel = label;
  const remove = button("plain", () => unpick(key), "Remove");
  remove.ariaLabel = `Remove ${label}`;
  const newValue = element("div", "Change to ", element("span", before, box, after), remove);
  const row = element("li", element("b", label), element("small"), newValue);
  picks.set(key, { row, box });
  describe(parameter);
  byId("picks").append(row);
}

// What the law would be depends on the year in which the reform starts.
function describe({ key, law, note, typed }) {
  if (!picks.has(key)) return;
  picks.get(key).row.querySelector("small").textContent = `${law} ${note}`;
  picks.get(key).box.placeholder = typed;
}

function unpick(key) {
  picks.get(key).row.remove();
  picks.delete(key);
  form.dispatchEvent(new Event("change"));
}

const askForFile = (changes) =>
  post("cost/reform", { description: fields.description.value, start_year: fields.start_year.value, changes });

// Brings the file up to date, and gives the reason if there can be none.
async function writeFile() {
  if (byHand) return undefined;
  const turn = ++latestFile;
  const { reform = "", parameters = [], warnings = [], error } = await askForFile(typedChanges());
  if (turn === latestFile && !byHand) {
    fields.reform.value = reform;
    parameters.forEach(describe);
    showFault(error);
    byId("doubts").replaceChildren(...warnings.map((text) => element("li", text)));
  }
  return error;
}

// The file as it stands once the latest typing is in it, or nothing, with the reason shown.
async function finishedFile() {
  if (await writeFile()) return "";
  if (!fields.reform.value.trim()) showFault("There is no change yet. Pick a parameter, and type its new value.");
  return fields.reform.value.trim() && fields.reform.value;
}

function setByHand(isByHand) {
  byHand = isByHand;
  byId("picker").hidden = byHand;
  fields.start_year.disabled = byHand;
  byId("by-hand").hidden = !byHand;
  byId("doubts").replaceChildren();
  showFault(undefined);
}

async function restorePicks(changes) {
  const blank = Object.fromEntries(Object.keys(changes).map((key) => [key, ""]));
  const { parameters = [] } = await askForFile(blank);
  for (const parameter of parameters) addRow(parameter, changes[parameter.key]);
}

byId("words").addEventListener("input", offer);
byId("words").addEventListener("focus", offer);
byId("words").addEventListener("keydown", async (event) => {
  if (event.key === "Escape") closeOffers();
  if (event.key !== "Enter") return;
  event.preventDefault();
  await offer();
  byId("offered").querySelector("button")?.click();
});
fields.reform.addEventListener("input", () => setByHand(true));
byId("undo").addEventListener("click", () => {
  setByHand(false);
  form.dispatchEvent(new Event("change"));
});
byId("download").addEventListener("click", async () => {
  const text = await finishedFile();
  if (!text) return;
  const link = element("a");
  link.href = URL.createObjectURL(new Blob([text], { type: "application/toml" }));
  link.download = "reform.toml";
  link.click();
  URL.revokeObjectURL(link.href);
});
