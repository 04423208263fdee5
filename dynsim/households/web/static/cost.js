"use strict";

// Orders a costing, and shows the direct answer and then the full one.
const main = document.querySelector("main");
const pause = (milliseconds) => new Promise((resume) => setTimeout(resume, milliseconds));
const currentJob = () => encodeURIComponent(location.hash.slice(1));
let following = Promise.resolve();
let costed = null;

function order() {
  const names = ["reform", "scenario", "end_year", "units", "behaviour"];
  return { ...Object.fromEntries(names.map((name) => [name, fields[name].value])), direct_first: true };
}

// An old answer beside a new reform would mislead, unless it says that it is old.
function markIfOutdated() {
  byId("outdated").hidden = JSON.stringify(order()) === JSON.stringify(costed);
}

function showReport(which, folder) {
  if (byId("open").getAttribute("href") === `${folder}/report.html`) return;
  byId("which").textContent = which;
  byId("open").href = `${folder}/report.html`;
  byId("workbook").href = `${folder}/tables.xlsx`;
  // A new frame adds no step to the browser's history, as a new address in the old one would.
  const frame = byId("report").cloneNode();
  frame.src = byId("open").href;
  byId("report").replaceWith(frame);
  byId("result").hidden = false;
  markIfOutdated();
}

function showStatus(job, { stage, done, direct, answer }) {
  byId("awaited").textContent = direct ? "Working out the full answer" : "Working out the direct answer";
  byId("stage").textContent = stage ?? "";
  if (done) byId("progress").value = done;
  else byId("progress").removeAttribute("value");
  if (answer) showReport("The full answer.", `cost/${job}`);
  else if (direct) showReport("The direct answer.", `cost/${job}/direct`);
}

async function follow(job) {
  byId("introduction").hidden = true;
  byId("working").hidden = false;
  main.setAttribute("aria-busy", "true");
  showStatus(job, { stage: "Starting" });
  byId("working").scrollIntoView({ block: "nearest" });
  let status;
  do {
    await pause(400);
    status = await ask(`cost/${job}`);
    showStatus(job, status);
  } while (!status.answer && !status.error);
  showError(status.error);
  // A report lists the warnings itself.
  showNotes(byId("result").hidden ? (status.warnings ?? []) : []);
  byId("working").hidden = true;
  main.setAttribute("aria-busy", "false");
}

async function stop() {
  if (!byId("working").hidden) await ask(`cost/${currentJob()}`, { method: "DELETE" });
  await following;
}

async function start() {
  if (!(await finishedFile())) return;
  await stop();
  const ordered = order();
  const { job, error } = await post("cost", ordered);
  showFault(error);
  if (error) return;
  costed = ordered;
  byId("result").hidden = true;
  showError(undefined);
  showNotes([]);
  history.replaceState(null, "", `#${job}`);
  const values = Object.fromEntries(new FormData(form));
  sessionStorage.setItem(job, JSON.stringify({ values, changes: typedChanges(), wasByHand: byHand }));
  following = follow(job);
}

// A reload goes back to the costing that was under way.
async function resume({ values, changes, wasByHand }) {
  for (const [name, value] of Object.entries(values)) fields[name].value = value;
  costed = order();
  setByHand(wasByHand);
  byId("file").open = wasByHand;
  following = follow(currentJob());
  await restorePicks(changes);
}

form.addEventListener("submit", async (event) => {
  event.preventDefault();
  byId("start").disabled = true;
  await start();
  byId("start").disabled = false;
});
// The browser cannot point at a wrong value in a part of the form that is folded away.
form.addEventListener("invalid", (event) => event.target.closest("details")?.setAttribute("open", ""), true);
form.addEventListener("change", async (event) => {
  if (event.target.id === "words") return;
  await writeFile();
  markIfOutdated();
});
byId("stop").addEventListener("click", stop);

if (sessionStorage.getItem(currentJob())) resume(JSON.parse(sessionStorage.getItem(currentJob())));
else offer();
