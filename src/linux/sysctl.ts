/** An interface's IPv6 switches under /proc/sys. */
import { readFileSync, writeFileSync } from 'node:fs';
import type { Interface } from './links.ts';

type Switch = 'disable_ipv6' | 'forwarding';

const pathOf = ({ name }: Interface, key: Switch): string => `/proc/sys/net/ipv6/conf/${name}/${key}`;

/** Undefined if the interface has no IPv6. */
export function ipv6Switch(link: Interface, key: Switch): boolean | undefined {
  try {
    return readFileSync(pathOf(link, key), 'latin1').trim() !== '0';
  } catch {
    return undefined;
  }
}

export function setIpv6Switch(link: Interface, key: Switch, on: boolean): void {
  try {
    writeFileSync(pathOf(link, key), on ? '1' : '0');
  } catch {
    // No IPv6 in this kernel, or a read-only /proc/sys.
  }
}
