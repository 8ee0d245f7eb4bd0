// Draws the results of a case.

class Results {
  /** @param {Cases} cases */
  constructor(cases) {
    this.cases = cases;
    this.data = cases.data;
    this.members = [...document.querySelectorAll("#members tbody tr")];
    this.member = 0;
    /** @type {Solved} */
    this.solved = { best: cases.today, kept: cases.today };
  }

  /**
   * Solves it, and gives its objective.
   * @param {Case} given
   */
  draw(given) {
    const { cases, data } = this;
    const [{ member }, { name, unit }] = [given, data.objective];
    [this.member, this.solved] = [member, cases.solved(given)];
    const today = cases.total(cases.today[name], member);
    put(find(`output[name="${name}_today"]`), today);
    for (const [program, found] of Object.entries(this.solved)) {
      const value = cases.total(found[name], member);
      const change = changeOf(value, today);
      const share =
        today > 0 && change ? ` (${signed(Math.round((1000 * change) / today) / 10)}%)` : "";
      put(find(`#headline output[name="${program === "best" ? name : `${name}_kept`}"]`), value);
      find(`#${program}-change`).textContent = change ? signed(change) + share : "";
    }
    const [plan, budget] = linesOf(this.cases, member);
    const least = 1e-9 * Math.max(...budget.map((line) => Math.abs(line.value(cases.today)) || 0));
    const counts = (/** @type {Line} */ line) =>
      line.isSum ||
      [cases.today, this.solved.best].some((each) => Math.abs(line.value(each)) > least);
    this.drawTable("#plan", member < 0 ? "Together" : "Best plan", plan, true);
    this.drawTable("#budget", withUnit("Budget", unit), budget.filter(counts), false);
    this.drawVerdict();
    this.drawMembers();
    return cases.total(this.solved.best[name], member);
  }

  /**
   * @param {string} selector
   * @param {string} title
   * @param {Line[]} lines
   * @param {boolean} hasUnits
   */
  drawTable(selector, title, lines, hasUnits) {
    const rows = lines.map(({ label, name, unit, size, isSum, value }) => {
      const [before, now] = [value(this.cases.today), value(this.solved.best)];
      const output = put(element("output", { name, "aria-live": "off" }), now, size);
      const cells = [shown(before / size), output, signed(changeOf(now, before) / size)];
      return rowOf(
        [hasUnits ? withUnit(label, unit) : label, ...cells],
        "td",
        isSum ? "total" : "",
      );
    });
    const head = rowOf([title, "Today", "What if", "Change"], "th");
    find(selector).replaceChildren(...(rows.length ? [head, ...rows] : []));
  }

  /**
   * A sentence for each text that some members have.
   * @param {(member: number) => string | null | false} textOf
   */
  told(textOf, members = this.cases.membersOf(this.member)) {
    /** @type {Map<string, string[]>} */
    const owners = new Map();
    for (const i of members) {
      const text = textOf(i);
      if (text && !owners.has(text)) owners.set(text, []);
      if (text) owners.get(text)?.push(this.data.names[i]);
    }
    return [...owners].map(([text, names]) => {
      if (this.member >= 0) return text;
      const many = `${names.length} of ${this.data.names.length} ${this.data.noun}s`;
      return `for ${names.length > 2 ? many : names.map((each) => `“${each}”`).join(" and ")}, ${text}`;
    });
  }

  drawVerdict() {
    const { cases, data } = this;
    const [{ best }, { member }] = [this.solved, this];
    const members = member < 0 && !cases.counted.length ? cases.everyone : cases.membersOf(member);
    const statuses = members.map((i) => cases.outcome("best", best, i)[0]);
    const failed = statuses.find((each) => each !== "optimal" && each !== "shut_down");
    const status = failed ?? (statuses.includes("optimal") ? "optimal" : "shut_down");
    const reason = this.told((i) => cases.outcome("best", best, i)[1], members).join("; ");
    const counts = [...new Set(statuses)].map(
      (kind) => `${statuses.filter((each) => each === kind).length} ${kind.replace("_", " ")}`,
    );
    const ofAll = { status: counts.join(", "), reason: reason && sentence(reason) };
    const texts = member < 0 ? ofAll : { status, reason };
    for (const [name, value] of Object.entries({ status, reason })) {
      find(`output[name="${name}"]`).textContent = Reflect.get(texts, name);
      find(`output[name="${name}"]`).dataset.value = value;
    }
    find("#verdict").className = failed ? "bad" : "";
    if (failed) find("#best-change").textContent = failed.replace("_", " ");
    this.drawNotes(members, status === "optimal");
  }

