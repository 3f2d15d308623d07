import { execFile } from 'node:child_process';
import { setTimeout } from 'node:timers/promises';

const PATIENCE_MS = 180_000;

export async function step(name, check) {
  try {
    await check();
    console.log(`ok      ${name}`);
  } catch (error) {
    console.log(`FAILED  ${name}`);
    throw error;
  }
}

/** Gives the standard output of a command that must succeed. */
export function run(command, ...args) {
  return new Promise((resolve, reject) =>
    execFile(command, args, { timeout: PATIENCE_MS }, (error, output) =>
      error ? reject(new Error(`${error.message}\n${output}`)) : resolve(output),
    ),
  );
}

/** Until the check stops throwing. */
export async function until(check, patienceMs = PATIENCE_MS) {
  for (const deadline = performance.now() + patienceMs; ; await setTimeout(500)) {
    try {
      return await check();
    } catch (error) {
      if (performance.now() > deadline) throw error;
    }
  }
}

export const ping = (namespace, address, ...options) =>
  until(() => run('ip', 'netns', 'exec', namespace, 'ping', '-c', '1', '-W', '2', ...options, address));
