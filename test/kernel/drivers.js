/** A campus on emulated NICs, under the kernel's own drivers. */
import { checkAdvice, consultDoctor } from './drivers/advice.js';
import { checkCables } from './drivers/cables.js';
import { a, adjacent, b, trunks } from './drivers/campus.js';
import { checkForwarding } from './drivers/forwarding.js';
import { checkJumboFrames } from './drivers/jumbo.js';
import { buildNetwork } from './drivers/network.js';
import { checkRestarts } from './drivers/restarts.js';
import { failures, printTable, say } from './drivers/results.js';
import { checkLroIsOff, checkRestored, readSettings } from './drivers/settings.js';

say('', 'Building the network');
await buildNetwork();
const original = await readSettings();
say('', 'Asking the doctor');
await consultDoctor();
let finished = false;
try {
  say('', 'Starting the daemons');
  await Promise.all([a.start(), b.start()]);
  await adjacent(trunks).catch(({ message }) => say('', message));
  await checkAdvice();
  await checkLroIsOff(original);
  await checkForwarding();
  await checkCables();
  await checkRestarts();
  await checkJumboFrames();
  await a.stop();
  await checkRestored(original);
  finished = true;
} finally {
  await Promise.all([a.stop(), b.stop()]);
  if (!finished || failures() > 0) for (const { name, log } of [a, b]) console.log(`The log of ${name}:\n${log}`);
  printTable();
}
if (failures() > 0) process.exitCode = 1;
