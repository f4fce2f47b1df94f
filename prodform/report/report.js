const byName = new Intl.Collator("en", { numeric: true }).compare;

function sortBy(heading) {
  const column = heading.cellIndex;
  const sign = heading.ariaSort === "ascending" ? -1 : 1;
  for (const other of heading.parentNode.cells) other.ariaSort = null;
  heading.ariaSort = sign > 0 ? "ascending" : "descending";
  const value = (row) => Number(row.cells[column].dataset.value) || 0;
  const order = column
    ? (a, b) => value(a) - value(b)
    : (a, b) => byName(a.cells[0].textContent, b.cells[0].textContent);
  const body = heading.closest("table").tBodies[0];
  body.replaceChildren(...[...body.rows].sort((a, b) => sign * order(a, b)));
}

for (const heading of document.querySelectorAll("th")) {
  heading.onclick = () => sortBy(heading);
  heading.onkeydown = (event) => event.key === "Enter" && sortBy(heading);
}

const tip = document.getElementById("tip");

for (const spot of document.querySelectorAll(".picture path")) {
  spot.ariaLabel = spot.textContent;
  spot.replaceChildren(); // or the browser would show its own, slower tip as well
}

document.onpointermove = document.onpointerdown = ({ target, clientX, clientY }) => {
  tip.hidden = !target.matches?.(".picture path");
  if (tip.hidden) return;
  tip.textContent = target.ariaLabel;
  tip.style.left = `${Math.max(0, Math.min(clientX + 14, innerWidth - tip.offsetWidth - 20))}px`;
  tip.style.top = `${Math.max(0, Math.min(clientY + 14, innerHeight - tip.offsetHeight))}px`;
};

function asPng(image) {
  const canvas = document.createElement("canvas");
  canvas.width = 4 * image.naturalWidth;
  canvas.height = 4 * image.naturalHeight;
  canvas.getContext("2d").drawImage(image, 0, 0, canvas.width, canvas.height);
  return canvas.toDataURL("image/png");
}

for (const button of document.querySelectorAll("figure button")) {
  button.onclick = () => {
    const figure = button.closest("figure");
    const image = figure.querySelector("img");
    const link = document.createElement("a");
    link.download = `${figure.dataset.stem}.${button.dataset.kind}`;
    link.href = button.dataset.kind === "svg" ? image.src : asPng(image);
    link.click();
  };
}
