import assert from 'node:assert/strict';

/** Those of `all` that an environment variable names, or all of them if it names none. */
export function chosenBy(variable, all) {
  const names = process.env[variable]?.match(/[^\s,]+/g) ?? all;
  for (const name of names) assert(all.includes(name), `${variable} has "${name}"; expected some of ${all.join(', ')}`);
  return all.filter((name) => names.includes(name));
}
