/** What can be learned of a NIC and its driver without changing anything. */
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { onlineCpus, readCpuList } from './cpus.ts';
import { channelsOf, driverOf, type Feature, featuresOf, privateFlagsOf } from './ethtool.ts';
import { libc } from './libc.ts';
import { findInterface, type Interface } from './links.ts';
import { type XdpFeatures, xdpFeaturesOf } from './xdp-features.ts';

export interface Nic {
  readonly name: string;
  readonly driver: string;
  /** Absent on kernels before 6.3. */
  readonly xdp?: XdpFeatures;
  readonly offloads: ReadonlyMap<string, Feature>;
  readonly privateFlags: readonly string[];
  readonly channels?: { readonly count: number; readonly most: number };
  /** The numbers of the feature bits that a virtio device and its driver agreed on. */
  readonly virtioFeatures?: readonly number[];
  readonly isVirtualFunction: boolean;
  readonly hasProgram: boolean;
  /** Of the machine: one more than the highest number of an online CPU, and the size of a memory page. */
  readonly cpus: number;
  readonly pageSize: number;
  /** The same as `cpus`, with those that could be brought online. */
  readonly possibleCpus: number;
}

function readText(path: string): string | undefined {
  try {
    return readFileSync(path, 'utf8').trim();
  } catch {
    return undefined;
  }
}

/** Found by its bus, since /sys/class/net may show another network namespace. */
function directoryOf(address: string): string | undefined {
  return ['pci', 'platform']
    .map((bus) => `/sys/bus/${bus}/devices/${address}`)
    .find((path) => address && existsSync(path));
}

function virtioFeaturesIn(directory: string): number[] | undefined {
  const device = readdirSync(directory).find((name) => /^virtio\d+$/.test(name));
  const bits = device && readText(join(directory, device, 'features'));
  return bits ? [...bits].flatMap((bit, number) => (bit === '1' ? number : [])) : undefined;
}

/** The CPUs of the NIC's NUMA node, or none if that is not known. */
export function cpusNear({ name }: Interface): number[] {
  const directory = directoryOf(driverOf(name)?.bus ?? '');
  return directory === undefined ? [] : readCpuList(join(directory, 'local_cpulist'));
}

export function readNic({ name, index }: Interface): Nic {
  const { driver = 'unknown', bus = '' } = driverOf(name) ?? {};
  const directory = directoryOf(bus);
  return {
    name,
    driver,
    xdp: xdpFeaturesOf(index),
    offloads: featuresOf(name),
    privateFlags: privateFlagsOf(name),
    channels: channelsOf(name),
    virtioFeatures: directory === undefined ? undefined : virtioFeaturesIn(directory),
    isVirtualFunction: directory !== undefined && existsSync(join(directory, 'physfn')),
    cpus: Math.max(...onlineCpus()) + 1,
    possibleCpus: Math.max(...onlineCpus(), ...readCpuList('/sys/devices/system/cpu/possible')) + 1,
    hasProgram: findInterface(index)?.xdpProgram !== undefined,
    pageSize: libc.getpagesize(),
  };
}
