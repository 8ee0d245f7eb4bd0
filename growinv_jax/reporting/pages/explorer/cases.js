// From what is typed to scenarios, and from their rows to totals, curves and break-evens.

const PATIENCE = 15; // milliseconds of other work that a slider's move may wait for

class Cases {
  /**
   * @param {Data} data
   * @param {Solve} best
   * @param {Solve} kept
   */
  constructor(data, best, kept) {
    this.data = data;
    this.programs = { best, kept };
    this.objective = data.objective.name;
    this.everyone = data.names.map((_, i) => i);
    this.values = new Map(Object.entries(data.values).map(([n, each]) => [n, each.map(Number)]));
    this.today = this.run("best", { member: -1, typed: {} }, this.everyone);
    for (const name of data.plan) this.values.set(name, Array.from(this.today[name]));
    const statuses = this.everyone.map((i) => this.outcome("best", this.today, i)[0]);
    this.values.set(
      "was shut",
      statuses.map((status) => Number(status === "shut_down")),
    );
    // A member with no answer today is in no total.
    this.counted = this.everyone.filter((i) => !Number.isNaN(this.today[this.objective][i]));
  }

  /**
   * @param {string} name
   * @param {number} member
   */
  own(name, member) {
    const values = this.values.get(name) ?? [];
    return values[values.length > 1 ? member : 0];
  }

  /**
   * @param {Slider} slider
   * @param {number} member
   */
  scale(slider, member) {
    return member < 0 ? slider.all : slider.one;
  }

  /**
   * What a box shows at first. It is NaN if the members' values are unset, or not all the same.
   * @param {Slider} slider
   * @param {number} member
   */
  unmoved(slider, member) {
    if (this.scale(slider, member).mode !== "set") return 0;
    const values = this.membersOf(member).map((i) => this.own(slider.name, i) / slider.size);
    return values.every((each) => each === values[0]) ? values[0] : NaN;
  }

  /**
   * The number in a box.
   * @param {Slider} slider
   * @param {Case} given
   */
  setting(slider, given) {
    const isMoved = slider.name in given.typed;
    return isMoved ? numberIn(given.typed[slider.name]) : this.unmoved(slider, given.member);
  }

  /**
   * A member's input in the model's units, for a number on one of the slider's scales.
   * @param {Slider} slider
   * @param {Scale} scale
   * @param {number} number
   * @param {number} member
   */
  value(slider, scale, number, member) {
    const own = scale.mode === "set" ? 0 : this.own(slider.name, member);
    return scale.mode === "percent" ? own * (1 + number / 100) : own + number * slider.size;
  }

  /**
   * The same changes, as another member or all would have them typed.
   * @param {Case} from
   * @param {number} member
   * @returns {Case}
   */
  carried(from, member) {
    /** @type {Record<string, string>} */
    const typed = {};
    for (const slider of this.data.sliders.filter((each) => each.name in from.typed)) {
      let number = numberIn(from.typed[slider.name]);
      if (from.member >= 0 && slider.all.mode !== "set") {
        const own = this.own(slider.name, from.member) / slider.size;
        number = slider.all.mode === "add" ? number - own : 100 * (number / own - 1);
      }
      if (member >= 0) number = this.value(slider, slider.all, number, member) / slider.size;
      typed[slider.name] = Number.isNaN(number) ? "" : String(Number(number.toPrecision(12)));
    }
    return { member, typed };
  }

  /** @param {number} member */
  membersOf(member) {
    return member < 0 ? this.counted : [member];
  }

