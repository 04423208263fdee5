"use strict";

const form = byId("order");
const main = document.querySelector("main");
const pause = (milliseconds) => new Promise((resume) => setTimeout(resume, milliseconds));

function setBusy(busy) {
  main.setAttribute("aria-busy", String(busy));
  byId("start").disabled = busy;
  byId("working").hidden = !busy;
}

async function follow(job) {
  byId("introduction").hidden = true;
  setBusy(true);
  byId("working").scrollIntoView({ block: "nearest" });
  let status = await ask(`cost/${job}`);
  while (!status.answer && !status.error) {
    byId("stage").textContent = status.stage;
    byId("progress").value = status.done;
    await pause(700);
    status = await ask(`cost/${job}`);
  }
  showError(status.error);
  showNotes(status.warnings ?? []);
  if (status.answer) {
    byId("report").src = byId("open").href = `cost/${job}/report.html`;
    byId("result").hidden = false;
  }
  setBusy(false);
}

form.addEventListener("submit", async (event) => {
  event.preventDefault();
  // An old report beside a new reform would mislead.
  byId("result").hidden = true;
  showNotes([]);
  const body = JSON.stringify(Object.fromEntries(new FormData(form)));
  const { job, error } = await ask("cost", { method: "POST", headers: { "Content-Type": "application/json" }, body });
  showError(error);
  if (error) return byId("error").scrollIntoView({ block: "nearest" });
  history.replaceState(null, "", `#${job}`);
  sessionStorage.setItem(job, body);
  await follow(job);
});

const currentJob = () => encodeURIComponent(location.hash.slice(1));
byId("stop").addEventListener("click", () => ask(`cost/${currentJob()}`, { method: "DELETE" }));

// A reload goes back to the costing that was under way.
if (sessionStorage.getItem(currentJob())) {
  for (const [name, value] of Object.entries(JSON.parse(sessionStorage.getItem(currentJob())))) {
    form.elements[name].value = value;
  }
  follow(currentJob());
}
