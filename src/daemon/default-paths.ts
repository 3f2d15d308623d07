/** Default paths. Each network namespace has its own, so that many daemons run on one machine. */
import { readdirSync, statSync } from 'node:fs';

const NAMED_NAMESPACES = '/run/netns';

function inodeOf(path: string): number | undefined {
  try {
    return statSync(path).ino;
  } catch {
    return undefined;
  }
}

/** Nothing for the machine's own. */
export function namespaceName(): string | undefined {
  const ours = inodeOf('/proc/self/ns/net');
  // Each namespace has its own of these files, and unlike /proc/1/ns/net they need no right to trace init.
  const [own, init] = ['self', '1'].map((pid) => inodeOf(`/proc/${pid}/net/dev`));
  if (own === init) return undefined;
  const named = inodeOf(NAMED_NAMESPACES) ? readdirSync(NAMED_NAMESPACES).sort() : [];
  const name = named.find((each) => inodeOf(`${NAMED_NAMESPACES}/${each}`) === ours);
  // The service cannot see init at all.
  return name ?? (init === undefined ? undefined : `${ours}`);
}

export function defaultSocket(namespace = namespaceName()): string {
  return namespace ? `/run/rbridge/netns/${namespace}.sock` : '/run/rbridge/rbridge.sock';
}

export function defaultStateDirectory(namespace = namespaceName()): string {
  return namespace ? `/var/lib/rbridge/netns/${namespace}` : '/var/lib/rbridge';
}
