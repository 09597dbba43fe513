// What is chosen, and the controls that choose it.
const { rows, settings, ranking, varied, folder, tile } = JSON.parse(byId("data").textContent);
const PAN_STEP = 80;
// `rival` names the method on the left in a comparison, or is empty for the input.
const chosen = { row: undefined, layer: "restored", places: [], rival: "" };

if (!ranking) rows.sort((a, b) => naturally(a.name, b.name));
for (const entry of ranking ?? []) Object.assign(entry, { method_seconds: entry.seconds, seconds: null });
const showZoom = () => (byId("zoom").value = `${Math.round(100 * stage.zoom)}%`);
const showMissing = () => say(`The pictures are missing. They belong in the folder ${decodeURIComponent(folder)}, beside this page.`);
const stage = new Stage(byId("stage"), tile, showZoom, showMissing);
const files = new Table(byId("files"), rows, (row) => chooseAndLook(row), showRange);
const ranks = ranking && new Table(byId("ranking"), ranking, (entry) => chooseAndLook(rowOf(entry.preset)));

function say(words) {
  Object.assign(byId("no-picture"), { hidden: !words, textContent: words });
}

function rowOf(method) {
  return rows.find((row) => row.name === chosen.row.name && row.method === method);
}

// The rows that the arrows step through: those in the table, of the chosen method.
function siblings() {
  return files.entries.filter((row) => !ranking || row.method === chosen.row.method);
}

function choose(row) {
  if (!row) return;
  if (row.name !== chosen.row?.name) chosen.places = [];
  chosen.row = row;
  files.mark(row);
  ranks?.mark(ranking.find((entry) => entry.preset === row.method));
  showFacts();
  showPicture();
}

function chooseAndLook(row) {
  choose(row);
  scrollTo(0, 0);
}

function change(values) {
  Object.assign(chosen, values);
  showPicture();
}

function caption(row, layer) {
  const score = row.psnr ?? row.estimated_psnr;
  const quality = score != null && layer === "restored" && `${row.psnr == null ? "about " : ""}${score.toFixed(2)} dB`;
  return [ranking && row.method, LAYERS[layer]?.[1] ?? layer, quality].filter(Boolean).join(" · ");
}

function moveAlong(axis, place) {
  change({ places: chosen.places.with(axis, place) });
}

function stepSlice(direction) {
  const axis = mainAxis(chosen.row.picture.axes);
  moveAlong(axis, chosen.places[axis] + direction);
}

function showPicture() {
  const { row } = chosen;
  const { picture } = row;
  const names = picture?.shown ?? [];
  const layer = names.includes(chosen.layer) ? chosen.layer : names[0];
  showLayerButtons(names, layer, (name) => change({ layer: name }));
  for (const id of ["divider", "left-label", "right-label"]) byId(id).hidden = !picture;
  const axes = picture?.axes ?? [];
  chosen.places = axes.map(({ places }, axis) => clamp(chosen.places[axis] ?? places.length >> 1, 0, places.length - 1));
  showSliders(axes, chosen.places, moveAlong);
  say(picture ? "" : row.status === "failed" ? `This file failed: ${row.message}` : "There is no picture of this file.");
  if (!picture) return stage.show({}, stage.width, stage.height);
  const slice = axes.reduce((before, { places }, axis) => before * places.length + chosen.places[axis], 0);
  const [page, width, height] = picture.slices[slice];
  const rival = chosen.rival ? rowOf(chosen.rival) : undefined;
  const hasRival = rival?.picture?.shown.includes(layer);
  const original = `${folder}/${picture.input}-${page}-input`;
  const layerOf = (each) => (layer ? `${folder}/${each.picture.layers}-${page}-${layer}` : original);
  const input = row.input_psnr == null ? "Input" : `Input · ${row.input_psnr.toFixed(2)} dB`;
  byId("left-label").textContent = hasRival ? caption(rival, layer) : input;
  byId("right-label").textContent = layer ? caption(row, layer) : input;
  stage.show({ left: hasRival ? layerOf(rival) : original, right: layerOf(row) }, width, height);
}

function showVerdict() {
  const failed = rows.filter((row) => row.status === "failed");
  if (failed.length) {
    const textContent = `${failed.length} of ${rows.length} failed: ${failed[0].name}${failed.length > 1 ? " and more" : ""}`;
    add(byId("verdict"), "button", { textContent, onclick: () => chooseAndLook(failed[0]) });
  }
  const [key, [best]] = scored(ranking ?? []);
  const won = best && `${best.preset} won, with ${key === "psnr" ? "" : "an estimated "}${best[key].toFixed(2)} dB.`;
  add(byId("verdict"), "span", { textContent: [won, !failed.length && "No file failed."].filter(Boolean).join(" ") });
}

