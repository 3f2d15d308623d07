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
  if (ours === (inodeOf('/proc/1/ns/net') ?? ours)) return undefined;
  const named = inodeOf(NAMED_NAMESPACES) ? readdirSync(NAMED_NAMESPACES).sort() : [];
  return named.find((name) => inodeOf(`${NAMED_NAMESPACES}/${name}`) === ours) ?? `${ours}`;
}

export function defaultSocket(namespace = namespaceName()): string {
  return namespace ? `/run/rbridge/netns/${namespace}.sock` : '/run/rbridge/rbridge.sock';
}

export function defaultStateDirectory(namespace = namespaceName()): string {
  return namespace ? `/var/lib/rbridge/netns/${namespace}` : '/var/lib/rbridge';
}
