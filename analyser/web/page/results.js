// A run's plot and table, and all that is stored of one point.
import { drawSweep, shape } from "./charts.js";
import { $, address, badge, changed, get, make, table } from "./dom.js";
import { say } from "./words.js";

async function showPoint(file, number) {
  const point = await get("point", { file, number });
  if (!point) return;
  const pictures = point.pictures.map(({ url, caption }) =>
    make("figure", {}, make("img", { src: url, alt: caption }), make("figcaption", {}, caption)),
  );
  const clip = point.has_clip ? make("audio", { controls: true, src: address("clip.flac", { file, number }) }) : "";
  const nothing = pictures.length ? "" : make("p", { className: "note" }, say("A clip and a frame are kept only of a failure."));
  $("point-title").replaceChildren(`${point.title} `, badge(point.verdict));
  $("point-body").replaceChildren(
    make("ul", { className: "problems" }, ...point.problems.map((text) => make("li", {}, text))),
    make("div", { className: "exhibits" }, ...pictures),
    clip,
    nothing,
    make("h3", {}, say("Probes")),
    table(point.headers, point.rows),
  );
  $("point").show(); // not modal, so that the stop button stays within reach
}

function rowFor(point, pick) {
  const onkeydown = (event) => event.key === "Enter" && pick(point.number);
  const own = { className: point.verdict ?? "", tabIndex: 0, onclick: () => pick(point.number), onkeydown };
  return make("tr", own, ...point.cells.map((text) => make("td", {}, text)));
}

// The points of one edition only ever grow.
export function showSweep(section, sweep, headers, points, edition) {
  section.hidden = !sweep;
  if (!sweep) return;
  const pick = (number) => showPoint(sweep.file, number);
  if (changed(section.id, edition, headers)) {
    const report = make("a", { href: address("report", { file: sweep.file }), target: "_blank" }, say("Report"));
    const said = [...sweep.reservations, ...(sweep.problems ?? [])].map((text) => make("li", {}, text));
    const plot = make("div", { className: "plot" }, shape("svg", { class: "sweep", viewBox: "0 0 760 250" }));
    plot.append(make("ul", { className: "problems" }, ...said));
    section.replaceChildren(
      make("h2", {}, make("span", { className: "title" }, sweep.name), ` · ${say(sweep.title)} `, badge(sweep.verdict, sweep.verdict_with), " ", report),
      make("p", { className: "note progress" }),
      make("div", { className: "results" }, plot, make("div", { className: "points" }, table(headers, []))),
    );
  }
  const progress = say("{} of {} points · {} · Click a point for its probes, clip and frame.", sweep.done, sweep.planned, sweep.file);
  section.querySelector(".progress").textContent = progress;
  const body = section.querySelector("tbody");
  const plot = section.querySelector("svg");
  if (body.rows.length === points.length && plot.firstChild) return;
  const list = section.querySelector(".points");
  const atEnd = list.scrollTop + list.clientHeight >= list.scrollHeight - 4;
  if (body.rows.length > points.length) body.replaceChildren();
  for (const point of points.slice(body.rows.length)) body.append(rowFor(point, pick));
  if (atEnd && !sweep.verdict) list.scrollTop = list.scrollHeight;
  drawSweep(plot, sweep, points, pick);
}

$("point-close").onclick = () => $("point").close();
$("point").onclose = () => $("point-body").replaceChildren(); // which ends its sound
