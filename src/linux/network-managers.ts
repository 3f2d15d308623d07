/** Whether NetworkManager or systemd-networkd configures an interface, by the state files that they keep in /run. */
import { readFileSync, statSync } from 'node:fs';
import type { Interface } from './links.ts';

export interface Manager {
  readonly name: string;
  /** How to make it leave the interface alone. */
  readonly fix: string;
}

function sameFile(a: string, b: string): boolean {
  const [one, other] = [statSync(a), statSync(b)];
  return one.ino === other.ino && one.dev === other.dev;
}

/** The files are named by interface index, and every network namespace counts its own. */
function isOfAnotherNamespace(path: string): boolean {
  try {
    return !sameFile('/proc/1/ns/net', '/proc/thread-self/ns/net') && sameFile(`/proc/1/root${path}`, path);
  } catch {
    return false;
  }
}

function stateIn(path: string): string {
  try {
    const text = readFileSync(path, 'utf8');
    return isOfAnotherNamespace(path) ? '' : text;
  } catch {
    return '';
  }
}

export function managerOf({ index, name }: Interface): Manager | undefined {
  if (/^managed=true$/m.test(stateIn(`/run/NetworkManager/devices/${index}`)))
    return {
      name: 'NetworkManager',
      fix: `run \`nmcli device set ${name} managed no\`, and put \`unmanaged-devices+=interface-name:${name}\` under [keyfile] in /etc/NetworkManager/conf.d/90-rbridge.conf`,
    };
  const state = stateIn(`/run/systemd/netif/links/${index}`);
  const [, file] = /^NETWORK_FILE=(.+)$/m.exec(state) ?? [];
  if (!file || /^ADMIN_STATE=unmanaged$/m.test(state)) return undefined;
  return {
    name: 'systemd-networkd',
    fix: `keep ${file} from matching ${name}, or give it a .network file of its own with Unmanaged=yes under [Link], and run \`networkctl reload\``,
  };
}