function showPosition() {
  const others = siblings();
  const index = others.indexOf(chosen.row);
  byId("position").textContent = index < 0 ? "" : `${index + 1} of ${others.length}`;
  byId("previous").disabled = index <= 0;
  byId("next").disabled = index >= others.length - 1;
}

function showFacts() {
  const { row } = chosen;
  byId("shown").textContent = byId("shown").title = row.name;
  byId("right-method").value = row.method;
  byId("facts").replaceChildren();
  const facts = { Noise: row.noise, Defects: row.repaired, Preset: row.preset_name, Settings: settings[row.settings], [row.status === "failed" ? "Error" : "Notes"]: row.message };
  for (const [title, text] of Object.entries(facts).filter(([, words]) => words)) {
    add(byId("facts"), "dt", { textContent: title });
    add(byId("facts"), "dd", { textContent: text });
  }
}

function showRange() {
  const { start, entries } = files;
  const stop = Math.min(start + Table.PAGE, entries.length);
  byId("pages").hidden = entries.length <= Table.PAGE;
  byId("range").textContent = `${start + 1} to ${stop} of ${entries.length}`;
  byId("earlier").disabled = start === 0;
  byId("later").disabled = stop === entries.length;
  if (chosen.row) showPosition();
}

function stepFile(direction) {
  const others = siblings();
  choose(others[others.indexOf(chosen.row) + direction]);
}

const after = (list, item) => list[(list.indexOf(item) + 1) % list.length];
const KEYS = {
  arrowleft: () => stepFile(-1),
  arrowright: () => stepFile(1),
  arrowup: () => stepSlice(-1),
  arrowdown: () => stepSlice(1),
  ...Object.fromEntries(Object.keys(LAYERS).map((layer, index) => [index + 1, () => change({ layer })])),
  l: () => change({ layer: after(chosen.row.picture?.shown ?? [], chosen.layer) ?? chosen.layer }),
  m: () => ranking && choose(rowOf(after(ranking.map((entry) => entry.preset), chosen.row.method))),
  "+": () => stage.zoomStep(1),
  "=": () => stage.zoomStep(1),
  "-": () => stage.zoomStep(-1),
  0: () => stage.zoomTo(1),
  f: () => stage.fit(),
  r: resetTone,
  "shift arrowleft": () => stage.pan(PAN_STEP, 0),
  "shift arrowright": () => stage.pan(-PAN_STEP, 0),
  "shift arrowup": () => stage.pan(0, PAN_STEP),
  "shift arrowdown": () => stage.pan(0, -PAN_STEP),
};

function onKey(event) {
  const isArrow = event.key.startsWith("Arrow");
  const key = (isArrow && event.shiftKey ? "shift " : "") + event.key.toLowerCase();
  const isTyping = event.target.matches(isArrow ? "select, input" : "[type=search]");
  const scrollsPage = ["arrowup", "arrowdown"].includes(key) && byId("slices").hidden;
  if (!Object.hasOwn(KEYS, key) || isTyping || scrollsPage || event.ctrlKey || event.metaKey || event.altKey) return;
  event.preventDefault();
  KEYS[key]();
}

function setUpComparison() {
  byId("methods").hidden = false;
  add(byId("left-method"), "option", { value: "", textContent: "Input" });
  for (const { preset } of ranking) {
    for (const id of ["left-method", "right-method"]) add(byId(id), "option", { value: preset, textContent: preset });
  }
  byId("left-method").onchange = (event) => change({ rival: event.target.value });
  byId("right-method").onchange = (event) => choose(rowOf(event.target.value));
  byId("methods").addEventListener("change", (event) => event.target.blur()); // or it keeps the keys
  if (varied.length) drawCurves(ranking, varied);
  else drawPlot(ranking);
}

const BUTTONS = { previous: "arrowleft", next: "arrowright", "zoom-in": "+", "zoom-out": "-", actual: 0, fit: "f" };
for (const [id, key] of Object.entries(BUTTONS)) byId(id).onclick = KEYS[key];
byId("viewer").addEventListener("pointerup", (event) => event.target.matches("[type=range]") && event.target.blur());
byId("earlier").onclick = () => files.turnTo(files.start - Table.PAGE);
byId("later").onclick = () => files.turnTo(files.start + Table.PAGE);
byId("filter").oninput = (event) => {
  const words = event.target.value.toLowerCase().split(/\s+/);
  const text = (row) => [row.name, row.method, row.status, row.message, row.noise, row.repaired].join(" ").toLowerCase();
  files.filter((row) => words.every((word) => text(row).includes(word)));
};
if (ranking) setUpComparison();
showVerdict();

const pictured = rows.filter((row) => row.picture);
choose(pictured.find((row) => row.method === ranking?.[0].preset) ?? pictured[0] ?? rows[0]);
byId("viewer").hidden = byId("keys").hidden = !pictured.length;
if (pictured.length) document.onkeydown = onKey;
