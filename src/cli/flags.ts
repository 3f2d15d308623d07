/** Flags that several commands share. Their values go to the daemon as typed, and it checks them. */
import { Flags, type Interfaces } from './oclif.ts';

function text(description: string, helpValue: string, helpGroup?: string): Interfaces.OptionFlag<string | undefined> {
  return Flags.string({ description, helpValue, helpGroup });
}

export const flowFlags = {
  src: text('The source MAC address', 'MAC', 'FLOW'),
  dst: text('The destination MAC address', 'MAC', 'FLOW'),
  vlan: text('The VLAN', 'N', 'FLOW'),
  label: text('A fine-grained label, in place of a VLAN', 'N', 'FLOW'),
  priority: text('The priority, from 0 to 7', 'N', 'FLOW'),
  ethertype: text('The Ethertype; IPv4 by default', 'N', 'FLOW'),
  'src-ip': text('The source IP address', 'ADDRESS', 'FLOW'),
  'dst-ip': text('The destination IP address, or group', 'ADDRESS', 'FLOW'),
  protocol: text('The IP protocol; UDP by default', 'N', 'FLOW'),
  'src-port': text('The source port', 'N', 'FLOW'),
  'dst-port': text('The destination port', 'N', 'FLOW'),
  dscp: text('The DSCP', 'N', 'FLOW'),
  flow: text('Another number makes another flow, which may take another equal-cost path', 'N', 'FLOW'),
  size: text("The size of the end station's packet, without its Ethernet header", 'BYTES', 'FLOW'),
};

export const probeFlags = {
  ...flowFlags,
  topology: text('The topology; by default, the one that the rules put the flow in', 'ID', 'FLOW'),
  timeout: text('How long to wait for an answer; 1s by default', 'TIME'),
};

export const filterFlags = {
  port: Flags.string({
    description: 'Only this port; may be repeated',
    helpValue: 'PORT',
    helpGroup: 'FILTER',
    multiple: true,
    multipleNonGreedy: true,
  }),
  mac: text('Only this address', 'MAC', 'FILTER'),
  vlan: text('Only this VLAN', 'N', 'FILTER'),
  label: text('Only this fine-grained label', 'N', 'FILTER'),
  rbridge: text('Only this RBridge', 'NAME|NICKNAME', 'FILTER'),
  topology: text('Only this topology', 'ID', 'FILTER'),
};

/** In milliseconds. The reader is loaded only if the flag is given, so that commands start quickly. */
export const timeFlag = Flags.custom<number, { bareUnit: 'ms' | 's'; mostMs: number; expected: string }>({
  helpValue: 'TIME',
  parse: async (text, _, { bareUnit, mostMs, expected }) => {
    const { readDuration } = await import('../rbridge/config/values.ts');
    const ms = readDuration(/^\d+$/.test(text) ? text + bareUnit : text);
    if (!ms || ms > mostMs) throw new Error(`Expected ${expected}, but received: ${text}`);
    return ms;
  },
});

/** Just under the longest delay that `setTimeout` accepts. */
const LONGEST_MS = 2_000_000_000;

export const limitFlags = {
  count: Flags.integer({ char: 'c', description: 'Stop after this many frames or events', helpValue: 'N', min: 1 }),
  duration: timeFlag({
    description: 'Stop after this long: seconds, or a time such as 500ms or 5m',
    bareUnit: 's',
    mostMs: LONGEST_MS,
    expected: 'a time of up to 23 days, such as 30s',
  }),
};
