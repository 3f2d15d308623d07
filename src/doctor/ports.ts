/** What the daemon would make of each port. Nothing here changes an interface. */
import { patternPort } from '../daemon/ports/patterns.ts';
import { TRILL_OVERHEAD, wantedMtus } from '../dataplane/ports/mtu.ts';
import { underlayOf } from '../dataplane/ports/underlay.ts';
import { isEndOfOurs } from '../dataplane/ports/veth.ts';
import { kernelIsAtLeast } from '../linux/bpf-permissions.ts';
import { featuresOf } from '../linux/ethtool.ts';
import { findInterface, type Interface, isNamed, listInterfaces, redirectsXdp } from '../linux/links.ts';
import type { Config } from '../rbridge/config/config.ts';
import { suggest } from '../rbridge/config/document.ts';
import type { PortConfig } from '../rbridge/config/port.ts';
import { matchesName } from '../rbridge/config/port-names.ts';
import { type Finding, failed, failedBy, ok, skipped, warning } from './finding.ts';

/** Absent without libbpf. */
type Claims = typeof import('../dataplane/ports/claim.ts') | undefined;

const VIRTUAL_WITH_XDP = ['veth', 'tun', 'bond'];
/** Packets of this size fit one XDP buffer, with their TRILL headers. */
const ONE_BUFFER_MTU = 3400;

export function checkPorts({ ports, patterns }: Config, claims: Claims): Finding[] {
  const unnamed = (patterns.length > 0 ? listInterfaces() : []).filter(
    (link) => !isEndOfOurs(link) && !ports.some(({ name }) => isNamed(link, name)),
  );
  const matches = unnamed.flatMap(({ name }) => patternPort(patterns, name) ?? []);
  const enabled = [...ports.filter(({ disabled }) => !disabled), ...matches];
  const links = enabled.map(({ name }) => findInterface(name));
  const mtus = wantedMtus(enabled.map((settings, index) => ({ settings, mtu: links[index]?.mtu ?? 0 })));
  const findingsOf = (port: PortConfig, link: Interface | undefined, mtu: number): Finding[] => {
    if (port.kind === 'host') return [checkHostPort(link)];
    if (!link) {
      const names = listInterfaces().map(({ name }) => name);
      return [failed('interface', 'there is no such interface', suggest(port.name, names))];
    }
    const use = checkUse(link, claims);
    // A running daemon has raised the MTUs, which then no longer say what the hosts send.
    return use.status === 'warning' || !link.ethernet ? [use] : [use, checkXdp(port, link), checkMtu(link, mtu)];
  };
  const unmatched = patterns.filter(
    ({ name, disabled }) => !disabled && !unnamed.some((link) => matchesName(name, link.name)),
  );
  return [
    ...enabled.flatMap((port, index) =>
      findingsOf(port, links[index], mtus[index] as number).map((finding) => aboutPort(port, finding)),
    ),
    ...unmatched.map((port) =>
      aboutPort(port, ok('interface', 'nothing matches yet; interfaces are taken as they appear')),
    ),
  ];
}

/** An interface that a pattern cannot take is only skipped. */
function aboutPort({ name, kind }: PortConfig, finding: Finding): Finding {
  return { port: name, ...finding, ...(kind === 'pattern' && finding.status === 'failed' && { status: 'warning' }) };
}

function checkHostPort(link: Interface | undefined): Finding {
  if (link && !isEndOfOurs(link))
    return failed('interface', 'the host port has the name of another interface', 'give host-port an unused name');
  return ok('interface', link ? 'the host port, which a daemon made' : 'the host port, which the daemon will make');
}

function checkUse(link: Interface, claims: Claims): Finding {
  if (!claims) return skipped('interface', 'it exists, but who uses it was not checked', 'install libbpf first');
  try {
    new claims.InterfaceClaim(link).release();
  } catch (error) {
    // One who may not read the daemons' records can still check the rest.
    if (!(error as NodeJS.ErrnoException).code)
      return warning(
        'interface',
        'an rbridge daemon is running on it',
        'see `rbridge show ports`, and stop that daemon before starting another',
      );
  }
  const objection = claims.reasonToRefuse(link);
  if (!objection) return ok('interface', 'free to use');
  const fix = link.ethernet
    ? `stop whatever attached it, or run \`ip link set dev ${link.name} xdp off\``
    : 'name an Ethernet interface';
  return failedBy('interface', objection, fix);
}

/** Why XDP cannot run on the interface itself, where that is known without attaching. */
function obstacleToXdp(link: Interface): string | undefined {
  if (link.kind === 'veth') return undefined;
  if ((link.kind && !VIRTUAL_WITH_XDP.includes(link.kind)) || redirectsXdp(link) === false)
    return 'its driver cannot redirect XDP frames';
  const offload = featuresOf(link.name).get('rx-vlan-hw-parse');
  return offload?.on && !offload.changeable ? 'its VLAN offload cannot be turned off' : undefined;
}

function checkXdp({ attach }: PortConfig, link: Interface): Finding {
  if (attach === 'adapted') return ok('xdp', 'adapted, as configured');
  if (attach === 'auto' && link.kind) return ok('xdp', `adapted, as suits a ${link.kind} device`);
  const obstacle = obstacleToXdp(link);
  if (obstacle && attach === 'native')
    return failed('xdp', `it is configured as native, but ${obstacle}`, 'set `attach: auto`');
  if (obstacle)
    return warning('xdp', `${obstacle}, so it will be adapted`, 'for full speed, use a NIC whose driver runs XDP');
  if (link.kind === 'veth' || redirectsXdp(link)) return ok('xdp', 'native: the driver runs XDP');
  return skipped(
    'xdp',
    'kernels before 6.3 do not say what a driver can do',
    'see `rbridge show ports` once it runs, and set `attach: adapted` if a native port sends nothing',
  );
}

function checkMtu(link: Interface, wanted: number): Finding {
  const { mtu, maxMtu } = link;
  if (wanted > ONE_BUFFER_MTU + TRILL_OVERHEAD && !kernelIsAtLeast(6, 3))
    return warning(
      'mtu',
      `${wanted} allows frames of several XDP buffers, which kernels before 6.3 cannot forward`,
      `boot Linux 6.3 or later, or lower the hosts' MTU to ${ONE_BUFFER_MTU}`,
    );
  if (wanted === mtu) return ok('mtu', `${mtu} is enough`);
  const below = underlayOf(link, wanted);
  if (below && !below.fits)
    return warning('mtu', `${mtu} must be raised to ${wanted}, and for that ${below.need}`, below.fix);
  if (wanted <= maxMtu) return ok('mtu', `${mtu} will be raised to ${wanted}`);
  return warning(
    'mtu',
    `hosts' ${wanted - TRILL_OVERHEAD}-byte packets need ${wanted} in TRILL, and the device allows ${maxMtu}`,
    `lower the hosts' MTU to ${maxMtu - TRILL_OVERHEAD}, or set \`access: true\` if no RBridge is on this link`,
  );
}
