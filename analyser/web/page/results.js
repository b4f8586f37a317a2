// A run's plot and table, and all that is stored of one point.
import { drawSteps, drawSweep, shape } from "./charts.js";
import { $, address, badge, changed, get, listItems, make, table } from "./dom.js";
import { say } from "./words.js";

// A table that is scrolled to within this of its end follows the new points.
const AT_END_PX = 4;

// Open the dialog for one point, with its diagnostics, its evidence and its exposures.
async function showPoint(file, number) {
  const point = await get("point", { file, number });
  if (!point) return;
  const pictures = point.pictures.map(({ url, caption }) =>
    make("figure", {}, make("img", { src: url, alt: caption }), make("figcaption", {}, caption)),
  );
  const parts = [
    make("ul", { className: "error" }, ...listItems(point.reasons)),
    make("ul", { className: "problems" }, ...listItems(point.problems)),
    make("div", { className: "exhibits" }, ...pictures),
  ];
  if (point.has_clip) parts.push(make("audio", { controls: true, src: address("clip.flac", { file, number }) }));
  if (point.has_video) {
    parts.push(make("video", { controls: true, loop: true, src: address("clip.mp4", { file, number }) }));
  }
  if (!pictures.length) parts.push(make("p", { className: "note" }, say("A clip and a frame are kept only of a failure.")));
  parts.push(make("h3", {}, say("Exposures")), table(point.headers, point.rows));
  $("point-title").replaceChildren(`${point.title} `, badge(point.verdict));
  $("point-body").replaceChildren(...parts);
  $("point").show(); // not modal, so that the stop button stays within reach
}

// Make a point's row. A click or Enter calls `onPick` with the point's number.
function pointRow(point, onPick) {
  const properties = {
    className: point.verdict ?? "",
    tabIndex: 0,
    onclick: () => onPick(point.number),
    onkeydown: (event) => {
      if (event.key === "Enter") onPick(point.number);
    },
  };
  return make("tr", properties, ...point.cells.map((text) => make("td", {}, text)));
}

// Fill the section with a run's heading and diagnostics, an empty plot and an empty table.
function buildSection(section, sweep, headers) {
  const name = make("span", { className: "title" }, sweep.name);
  const report = make("a", { href: address("report", { file: sweep.file }), target: "_blank", hidden: !sweep.file }, say("Report"));
  const diagnostics = listItems([...sweep.reservations, ...(sweep.problems ?? [])]);
  const svg = shape("svg", { class: "sweep", viewBox: "0 0 760 250" });
  const plot = make("div", { className: "plot" }, svg, make("ul", { className: "problems" }, ...diagnostics));
  section.replaceChildren(
    make("h2", {}, name, ` · ${say(sweep.title)} `, badge(sweep.verdict, sweep.verdict_with), " ", report),
    make("p", { className: "note progress" }),
    make("div", { className: "results" }, plot, make("div", { className: "points" }, table(headers, []))),
  );
}

// Show a run in this section, or hide the section if there is none.
// The points of one edition only ever grow, so only the new ones are added to the table.
export function showSweep(section, sweep, headers, points, edition) {
  section.hidden = !sweep;
  if (!sweep) return;
  const onPick = (number) => showPoint(sweep.file, number);
  if (changed(section.id, edition, headers)) buildSection(section, sweep, headers);
  let progress = say("{} of {} points · {} · Click a point for its exposures, clip and frame.", sweep.done, sweep.planned, sweep.file);
  if (sweep.hosted) progress = [say("Steps: {}", points.length), sweep.file].filter(Boolean).join(" · ");
  section.querySelector(".progress").textContent = progress;
  const body = section.querySelector("tbody");
  const plot = section.querySelector("svg");
  const isUpToDate = body.rows.length === points.length && plot.firstChild;
  if (isUpToDate) return;
  const list = section.querySelector(".points");
  const wasAtEnd = list.scrollTop + list.clientHeight >= list.scrollHeight - AT_END_PX;
  if (body.rows.length > points.length) body.replaceChildren();
  for (const point of points.slice(body.rows.length)) body.append(pointRow(point, onPick));
  if (wasAtEnd && !sweep.verdict) list.scrollTop = list.scrollHeight;
  (sweep.hosted ? drawSteps : drawSweep)(plot, sweep, points, onPick);
}

$("point-close").onclick = () => $("point").close();
$("point").onclose = () => $("point-body").replaceChildren(); // which ends its sound