  /**
   * Some members' rows. With a slider, each member has a row at each of the places in turn.
   * @param {"best" | "kept"} program
   * @param {Case} given
   * @param {number[]} members
   * @param {Slider | null} along
   * @param {number[]} places
   */
  run(program, given, members, along = null, places = [0]) {
    const rows = places.flatMap(() => members);
    const found = this.programs[program](rows.length, (name) => {
      const slider = this.data.sliders.find((each) => each.name === name);
      const values = this.values.get(name) ?? [];
      if (!slider || !(slider === along || name in given.typed)) {
        return values.length > 1 ? rows.map((i) => values[i]) : values;
      }
      const scale = this.scale(slider, given.member);
      const typed = slider === along ? NaN : numberIn(given.typed[name]);
      return rows.map((i, row) => {
        if (given.member >= 0 && i !== given.member) return this.own(name, i);
        const number = slider === along ? places[Math.floor(row / members.length)] : typed;
        return this.value(slider, scale, number, i);
      });
    });
    rows.forEach((i, row) => {
      if (this.data.faults[i]) for (const each of Object.values(found)) each[row] = NaN;
      // A plan that breaks a limit has books, but cannot be kept.
      const status = this.data.programs[program].outcomes[found.outcome[row]]?.[0];
      if (status === "infeasible") found[this.objective][row] = NaN;
    });
    return found;
  }

  /**
   * @param {Case} given
   * @returns {Solved}
   */
  solved(given) {
    const { everyone } = this;
    return { best: this.run("best", given, everyone), kept: this.run("kept", given, everyone) };
  }

  /**
   * @param {"best" | "kept"} program
   * @param {Columns} columns Of everyone.
   * @param {number} member
   * @returns {[string, string | null]}
   */
  outcome(program, columns, member) {
    const fault = this.data.faults[member];
    return fault
      ? ["invalid", fault]
      : this.data.programs[program].outcomes[columns.outcome[member]];
  }

  /**
   * One member's value, or the sum of all. It is NaN if any lacks one.
   * @param {Float64Array} column Of everyone.
   * @param {number} member
   */
  total(column, member) {
    const members = this.membersOf(member);
    return members.length ? members.reduce((sum, i) => sum + column[i], 0) : NaN;
  }

  /**
   * The total objective at some places on a slider, and the share of members that shut down.
   * @param {"best" | "kept"} program
   * @param {Case} given
   * @param {Slider} along
   * @param {number[]} places
   */
  curve(program, given, along, places) {
    const members = this.membersOf(given.member);
    const found = this.run(program, given, members, along, places);
    const { outcomes } = this.data.programs[program];
    return places.map((x, k) => {
      const own = (/** @type {string} */ name) =>
        found[name].subarray(k * members.length, (k + 1) * members.length);
      const shut = own("outcome").filter((code) => outcomes[code]?.[0] === "shut_down").length;
      const y = members.length ? own(this.objective).reduce((a, b) => a + b, 0) : NaN;
      return { x, y, shut: shut / members.length };
    });
  }

  /**
   * Where the profit passes 0, nearest to today and with all else as it is. It yields to the page.
   * @param {Slider} slider
   * @param {number} member
   * @returns {Generator<void, number>}
   */
  *breakEven(slider, member) {
    const { low, high, step } = this.scale(slider, member);
    const at = (/** @type {number} */ x) =>
      this.curve("best", { member, typed: {} }, slider, [x])[0];
    if (this.objective !== "profit" || high - low <= step) return NaN;
    const points = [];
    for (const x of spaced(2 * low - high, 3 * high - 2 * low, 33)) {
      points.push(at(x));
      yield;
    }
    const centre = this.unmoved(slider, member) || 0;
    const known = points.filter((each) => !Number.isNaN(each.y));
    const [crossing] = known
      .slice(1)
      .map((right, i) => [known[i], right])
      .filter(([left, right]) => left.y > 0 !== right.y > 0)
      .sort(([a], [b]) => Math.abs(a.x - centre) - Math.abs(b.x - centre));
    if (!crossing) return NaN;
    for (let round = 0; round < 20; round++) {
      const middle = at((crossing[0].x + crossing[1].x) / 2);
      if (Number.isNaN(middle.y)) return NaN;
      crossing[Number(middle.y > 0 === crossing[1].y > 0)] = middle;
      yield;
    }
    return (crossing[0].x + crossing[1].x) / 2;
  }
}

/** @param {string} typed An empty box is unset. What is no number lies outside every range. */
function numberIn(typed) {
  if (typed === "") return NaN;
  return Number.isNaN(Number(typed)) ? -Infinity : Number(typed);
}

/**
 * @param {number} low
 * @param {number} high
 * @param {number} count
 */
function spaced(low, high, count) {
  return Array.from({ length: count }, (_, i) => low + ((high - low) * i) / (count - 1));
}
