// A table that sorts and filters, and draws one page of rows at a time.
class Table {
  static PAGE = 200;
  // Each column's heading, and for a number its decimals. Those in an image's own units have 4 figures.
  static COLUMNS = {
    rank: ["rank", 0], name: ["file"], method: ["method"], preset: ["preset"], status: ["status"],
    sigma: ["sigma", "figures"], input_psnr: ["PSNR in", 2], psnr: ["PSNR", 2],
    estimated_psnr: ["PSNR (estimate)", 2], snr: ["SNR", 2], mae: ["MAE", "figures"], ssim: ["SSIM", 4],
    seconds: ["seconds in all", 3], method_seconds: ["seconds denoising", 3],
    failed: ["failed", 0], message: ["note"],
  };

  constructor(element, entries, onChoose, onDraw = () => {}) {
    Object.assign(this, { all: [...entries], entries: [...entries], onChoose, onDraw, start: 0 });
    this.keys = Object.keys(Table.COLUMNS).filter((key) => entries.some((entry) => entry[key]));
    this.heading = element.createTHead().insertRow();
    this.body = element.createTBody();
    for (const key of this.keys) {
      const cell = add(this.heading, "th", { textContent: Table.COLUMNS[key][0], className: Table.style(key), tabIndex: 0 });
      cell.onkeydown = (event) => event.key === "Enter" && cell.click();
      cell.onclick = () => this.sort(key, cell);
    }
  }

  static style(key) {
    return Table.COLUMNS[key].length > 1 ? "number" : key;
  }

  static format(value, digits) {
    if (value == null || digits === undefined) return value ?? "";
    if (digits === "figures") return String(Number(value.toPrecision(4)));
    return value !== 0 && Math.abs(value) < 10 ** -digits ? value.toExponential(1) : value.toFixed(digits);
  }

  sort(key, cell) {
    const sign = cell.ariaSort === "ascending" ? -1 : 1;
    for (const other of this.heading.cells) other.ariaSort = null;
    cell.ariaSort = sign > 0 ? "ascending" : "descending";
    const compare = Table.style(key) === "number" ? (a, b) => a - b : naturally;
    const order = (a, b) => (a[key] == null) - (b[key] == null) || sign * compare(a[key], b[key]);
    this.all.sort(order);
    this.entries.sort(order);
    this.turnTo(0);
  }

  filter(isWanted) {
    this.entries = this.all.filter(isWanted);
    this.turnTo(0);
  }

  // Marks an entry, and turns to its page.
  mark(entry) {
    this.chosen = entry;
    this.turnTo(Math.max(this.entries.indexOf(entry), 0));
  }

  turnTo(index) {
    this.start = index - (index % Table.PAGE);
    this.body.replaceChildren();
    for (const entry of this.entries.slice(this.start, this.start + Table.PAGE)) {
      const line = add(this.body, "tr", { className: entry.status ?? "", tabIndex: 0, onclick: () => this.onChoose(entry) });
      line.onkeydown = (event) => event.key === "Enter" && line.click();
      line.classList.toggle("chosen", entry === this.chosen);
      for (const key of this.keys) {
        add(line, "td", { textContent: Table.format(entry[key], Table.COLUMNS[key][1]), className: Table.style(key) });
      }
    }
    this.onDraw();
  }
}
