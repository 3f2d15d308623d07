// Prints a C header that defines every export of the given modules, so that TypeScript and C share each constant.
import { pathToFileURL } from 'node:url';

console.log('/* Written by scripts/build. Change the TypeScript, not this file. */\n#pragma once');
for (const path of process.argv.slice(2)) {
  console.log(`\n/* ${path} */`);
  for (const [name, value] of Object.entries(await import(pathToFileURL(path)))) {
    if (typeof value === 'bigint') console.log(`#define ${name} ${value}ull`);
    else if (Number.isSafeInteger(value)) console.log(`#define ${name} ${value}`);
    else throw new Error(`${path} exports ${name}, which is not an integer and so cannot be shared with C`);
  }
}
