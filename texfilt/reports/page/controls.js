// The controls that differ from picture to picture: its layers, its axes, and how it is toned.
const LAYERS = {
  restored: ["Restored", "Restored"],
  texture: ["Texture", "Texture, stretched 3 times"],
  residual: ["Residual", "Residual, stretched to ±3σ"],
  cartoon: ["Cartoon", "Cartoon"],
  "noise-map": ["Noise map", "Noise map, whose mid-grey is the typical σ"],
  defects: ["Defects", "Defects, stretched to ±3σ"],
};

function showLayerButtons(names, current, onChoose) {
  if (byId("layers").dataset.names !== names.join()) {
    byId("layers").dataset.names = names.join();
    byId("layers").replaceChildren();
    for (const name of names) {
      const button = add(byId("layers"), "button", { textContent: LAYERS[name]?.[0] ?? name, onclick: () => onChoose(name) });
      button.dataset.layer = name;
    }
  }
  for (const button of byId("layers").children) button.ariaPressed = button.dataset.layer === current;
}

// The axis that the keys step along.
function mainAxis(axes) {
  const index = axes.findLastIndex((axis) => axis.name !== "Channel");
  return index < 0 ? axes.length - 1 : index;
}

function showSliders(axes, places, onMove) {
  const box = byId("slices");
  box.hidden = !axes.length;
  if (box.axes !== axes) {
    box.axes = axes;
    box.replaceChildren();
    axes.forEach((axis, index) => {
      const [label, isMain] = [add(box, "label"), index === mainAxis(axes)];
      add(label, "span", isMain ? { id: "slice-name" } : {});
      const slider = add(label, "input", { type: "range", min: 0, max: axis.places.length - 1, ariaLabel: axis.name });
      if (isMain) slider.id = "slice";
      slider.oninput = () => onMove(index, Number(slider.value));
    });
  }
  axes.forEach((axis, index) => {
    const [words, slider] = box.children[index].children;
    words.textContent = `${axis.name} ${axis.places[places[index]] + 1} of ${axis.length}`;
    slider.value = places[index];
  });
}

// Gamma comes first, so that it can lift shadows to mid-grey, about which the contrast is raised.
function applyTone() {
  const [contrast, gamma] = ["contrast", "gamma"].map((id) => 2 ** Number(byId(id).value));
  for (const channel of byId("toned").firstElementChild.children) {
    const values = { exponent: 1 / gamma, amplitude: contrast, offset: (1 - contrast) / 2 };
    for (const [name, value] of Object.entries(values)) channel.setAttribute(name, value);
  }
  byId("stage").classList.toggle("toned", contrast !== 1 || gamma !== 1);
}

function resetTone() {
  byId("contrast").value = byId("gamma").value = 0;
  applyTone();
}

byId("contrast").oninput = byId("gamma").oninput = applyTone;
