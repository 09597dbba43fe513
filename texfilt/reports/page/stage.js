// Two pictures of one size under a divider, drawn from pyramids of tiles, with pan and zoom.
class Stage {
  static LARGEST_ZOOM = 32;
  static DIVIDER_STEP = 0.05;

  constructor(element, tileSide, onChange, onMissing) {
    Object.assign(this, { element, tileSide, onChange, onMissing, width: 1, height: 1, sources: {} });
    // A zoom of 1 puts one pixel of the image on one of the screen. (x, y) lies at the centre.
    Object.assign(this, { zoom: 1, x: 0, y: 0, isFitted: true, pointers: new Map(), split: 0.5 });
    this.listen(byId("divider"));
    new ResizeObserver(() => (this.isFitted ? this.fit() : this.draw())).observe(element);
  }

  // `sources` has, for "left" and "right", what starts the names of that side's tiles.
  show(sources, width, height) {
    const isSameSize = width === this.width && height === this.height;
    Object.assign(this, { sources, width, height });
    if (isSameSize && !this.isFitted) this.draw();
    else this.fit();
  }

  get scale() {
    return this.zoom / devicePixelRatio;
  }

  get fittingZoom() {
    const { clientWidth, clientHeight } = this.element;
    const zoom = devicePixelRatio * Math.min(clientWidth / this.width, clientHeight / this.height);
    return Math.min(zoom, Stage.LARGEST_ZOOM);
  }

  fit() {
    Object.assign(this, { zoom: this.fittingZoom, x: this.width / 2, y: this.height / 2, isFitted: true });
    this.draw();
  }

  // The point of the image under the pointer, if one is given, stays there.
  zoomTo(zoom, pointer) {
    const box = this.element.getBoundingClientRect();
    const across = pointer ? pointer.clientX - box.left - box.width / 2 : 0;
    const down = pointer ? pointer.clientY - box.top - box.height / 2 : 0;
    const before = this.scale;
    this.zoom = clamp(zoom, Math.min(this.fittingZoom, 1) / 2, Stage.LARGEST_ZOOM);
    const growth = this.scale / before;
    this.pan(across * (1 - growth), down * (1 - growth));
  }

  // To the next power of two, so that the steps pass through 100%.
  zoomStep(direction) {
    const power = Math.log2(this.zoom);
    this.zoomTo(2 ** (direction > 0 ? Math.floor(power + 1e-6) + 1 : Math.ceil(power - 1e-6) - 1));
  }

  pan(across, down) {
    this.x = clamp(this.x - across / this.scale, 0, this.width);
    this.y = clamp(this.y - down / this.scale, 0, this.height);
    this.isFitted = false;
    this.draw();
  }

  splitAt(share) {
    this.split = clamp(share, 0, 1);
    this.draw();
  }

  // The divider stays on the part of the picture that is in view.
  placeDivider(left) {
    const width = this.element.clientWidth || 1;
    this.split = clamp(clamp(this.split, left / width, (left + this.width * this.scale) / width), 0, 1);
    this.element.style.setProperty("--split", `${100 * this.split}%`);
    byId("divider").ariaValueNow = Math.round(100 * this.split);
  }

  listen(divider) {
    const { element, pointers } = this;
    divider.onkeydown = (event) => {
      const direction = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
      if (!direction || event.shiftKey) return;
      event.stopPropagation();
      this.splitAt(this.split + direction * Stage.DIVIDER_STEP);
    };
    element.onpointerdown = (event) => {
      this.holdsDivider = !pointers.size && divider.contains(event.target);
      element.setPointerCapture(event.pointerId);
      pointers.set(event.pointerId, event);
    };
    element.onpointermove = (event) => this.drag(event);
    element.onpointerup = element.onpointercancel = (event) => {
      pointers.delete(event.pointerId);
      divider.blur(); // so that the arrows step through files again
    };
    element.ondblclick = (event) => (this.isFitted ? this.zoomTo(Math.max(1, 2 * this.zoom), event) : this.fit());
    element.onwheel = (event) => {
      // The page scrolls on, unless the picture is already enlarged.
      const isEnlarged = this.zoom > this.fittingZoom || (!this.isFitted && event.deltaY < 0);
      if (!event.ctrlKey && !isEnlarged) return;
      event.preventDefault();
      const pixels = event.deltaY * (event.deltaMode ? 30 : 1);
      this.zoomTo(this.zoom * 2 ** (-pixels / (event.ctrlKey ? 100 : 300)), event);
    };
  }

  drag(event) {
    const before = this.pointers.get(event.pointerId);
    if (!before) return;
    this.pointers.set(event.pointerId, event);
    const other = [...this.pointers.values()].find((each) => each !== event);
    const box = this.element.getBoundingClientRect();
    if (this.holdsDivider) return this.splitAt((event.clientX - box.left) / box.width);
    if (!other) return this.pan(event.clientX - before.clientX, event.clientY - before.clientY);
    const gap = (to) => Math.hypot(to.clientX - other.clientX, to.clientY - other.clientY) || 1;
    this.zoomTo((this.zoom * gap(event)) / gap(before), other);
  }

  // The tiles in view, as [level, row, column]. The coarsest lies under them while they load.
  visibleTiles() {
    const top = Math.max(0, Math.ceil(Math.log2(Math.max(this.width, this.height) / this.tileSide)));
    const level = clamp(Math.floor(-Math.log2(this.zoom)), 0, top);
    const side = this.tileSide * 2 ** level;
    const span = (centre, seen, length) => {
      const first = Math.floor(Math.max(centre - seen / 2 / this.scale, 0) / side);
      const last = Math.floor(Math.min(centre + seen / 2 / this.scale, length - 1) / side);
      return Array.from({ length: last - first + 1 }, (_, index) => first + index);
    };
    const columns = span(this.x, this.element.clientWidth, this.width);
    const rows = span(this.y, this.element.clientHeight, this.height);
    const tiles = rows.flatMap((row) => columns.map((column) => [level, row, column]));
    return level === top ? tiles : [[top, 0, 0], ...tiles];
  }

  draw() {
    // On whole pixels of the screen, or 100% would be resampled.
    const snap = (length) => Math.round(length * devicePixelRatio) / devicePixelRatio;
    const left = snap(this.element.clientWidth / 2 - this.x * this.scale);
    const top = snap(this.element.clientHeight / 2 - this.y * this.scale);
    this.element.classList.toggle("fitted", this.isFitted);
    this.placeDivider(left);
    for (const name of ["left", "right"]) {
      const side = byId(name);
      const unused = new Map([...side.children].map((image) => [image.getAttribute("src"), image]));
      for (const [level, row, column] of this.sources[name] ? this.visibleTiles() : []) {
        const src = `${this.sources[name]}-${level}-${row}-${column}.png`;
        const image = unused.get(src) ?? add(side, "img", { src, alt: "", onerror: this.onMissing });
        unused.delete(src);
        const scale = this.scale * 2 ** level;
        const [x, y] = [left + column * this.tileSide * scale, top + row * this.tileSide * scale];
        image.style.transform = `translate(${x}px, ${y}px) scale(${scale})`;
        image.style.zIndex = -level;
        image.classList.toggle("sharp", this.zoom >= 1 && level === 0);
      }
      unused.forEach((image) => image.remove());
    }
    this.onChange();
  }
}
