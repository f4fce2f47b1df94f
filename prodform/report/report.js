const headings = [...document.querySelectorAll("th")];
const byName = new Intl.Collator("en", { numeric: true }).compare;

function sortBy(column) {
  const sign = headings[column].ariaSort === "ascending" ? -1 : 1;
  headings.forEach((heading) => (heading.ariaSort = null));
  headings[column].ariaSort = sign > 0 ? "ascending" : "descending";
  const value = (row) => Number(row.cells[column].dataset.value) || 0;
  const order = column
    ? (a, b) => value(a) - value(b)
    : (a, b) => byName(a.cells[0].textContent, b.cells[0].textContent);
  const body = document.querySelector("tbody");
  body.replaceChildren(...[...body.rows].sort((a, b) => sign * order(a, b)));
}

headings.forEach((heading, column) => {
  heading.onclick = () => sortBy(column);
  heading.onkeydown = (event) => event.key === "Enter" && sortBy(column);
});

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
