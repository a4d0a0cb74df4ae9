// Draws the figures one by one, and keeps them all on the mode that the reader has chosen.
const ALONE_IN_ROW = 1000; // pixels
const menu = document.getElementById("mode");
const viewsOfMode = [];

function choose(mode) {
  const row = document.querySelector(`tr[data-mode="${Number(mode)}"]`);
  if (!row) return;
  menu.value = mode;
  document.querySelector("tr.chosen")?.classList.remove("chosen");
  row.classList.add("chosen");
  reveal(row, row.closest(".scroll"));
  for (const view of viewsOfMode) view.signal("mode", Number(mode)).runAsync();
}

// Scrolls the table alone, and not the page.
function reveal(row, box) {
  const below = row.offsetTop - box.scrollTop;
  if (below < row.offsetHeight || below > box.clientHeight - row.offsetHeight) box.scrollTop += below - box.clientHeight / 2;
}

async function save(view, name, format) {
  const link = document.createElement("a");
  link.href = await view.toImageURL(format, format === "png" ? 2 : 1);
  link.download = `${name}.${format}`;
  link.click();
}

async function draw(figure) {
  const spec = JSON.parse(figure.querySelector("script").textContent);
  if (spec.usermeta?.stretches && figure.clientWidth > ALONE_IN_ROW) spec.width += figure.clientWidth / 2 - 40;
  const options = { mode: "vega-lite", actions: false, renderer: figure.dataset.renderer };
  const { view } = await vegaEmbed(figure.querySelector(".plot"), spec, options);
  if ("ofMode" in figure.dataset) {
    viewsOfMode.push(view);
    view.addEventListener("click", (_, item) => choose(item?.datum?.mode));
    await view.signal("mode", Number(menu.value)).runAsync();
  }
  for (const button of figure.querySelectorAll("button")) {
    button.addEventListener("click", () => save(view, figure.id, button.value));
  }
}

async function drawAll() {
  for (const figure of document.querySelectorAll("figure")) {
    await new Promise((resume) => setTimeout(resume)); // lets the page answer its reader in between
    await draw(figure).catch((error) => {
      figure.querySelector(".plot").textContent = `This figure could not be drawn: ${error.message}`;
      console.error(error);
    });
    figure.dataset.drawn = "";
  }
  document.body.dataset.drawn = "";
}

if (menu) {
  menu.addEventListener("change", () => choose(menu.value));
  for (const row of document.querySelectorAll("tr[data-mode]")) {
    row.addEventListener("click", () => choose(row.dataset.mode));
  }
  choose(menu.value);
}
drawAll();
