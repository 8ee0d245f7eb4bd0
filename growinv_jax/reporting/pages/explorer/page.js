// The page's state, which its address keeps, and its controls.

const MOST_PINS = 6;

class Page {
  /** @param {Cases} cases */
  constructor(cases) {
    this.cases = cases;
    this.data = cases.data;
    this.boxes = [...document.querySelectorAll(".slider")];
    this.results = new Results(cases);
    this.chart = new Chart(cases);
    /** @type {Case} */
    this.now = { member: 0, typed: {} };
    /** @type {Pinned[]} */
    this.pins = [];
    this.along = this.data.sliders[0];
    /** @type {Map<string, number>} */
    this.evens = new Map();
    this.timer = 0;
    this.listen();
    this.restore();
  }

  listen() {
    this.data.sliders.forEach((slider, i) => {
      for (const input of this.boxes[i].querySelectorAll("input")) {
        input.addEventListener("input", () => this.move(slider, input));
        input.addEventListener("change", () => this.move(slider, input));
      }
    });
    find("#member").onchange = () => {
      this.show(this.cases.carried(this.now, Number(find("#member").value.replace("all", "-1"))));
    };
    find("#along").onchange = () => {
      this.along = this.data.sliders.find((s) => s.name === find("#along").value) ?? this.along;
      this.draw();
    };
    find("#reset").onclick = () => this.show({ member: this.now.member, typed: {} });
    find("#print").onclick = () => window.print();
    find("#download").onclick = () => this.download();
    find("#pin").onsubmit = (event) => {
      event.preventDefault();
      const name = find("#pin-name").value.trim() || `Case ${this.pins.length + 1}`;
      this.pins.push({ name, member: this.now.member, typed: { ...this.now.typed } });
      find("#pin-name").value = "";
      this.drawPins();
    };
    window.addEventListener("hashchange", () => this.restore());
    window.addEventListener("beforeprint", () => this.fitSheet());
  }

  // A script cannot measure the printed page, so its length is reckoned in rows of a table.
  fitSheet() {
    const count = (/** @type {string} */ selector) => document.querySelectorAll(selector).length;
    const tables = 1.2 * Math.max(count("#plan tr") + 8, count("#budget tr")) + count("#pins tr");
    const results = tables + 1.5 * (Math.min(this.data.names.length, 15) + count("#notes li"));
    const rows = Math.max(results, 4 * this.boxes.length) + 2 * count("aside p");
    document.body.style.setProperty("--fit", String(Math.min(1, 46 / rows)));
    this.draw(false);
  }

  /**
   * @param {Slider} slider
   * @param {HTMLInputElement} input
   */
  move(slider, input) {
    const typed = input.validity.badInput ? "not a number" : input.value;
    if (this.now.typed[slider.name] === typed) return;
    this.now.typed[slider.name] = typed;
    this.along = slider;
    this.drawSliders(input);
    this.draw();
  }

  /** @param {Case} given */
  show(given) {
    this.now = { member: given.member, typed: { ...given.typed } };
    find("#member").value = given.member < 0 ? "all" : String(given.member);
    this.drawSliders();
    this.draw();
    this.seekEvens();
  }

  // The address may have been edited, so only what fits this page is taken from it.
  restore() {
    const saved = new URLSearchParams(location.hash.slice(1));
    const count = this.data.names.length;
    const read = (/** @type {URLSearchParams} */ from) => {
      const member = this.cases.everyone.find((i) => String(i) === from.get("_member"));
      const names = this.data.sliders.map((each) => each.name).filter((name) => from.has(name));
      const typed = Object.fromEntries(names.map((name) => [name, from.get(name) ?? ""]));
      return { member: member ?? (count > 1 ? -1 : 0), typed };
    };
    const pinned = saved.getAll("_pin").map((each) => new URLSearchParams(each));
    this.pins = pinned
      .slice(0, MOST_PINS)
      .map((pin) => ({ ...read(pin), name: pin.get("_name") ?? "" }));
    this.along = this.data.sliders.find((each) => each.name === saved.get("_along")) ?? this.along;
    this.show(read(saved));
    this.drawPins();
  }

  save() {
    const written = (/** @type {Case} */ each, /** @type {Record<string, string>} */ more) =>
      new URLSearchParams({ ...each.typed, _member: String(each.member), ...more });
    const saved = written(this.now, { _along: this.along.name });
    for (const pin of this.pins) saved.append("_pin", String(written(pin, { _name: pin.name })));
    try {
      history.replaceState(null, "", `#${saved}`);
    } catch {
      // A notebook's frame has no address of its own.
    }
  }

