/** `lab down`: stops a lab's processes, and removes its network. */
import { rmSync, statSync } from 'node:fs';
import { setTimeout } from 'node:timers/promises';
import { removeNamespaces } from './namespaces.ts';
import { type Lab, type LabNode, requireRoot } from './registry.ts';

const STOP_WAIT_MS = 15_000;
const POLL_MS = 20;

/** A process ID may have been used again, so it counts only if the process is in the node's namespace. */
function isRunning({ pid, namespace }: LabNode): boolean {
  try {
    return statSync(`/proc/${pid}/ns/net`).ino === statSync(`/run/netns/${namespace}`).ino;
  } catch {
    return false;
  }
}

function signal(nodes: readonly LabNode[], name: NodeJS.Signals): void {
  for (const { pid } of nodes.filter(isRunning)) {
    try {
      process.kill(pid as number, name);
    } catch {
      // The process has just exited.
    }
  }
}

export async function labDown({ nodes, directory }: Lab): Promise<void> {
  requireRoot();
  // A daemon that was started a moment ago may not have entered its namespace yet.
  await setTimeout(POLL_MS * 5);
  signal(nodes, 'SIGTERM');
  signal(nodes, 'SIGCONT');
  for (let waited = 0; waited < STOP_WAIT_MS && nodes.some(isRunning); waited += POLL_MS) await setTimeout(POLL_MS);
  signal(nodes, 'SIGKILL');
  await removeNamespaces(nodes.map(({ namespace }) => namespace));
  for (const { socket } of nodes) if (socket) rmSync(socket, { force: true });
  rmSync(directory, { recursive: true, force: true });
}
