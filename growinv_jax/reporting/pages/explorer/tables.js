// The tables that are both shown and downloaded.

/**
 * The lines of the plan's table, and of the budget. Of all members, only what adds up is shown.
 * @param {Cases} cases
 * @param {number} member
 * @returns {[Line[], Line[]]}
 */
function linesOf(cases, member) {
  const { objective, measures, budget } = cases.data;
  const summed = (/** @type {Record<string, number>} */ parts) => (/** @type {Columns} */ found) =>
    Object.entries(parts).reduce(
      (sum, [name, sign]) => sum + sign * cases.total(found[name], member),
      0,
    );
  const plan = measures.filter((each) => member >= 0 || each.adds);
  return [
    plan.map((each) => ({ ...each, isSum: false, value: summed({ [each.name]: 1 }) })),
    budget.map(({ title, parts }) => {
      const [first, ...more] = Object.keys(parts);
      const name = more.length ? title.toLowerCase().replaceAll(" ", "_") : first;
      return { ...objective, label: title, name, isSum: more.length > 0, value: summed(parts) };
    }),
  ];
}

/**
 * Some cases side by side: a label, and then a cell for each.
 * @param {Cases} cases
 * @param {Case[]} given
 * @returns {(string | number)[][]}
 */
function sideBySide(cases, given, isWhole = false) {
  const { data } = cases;
  const solved = given.map((each) => cases.solved(each));
  /** @type {(label: string, cell: (each: Case, found: Solved) => string | number) => (string | number)[]} */
  const row = (label, cell) => [label, ...given.map((each, i) => cell(each, solved[i]))];
  const { name, label, unit } = data.objective;
  const rows =
    data.names.length > 1
      ? [row(sentence(data.noun).slice(0, -1), (each) => data.names[each.member] ?? "All")]
      : [];
  for (const slider of data.sliders.filter(
    (s) => isWhole || given.some((each) => s.name in each.typed),
  )) {
    for (const scale of [slider.one, slider.all]) {
      const isOn = (/** @type {Case} */ each) => cases.scale(slider, each.member) === scale;
      const title = withUnit(slider.label, unitOf(scale));
      if (given.some(isOn))
        rows.push(row(title, (each) => (isOn(each) ? cases.setting(slider, each) : NaN)));
    }
  }
  const own = given.map((each) => linesOf(cases, each.member).flat());
  for (const line of linesOf(cases, Math.max(...given.map((each) => each.member))).flat()) {
    if (!isWhole && !data.plan.includes(line.name)) continue;
    const valueIn = (/** @type {Line[]} */ lines, /** @type {number} */ i) =>
      (lines.find((each) => each.label === line.label)?.value(solved[i].best) ?? NaN) / line.size;
    rows.push([withUnit(line.label, line.unit), ...own.map(valueIn)]);
  }
  rows.push(
    row(withUnit(`${label} keeping today's plan`, unit), (each, { kept }) =>
      cases.total(kept[name], each.member),
    ),
    row(withUnit(`${label} planning anew`, unit), (each, { best }) =>
      cases.total(best[name], each.member),
    ),
  );
  const verdict = (/** @type {Case} */ each, /** @type {Solved} */ { best }) => {
    const outcomes = cases.membersOf(each.member).map((i) => cases.outcome("best", best, i));
    const texts = outcomes.map(([status, reason]) =>
      isWhole && reason ? `${status}: ${reason}` : status,
    );
    return [...new Set(texts)].join(", ");
  };
  rows.push(row("Status", verdict));
  if (isWhole && given.some((each) => each.member < 0)) {
    rows.push(
      ...data.names.map((member, i) =>
        row(withUnit(`${member}: ${label.toLowerCase()}`, unit), (_, { best }) => best[name][i]),
      ),
    );
  }
  return rows;
}
