// Draw the notebooks' Plotly figures. Plotly's own sliders and menus take no keyboard, so each is
// hidden, and a native control makes the same calls. On a narrow screen a figure's layout is
// changed by its own `layout.meta.narrow`.
"use strict";

const NARROW = 560; // pixels
const SHAPE = 1.35; // the width that a 3-D scene and its labels need, for a height of 1

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

function labelled(name, control, ...rest) {
  control.setAttribute("aria-label", name);
  return element("label", {}, name, control, ...rest);
}

// Do what a slider's step or a menu's button does.
function perform(plot, { method, args }) {
  return Plotly[method](plot, ...structuredClone(args)).catch((error) => {
    if (error) throw error; // an animation that is cut short is rejected with no reason
  });
}

function slider(plot, { name, steps, active = 0 }) {
  const input = element("input", { type: "range", max: steps.length - 1, value: active });
  const output = element("output", { ariaHidden: "true" });
  const show = (index) => {
    input.value = index;
    input.setAttribute("aria-valuetext", steps[index].label);
    output.value = steps[index].label;
  };
  show(active);
  input.addEventListener("input", () => {
    show(input.value);
    perform(plot, steps[input.value]);
  });
  plot.on("plotly_animatingframe", (frame) => {
    show(steps.findIndex((step) => step.args[0][0] === frame.name));
  });
  return [labelled(name, input, output)];
}

function menu(plot, { name, type, buttons, active = 0 }) {
  if (type === "buttons") {
    return buttons.map((button) =>
      element("button", { type: "button", onclick: () => perform(plot, button) }, button.label),
    );
  }
  const options = buttons.map((button) => element("option", {}, button.label));
  const select = element("select", {}, ...options);
  select.selectedIndex = active;
  select.addEventListener("change", () => perform(plot, buttons[select.selectedIndex]));
  return [labelled(name, select)];
}

// A slider that does what dragging a scene sideways does.
function turner(plot) {
  const input = element("input", { type: "range", min: -180, max: 180, step: 15 });
  const label = labelled("Turn", input);
  const follow = () => {
    const { x, y } = plot.layout.scene.camera.eye;
    input.value = (Math.atan2(y, x) * 180) / Math.PI;
    label.hidden = !plot.data.some((trace) => trace.type === "scatter3d");
  };
  follow();
  plot.on("plotly_afterplot", follow);
  plot.on("plotly_relayout", follow);
  input.addEventListener("input", () => {
    const { x, y, z } = plot.layout.scene.camera.eye;
    const angle = (input.value * Math.PI) / 180;
    const radius = Math.hypot(x, y);
    const eye = { x: radius * Math.cos(angle), y: radius * Math.sin(angle), z };
    Plotly.relayout(plot, { "scene.camera.eye": eye });
  });
  return label;
}

// Lay a figure out for a width. `wide` is its layout as the notebook has it.
async function fit(plot, wide, width) {
  const changes = { width };
  for (const [path, value] of Object.entries(wide.meta?.narrow ?? {})) {
    const usual = path.split(".").reduce((part, key) => part?.[key], wide);
    changes[path] = structuredClone(width < NARROW ? value : (usual ?? null));
  }
  await Plotly.relayout(plot, changes);
  if (!wide.scene) return;

  // A scene fills its height, and loses its sides if it is too narrow. So step back.
  const { height, margin, scene } = plot.layout;
  const share = ([from, to] = [0, 1]) => to - from;
  const across = (width - margin.l - margin.r) * share(scene.domain?.x);
  const down = (height - margin.t - margin.b) * share(scene.domain?.y);
  const length = ({ x, y, z }) => Math.hypot(x, y, z);
  const distance = length(wide.scene.camera.eye) * Math.max(1, (SHAPE * down) / across);
  const { x, y, z } = scene.camera.eye;
  const scale = distance / length(scene.camera.eye);
  await Plotly.relayout(plot, { "scene.camera.eye": { x: scale * x, y: scale * y, z: scale * z } });
}

async function draw(view) {
  const figure = JSON.parse(view.querySelector("script").textContent);
  const { sliders = [], updatemenus = [], ...layout } = figure.layout;
  const plot = element("div");
  view.append(plot);
  await Plotly.newPlot(plot, { ...figure, layout: structuredClone(layout) });
  await fit(plot, layout, view.clientWidth);

  const controls = element("div", { className: "controls" });
  controls.append(...updatemenus.flatMap((each) => menu(plot, each)));
  controls.append(...sliders.flatMap((each) => slider(plot, each)));
  if (layout.scene) controls.append(turner(plot));
  view.querySelector("img").replaceWith(controls);

  new ResizeObserver(() => {
    const width = view.clientWidth;
    if (width && width !== plot.layout.width) fit(plot, layout, width);
  }).observe(view);
}

document.querySelectorAll(".view").forEach(draw);
