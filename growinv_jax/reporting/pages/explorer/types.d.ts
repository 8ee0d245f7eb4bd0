// What page.py hands to the scripts. They are joined into one, and so share their names.

interface Program {
  code: string;
  inputs: string[];
  results: string[];
  pages: number;
  scratch: number;
  calls: string[];
  outcomes: [status: string, reason: string | null][];
}

interface Scale {
  mode: "set" | "add" | "percent";
  low: number;
  high: number;
  step: number;
  unit: string;
}

interface Slider {
  name: string;
  label: string;
  size: number;
  one: Scale;
  all: Scale;
}

interface Measure {
  name: string;
  label: string;
  unit: string;
  size: number;
  adds: boolean;
}

interface Data {
  noun: string;
  names: string[];
  faults: (string | null)[];
  values: Record<string, (number | string)[]>;
  expected: (number | string)[];
  programs: { best: Program; kept: Program };
  sliders: Slider[];
  budget: { title: string; parts: Record<string, number> }[];
  objective: Measure;
  measures: Measure[];
  plan: string[];
  cases: string[];
  flags: Record<string, string>;
  cautions: Record<string, string>;
}

type Columns = Record<string, Float64Array>;

/** Solves some rows. An input's column has one value for each row, or one for all. */
type Solve = (rows: number, column: (name: string) => ArrayLike<number>) => Columns;

/** What is typed in the boxes that were moved, for one member of the table or (−1) for all. */
interface Case {
  member: number;
  typed: Record<string, string>;
}

interface Pinned extends Case {
  name: string;
}

/** Every member's results, when it plans anew and when it keeps today's plan. */
interface Solved {
  best: Columns;
  kept: Columns;
}

/** A line of a table, with its value in the results of a case. */
interface Line {
  label: string;
  name: string;
  unit: string;
  size: number;
  isSum: boolean;
  value: (columns: Columns) => number;
}
