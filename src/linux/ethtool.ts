/** Reads and sets offloads, and reads a NIC's driver, queues and speed, through the ethtool ioctl. */
import type { SystemError } from './errors.ts';
import { KeptSocket } from './kept-socket.ts';
import { checked, lastError, libc, readString, SOCK_CLOEXEC, words, writePointer } from './libc.ts';

const SIOCETHTOOL = 0x8946;
const COMMAND = {
  getSettings: 0x01,
  getDriver: 0x03,
  getStrings: 0x1b,
  getPrivateFlags: 0x27,
  getSetInfo: 0x37,
  getFeatures: 0x3a,
  setFeatures: 0x3b,
  getChannels: 0x3c,
};
const STRING_SET = { privateFlags: 2, features: 4 };
const NAME_SIZE = 32;

const socket = new KeptSocket(() => checked(libc.socket(2, 2 | SOCK_CLOEXEC, 0), 'opening a socket'));

/** Runs the command in `data`, which the kernel overwrites with its reply. Returns the error, if any. */
function ethtool(name: string, data: Buffer): SystemError | undefined {
  const ifreq = Buffer.alloc(40);
  ifreq.write(name, 0, 15);
  writePointer(ifreq, 16, data);
  return libc.ioctl(socket.fd, SIOCETHTOOL, ifreq) < 0 ? lastError(`ethtool on ${name}`) : undefined;
}

/** Sends the words of `head`, and returns the `replySize` bytes that the kernel writes after them. */
function call(name: string, head: number[], replySize: number): Buffer {
  const data = Buffer.concat([words(...head), Buffer.alloc(replySize)]);
  const error = ethtool(name, data);
  if (error) throw error;
  return data.subarray(4 * head.length);
}

/** The reply, or undefined if the driver does not know the command. */
function query(name: string, command: number, size: number): Buffer | undefined {
  const data = Buffer.concat([words(command)], size);
  return ethtool(name, data) ? undefined : data;
}

function stringsOf(name: string, set: number): string[] {
  const count = call(name, [COMMAND.getSetInfo, 0, 1 << set, 0], 4).readUInt32LE();
  const strings = call(name, [COMMAND.getStrings, set, count], count * NAME_SIZE);
  return Array.from({ length: count }, (_, index) =>
    readString(strings.subarray(index * NAME_SIZE, (index + 1) * NAME_SIZE)),
  );
}

let knownFeatures: string[] | undefined;

/** The names of the features in bit order. They are the same for every device, so they are read once. */
function featureNames(name: string): string[] {
  knownFeatures ??= stringsOf(name, STRING_SET.features);
  return knownFeatures;
}

export interface Feature {
  readonly on: boolean;
  readonly changeable: boolean;
}

/** A device's features, by the kernel's names, as `ethtool -k` lists them. */
export function featuresOf(name: string): Map<string, Feature> {
  const names = featureNames(name);
  const blocks = Math.ceil(names.length / 32);
  const data = call(name, [COMMAND.getFeatures, blocks], 16 * blocks);
  const bit = (index: number, word: number): boolean =>
    ((data.readUInt32LE(16 * (index >> 5) + 4 * word) >>> (index & 31)) & 1) === 1;
  return new Map(names.map((feature, index) => [feature, { changeable: bit(index, 0), on: bit(index, 2) }]));
}

export function setFeatures(name: string, wanted: Readonly<Record<string, boolean>>): void {
  if (Object.keys(wanted).length === 0) return;
  const names = featureNames(name);
  const masks = new Array<number>(2 * Math.ceil(names.length / 32)).fill(0);
  for (const [index, feature] of names.entries()) {
    if (Object.hasOwn(wanted, feature)) (masks[2 * (index >> 5)] as number) |= 1 << (index & 31);
    if (wanted[feature] === true) (masks[2 * (index >> 5) + 1] as number) |= 1 << (index & 31);
  }
  call(name, [COMMAND.setFeatures, masks.length / 2, ...masks], 0);
}

/** In Mbit/s, if the driver knows it. */
export function speedOf(name: string): number | undefined {
  const settings = query(name, COMMAND.getSettings, 44);
  if (!settings) return undefined;
  const speed = settings.readUInt16LE(12) + 0x10000 * settings.readUInt16LE(28);
  return speed === 0 || speed === 0xffff || speed === 0xffffffff ? undefined : speed;
}

/** The driver's name, and the device's address on its bus. */
export function driverOf(name: string): { driver: string; bus: string } | undefined {
  const info = query(name, COMMAND.getDriver, 196);
  return info && { driver: readString(info.subarray(4, 36)), bus: readString(info.subarray(100, 132)) };
}

/** The combined channels, each a pair of queues, as `ethtool -l` lists them. */
export function channelsOf(name: string): { count: number; most: number } | undefined {
  const channels = query(name, COMMAND.getChannels, 36);
  return channels && { count: channels.readUInt32LE(32), most: channels.readUInt32LE(16) };
}

/** The names of the driver's own flags that are on. */
export function privateFlagsOf(name: string): string[] {
  const flags = query(name, COMMAND.getPrivateFlags, 8)?.readUInt32LE(4);
  return flags ? stringsOf(name, STRING_SET.privateFlags).filter((_, bit) => bit < 32 && (flags >>> bit) & 1) : [];
}
