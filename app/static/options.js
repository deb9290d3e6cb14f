// What the person has said about the file, kept as the keywords of obop.read.

export let declared = {}; // the library's table of reading options
export let roles = []; // each with its words, its keyword, and its place where that takes two columns

let given = {}; // a pair holds null for a half that is still missing

export function setUp(table) {
  declared = table;
  roles = Object.entries(declared).flatMap(([name, { kind, roles }]) =>
    roles.map((words, place) => (kind === "pair" ? [words, name, place] : [words, name])),
  );
}

export function clear() {
  given = {};
}

export const valuesOf = (name) => [given[name] ?? []].flat();

/** As on the command line, a value joins those of an option that takes several, and replaces any other. */
export function add(more) {
  for (const [name, value] of Object.entries(more)) {
    const { kind, more_pairs } = declared[name];
    const joined = [...valuesOf(name), ...[value].flat()];
    given[name] = kind === "texts" ? [...new Set(joined)] : more_pairs ? joined : value;
    if (!value) delete given[name];
  }
}

export function remove(name, value) {
  const { kind } = declared[name];
  const values = valuesOf(name);
  const rest = kind === "pair" ? values.map((one) => (one === value ? null : one)) : values.filter((one) => one !== value);
  if (!rest.some(Boolean)) delete given[name];
  else if (["pair", "texts"].includes(kind)) given[name] = rest;
}

/** For an option that takes several pairs, whose texts are in one list. */
export function removePair(name, index) {
  given[name].splice(2 * index, 2);
  if (!given[name].length) delete given[name];
}

export function setRole(column, role) {
  for (const [, name] of roles) remove(name, column);
  if (!role) return;
  const [, name, place] = role;
  add({ [name]: place === undefined ? column : Object.assign([null, null], valuesOf(name), { [place]: column }) });
}

/** The index of a column's stated role, or -1. */
export function roleOf(column) {
  return roles.findIndex(([, name, place]) => (place === undefined ? valuesOf(name).includes(column) : valuesOf(name)[place] === column));
}

/** The words of a role whose partner has a column while it has none, if there is one. */
export function missingHalf() {
  return roles.find(([, name, place]) => place !== undefined && valuesOf(name)[place] === null)?.[0];
}

export const form = () => given;
