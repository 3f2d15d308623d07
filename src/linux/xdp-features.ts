/** What a driver says that it can do with XDP. Linux has told this since 6.3. */
import { SystemError } from './errors.ts';
import { words } from './libc.ts';
import { type Attributes, attribute, NETLINK_GENERIC, readAttributes, request } from './netlink.ts';

const CONTROL = { family: 0x10, getFamily: 3, familyId: 1, familyName: 2 };
const NETDEV = { getDevice: 1, index: 1, xdpFeatures: 3 };
const FEATURE = { redirect: 0x2, transmit: 0x4, receiveFragments: 0x20 };

export interface XdpFeatures {
  readonly redirects: boolean;
  /** Whether it takes redirected frames. Most drivers say so only while a program is attached. */
  readonly transmits: boolean;
  readonly receivesFragments: boolean;
}

function ask(family: number, command: number, question: Buffer): Attributes | undefined {
  try {
    const [reply] = request(NETLINK_GENERIC, family, 0, [words(0x100 | command), question], 'reading XDP features');
    return readAttributes(reply?.body, 4);
  } catch (error) {
    if (error instanceof SystemError) return undefined;
    throw error;
  }
}

let netdev: { readonly family?: number } | undefined;

function netdevFamily(): number | undefined {
  netdev ??= {
    family: ask(CONTROL.family, CONTROL.getFamily, attribute(CONTROL.familyName, 'netdev'))
      ?.get(CONTROL.familyId)
      ?.readUInt16LE(),
  };
  return netdev.family;
}

/** Whether the kernel redirects frames that span several buffers. That came with these features, also in vendors' kernels. */
export function redirectsFragments(): boolean {
  return netdevFamily() !== undefined;
}

export function xdpFeaturesOf(ifindex: number): XdpFeatures | undefined {
  const family = netdevFamily();
  const bits =
    family && ask(family, NETDEV.getDevice, attribute(NETDEV.index, words(ifindex)))?.u32(NETDEV.xdpFeatures);
  if (bits === undefined) return undefined;
  return {
    redirects: (bits & FEATURE.redirect) !== 0,
    transmits: (bits & FEATURE.transmit) !== 0,
    receivesFragments: (bits & FEATURE.receiveFragments) !== 0,
  };
}
