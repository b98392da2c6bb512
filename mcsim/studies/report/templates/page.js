"use strict";

// plotly's own buttons would offer to upload a figure, and to save it without its zone in the name.
const CONFIG = {
  responsive: true,
  displaylogo: false,
  typesetMath: false,
  modeBarButtons: [["zoom2d", "pan2d", "autoScale2d", "resetScale2d"]],
};
const NARROW = 450; // pixels
const selector = document.getElementById("zone");
const views = document.querySelectorAll("script.view");

async function unpack(script) {
  const text = atob(script.textContent);
  const bytes = new Uint8Array(text.length).map((_, place) => text.charCodeAt(place));
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"))).json();
}

function add(parent, tag, text = "") {
  const element = parent.appendChild(document.createElement(tag));
  element.textContent = text;
  return element;
}

function list(place, { columns, total }) {
  place.replaceChildren();
  const table = add(place, "table");
  table.classList.toggle("total", total);
  const head = add(add(table, "thead"), "tr");
  const body = add(table, "tbody");
  const rows = columns[0].cells.map(() => add(body, "tr"));
  for (const { heading, unit, cells } of columns) {
    const own = [add(head, "th", heading), ...cells.map((cell, row) => add(rows[row], "td", cell))];
    add(own[0], "small", unit);
    own.forEach((cell) => cell.classList.toggle("text", !unit));
  }
}

function draw(place, { data, layout }) {
  layout.margin.t = 24; // the title stands above the figure
  if (layout.xaxis.type === "date") layout.xaxis.uirevision = "kept"; // a zoom in time outlasts a change of zone
  const legend = place.clientWidth < NARROW ? 14 * data.length : 0; // its entries stand below each other
  place.style.height = `${layout.height + legend}px`;
  delete layout.height;
  return Plotly.react(place, data, layout, CONFIG);
}

async function fill(script, wanted = () => true) {
  for (const [key, content] of Object.entries(await unpack(script))) {
    if (!wanted()) return;
    const figure = document.getElementById(key);
    figure.querySelector(".zone")?.replaceChildren(selector.selectedOptions[0].textContent);
    await (content.columns ? list : draw)(figure.querySelector(".plot, .table"), content);
    await new Promise((resolve) => setTimeout(resolve)); // lets the browser paint and take input
  }
}

async function showZone() {
  const chosen = selector.selectedIndex;
  await fill(views[chosen], () => selector.selectedIndex === chosen);
}

// One job at a time, so that a slow zone never draws over a later one.
let queue = Promise.resolve();
let waiting = 0;
function schedule(job) {
  waiting += 1;
  document.body.ariaBusy = "true";
  queue = queue.then(job).catch(fail).then(() => { document.body.ariaBusy = String(--waiting > 0); });
}

function fail(error) {
  const note = document.getElementById("failure");
  note.textContent = `This browser could not draw the report: ${error}`;
  note.hidden = false;
  console.error(error);
}

for (const button of document.querySelectorAll("figure button")) {
  const figure = button.closest("figure");
  button.addEventListener("click", () => {
    const plot = figure.querySelector(".plot");
    const words = [figure.id.replace("plot-", ""), figure.querySelector(".zone")?.textContent ?? ""];
    const filename = words.join(" ").trim().replace(/[^\p{L}\p{N}_]+/gu, "-");
    Plotly.downloadImage(plot, { format: "svg", filename, width: plot.clientWidth, height: plot.clientHeight });
  });
}
selector.addEventListener("change", () => schedule(showZone));
schedule(showZone);
schedule(() => fill(document.getElementById("common")));
