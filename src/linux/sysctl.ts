/** An interface's IP switches under /proc/sys. */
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

/** By default, removing an IPv4 address also removes the later ones of its subnet. During `action` it does not. */
export function promotingSecondaries({ name }: Interface, action: () => void): void {
  const path = `/proc/sys/net/ipv4/conf/${name}/promote_secondaries`;
  let before: string | undefined;
  try {
    const value = readFileSync(path, 'latin1');
    writeFileSync(path, '1');
    before = value;
  } catch {
    // A read-only /proc/sys.
  }
  try {
    action();
  } finally {
    if (before) writeFileSync(path, before);
  }
}
