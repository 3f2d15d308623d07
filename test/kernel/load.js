/** The verifier sees different code for each value of the load-time constants. */
import { loadPrograms } from '../../dist/dataplane/programs.js';
import { step } from './steps.js';

const refused = [];
for (const [name, levels, topologies] of [
  ['a plain RBridge', 1, 1],
  ['a border', 2, 1],
  ['topologies', 1, 2],
  ['a border of three areas, with topologies', 4, 3],
])
  await step(`the programs load for ${name}`, () => {
    for (const copy of [undefined, 'steered']) loadPrograms(1024, levels, topologies, { copy }).close();
  }).catch(({ message }) => {
    console.log(message);
    refused.push(name);
  });
if (refused.length > 0) throw new Error(`the kernel refused the programs for: ${refused.join('; ')}`);
