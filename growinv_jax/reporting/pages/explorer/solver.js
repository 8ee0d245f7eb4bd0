// Runs a compiled program. Its memory has its constants, a stack, scratch space and the columns.

const PAGE = 65536;
const STACK = 16 * PAGE;
const BLOCK = 256; // rows in a call

/**
 * @param {Program} program
 * @returns {Promise<Solve>}
 */
async function load(program) {
  const { inputs, results } = program;
  const count = inputs.length + results.length + 1; // the last is the word that would halt it
  const scratch = program.pages * PAGE + STACK;
  const table = scratch + 8 * Math.ceil(program.scratch / 8);
  const first = table + 24 * count;
  const memory = new WebAssembly.Memory({ initial: Math.ceil((first + 8 * BLOCK * count) / PAGE) });
  const env = {
    __linear_memory: memory,
    __stack_pointer: new WebAssembly.Global({ value: "i32", mutable: true }, scratch),
    __indirect_function_table: new WebAssembly.Table({ element: "anyfunc", initial: 1 }),
    ...Object.fromEntries(program.calls.map((name) => [name, fromLibm(name)])),
  };
  const code = Uint8Array.from(atob(program.code), (letter) => letter.charCodeAt(0));
  const run = /** @type {Function} */ (
    (await WebAssembly.instantiate(code, { env })).instance.exports.run
  );
  const facts = new Int32Array(memory.buffer, table, 6 * count);
  const cells = new Float64Array(memory.buffer, first, BLOCK * count);
  for (let i = 0; i < count; i++) {
    facts.set([first + 8 * BLOCK * i, 0, i < count - 1 ? 8 : 0, 0, 8, 0], 6 * i);
  }

  return (rows, column) => {
    const given = inputs.map(column);
    const found = results.map(() => new Float64Array(rows));
    for (let start = 0; start < rows; start += BLOCK) {
      const size = Math.min(BLOCK, rows - start);
      given.forEach((values, i) => {
        const varies = values.length > 1;
        facts[6 * i + 2] = varies ? 8 : 0;
        cells[BLOCK * i] = values[0];
        if (varies) for (let r = 0; r < size; r++) cells[BLOCK * i + r] = values[start + r];
      });
      run(table, 0, 0n, BigInt(size), scratch);
      found.forEach((values, i) => {
        const at = BLOCK * (inputs.length + i);
        values.set(cells.subarray(at, at + size), start);
      });
    }
    return Object.fromEntries(results.map((name, i) => [name, found[i]]));
  };
}