  /** @param {Element | null} typing The control that is in use, and is left alone. */
  drawSliders(typing = null) {
    const { member } = this.now;
    this.data.sliders.forEach((slider, i) => {
      const [within, scale] = [this.boxes[i], this.cases.scale(slider, member)];
      const [box, range] = within.querySelectorAll("input");
      const [value, today] = [
        this.cases.setting(slider, this.now),
        this.cases.unmoved(slider, member),
      ];
      const isKnown = Number.isFinite(value);
      const unset = member < 0 && !(slider.name in this.now.typed) ? "as it is" : "unset";
      if (box !== typing)
        box.value = isKnown
          ? (this.now.typed[slider.name] ?? String(Number(value.toPrecision(6))))
          : "";
      box.placeholder = unset;
      if (range !== typing) {
        Object.assign(range, { min: scale.low, max: scale.high, step: scale.step });
        range.value = String(isKnown ? value : scale.high);
      }
      within.classList.toggle("moved", !Object.is(value + 0, today + 0));
      find(".unit", within).textContent = unitOf(scale);
      const marks = { today, even: this.evens.get(`${member} ${slider.name}`) ?? NaN };
      for (const [kind, place] of Object.entries(marks)) {
        const at = (place - scale.low) / (scale.high - scale.low);
        find(`i.${kind}`, within).hidden = !(at >= 0 && at <= 1);
        find(`i.${kind}`, within).style.setProperty("--at", String(at));
        const number =
          scale.mode === "set"
            ? shown(place)
            : `${signed(place)}${scale.mode === "percent" ? "%" : ""}`;
        const words =
          kind === "today" ? `today ${scale.mode === "set" ? number : ""}` : `break-even ${number}`;
        put(find(`span.${kind}`, within), place).textContent = Number.isFinite(place) ? words : "";
      }
    });
  }

  seekEvens() {
    const { member } = this.now;
    const slider = this.data.sliders.find((each) => !this.evens.has(`${member} ${each.name}`));
    clearTimeout(this.timer);
    find("#inputs").ariaBusy = String(Boolean(slider));
    if (!slider) return;
    const search = this.cases.breakEven(slider, member);
    const advance = () => {
      const until = performance.now() + PATIENCE;
      let step = search.next();
      while (!step.done && performance.now() < until) step = search.next();
      if (!step.done) {
        this.timer = setTimeout(advance);
        return;
      }
      this.evens.set(`${member} ${slider.name}`, step.value);
      this.drawSliders(document.activeElement);
      if (slider === this.along) this.draw();
      this.seekEvens();
    };
    this.timer = setTimeout(advance);
  }

  draw(mayWait = true) {
    const even = this.evens.get(`${this.now.member} ${this.along.name}`) ?? NaN;
    this.chart.draw(this.now, this.along, this.results.draw(this.now), even, mayWait);
    this.save();
  }

  drawPins() {
    const button = (
      /** @type {string} */ text,
      /** @type {Pinned} */ pin,
      /** @type {() => void} */ act,
    ) => {
      const made = element("button", { type: "button", "aria-label": `${text} ${pin.name}` }, text);
      made.addEventListener("click", act);
      return made;
    };
    const controls = this.pins.map((pin, i) => {
      const remove = () => {
        this.pins.splice(i, 1);
        this.drawPins();
        find("#pin-name").focus();
      };
      return element(
        "span",
        {},
        button("Show", pin, () => this.show(pin)),
        button("Remove", pin, remove),
      );
    });
    const rows = this.pins.length ? sideBySide(this.cases, this.pins) : [];
    const cells = rows.map((row) =>
      rowOf(row.map((each) => (typeof each === "number" ? shown(each) : each))),
    );
    const head = rowOf(["Pinned", ...this.pins.map((pin) => pin.name)], "th");
    find("#pins").replaceChildren(
      ...(rows.length ? [head, ...cells, rowOf(["", ...controls])] : []),
    );
    find("#pin button").disabled = this.pins.length >= MOST_PINS;
    this.save();
  }

  download() {
    const given = [{ member: this.now.member, typed: {} }, this.now, ...this.pins];
    const rows = sideBySide(this.cases, given, true).map(([label, before, now, ...pinned]) => {
      const isNumber = typeof before === "number" && typeof now === "number";
      return [label, before, now, isNumber ? changeOf(now, before) : "", ...pinned];
    });
    const head = ["Item", "Today", "What if", "Change", ...this.pins.map((pin) => pin.name)];
    const file = URL.createObjectURL(new Blob([asCsv([head, ...rows])], { type: "text/csv" }));
    Object.assign(document.createElement("a"), { href: file, download: "what-if.csv" }).click();
    setTimeout(() => URL.revokeObjectURL(file), 60000);
  }
}

async function start() {
  /** @type {Data} */
  const data = JSON.parse(find("#data").textContent);
  const [best, kept] = await Promise.all([data.programs.best, data.programs.kept].map(load));
  new Page(new Cases(data, best, kept));
  find("#waiting").hidden = true;
  find("main").hidden = false;
}

/** @param {unknown} error No number may stay that the inputs have left behind. */
function fail(error) {
  find("main").hidden = true;
  find("#waiting").hidden = false;
  find("#waiting").textContent = `The solver could not run in this browser: ${error}`;
}

window.addEventListener("error", (event) => fail(event.message));
start().catch(fail);