  /**
   * @param {number[]} members
   * @param {boolean} hasPlans
   */
  drawNotes(members, hasPlans) {
    const { cases, data, member } = this;
    const { best, kept } = this.solved;
    const isPlanned = (/** @type {number} */ i) => best.outcome[i] === 0;
    const raised = (/** @type {Record<string, string>} */ texts) =>
      Object.entries(texts).flatMap(([flag, text]) =>
        this.told((i) => isPlanned(i) && best[flag]?.[i] > 0 && text),
      );
    const binding = raised(data.flags);
    const left = member < 0 ? cases.everyone.filter((i) => !cases.counted.includes(i)) : [];
    const objective = data.objective.name;
    const notes = [
      ...this.told(
        (i) => isPlanned(i) && data.cases.length > 0 && `the case is “${data.cases[best.case[i]]}”`,
      ),
      ...(binding.length || !hasPlans ? binding : ["no limit binds"]),
      ...this.told((i) => {
        const isStuck =
          Number.isNaN(kept[objective][i]) &&
          !Number.isNaN(best[objective][i] + cases.today[objective][i]);
        return isStuck && `today's plan cannot be kept: ${cases.outcome("kept", kept, i)[1]}`;
      }),
    ].map(sentence);
    const warnings = [
      ...raised(data.cautions).map((text) => text[0].toUpperCase() + text.slice(1)),
      ...this.told(
        (i) =>
          `there is no answer today, so no part in the totals: ${cases.outcome("best", cases.today, i)[1]}`,
        left,
      ).map(sentence),
      ...this.told(
        (i) => {
          const [ours, theirs] = [cases.today[objective][i], Number(data.expected[i])];
          const agree =
            Math.abs(ours - theirs) <= 1e-6 * Math.abs(theirs) || Object.is(ours, theirs);
          return !agree && `growinv solve finds ${shown(theirs)} today, and this page does not`;
        },
        member < 0 ? cases.everyone : members,
      ).map(sentence),
    ];
    find("#notes").replaceChildren(
      ...warnings.map((text) => element("li", { class: "bad" }, text)),
      ...notes.map((text) => element("li", {}, text)),
    );
  }

  drawMembers() {
    const name = this.data.objective.name;
    const [before, now] = [this.cases.today[name], this.solved.best[name]];
    const known = [0, ...before, ...now].filter(Number.isFinite);
    const [low, high] = [Math.min(...known), Math.max(...known)];
    const share = (/** @type {number} */ width) => `${(100 * (width || 0)) / (high - low || 1)}%`;
    this.members.forEach((row, i) => {
      const [, value, change, picture, ...plan] = row.children;
      plan.forEach((cell, k) => {
        put(cell, this.solved.best[this.data.measures[k].name][i], this.data.measures[k].size);
      });
      const [[bar, mark], words] = [picture.children[0].children, picture.children[1]];
      const status = this.cases.outcome("best", this.solved.best, i)[0];
      put(value, now[i]);
      change.textContent = signed(changeOf(now[i], before[i]));
      words.textContent = status === "optimal" ? "" : status.replace("_", " ");
      bar.setAttribute("x", share(Math.min(now[i], 0) - low));
      bar.setAttribute("width", share(Math.abs(now[i])));
      bar.setAttribute("class", now[i] < 0 ? "loss" : "");
      for (const end of ["x1", "x2"]) mark.setAttribute(end, share(before[i] - low));
      mark.setAttribute("visibility", Number.isNaN(before[i]) ? "hidden" : "visible");
      row.className = i === this.member ? "chosen" : "";
    });
  }
}
