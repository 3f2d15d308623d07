/** What the daemon would make of each port. Nothing here changes an interface. */
import { patternPort } from '../daemon/ports/patterns.ts';
import { knownDriver } from '../dataplane/ports/drivers.ts';
import { judge } from '../dataplane/ports/judgement.ts';
import { obstacleToMtu, TRILL_OVERHEAD, wantedMtus } from '../dataplane/ports/mtu.ts';
import { isEndOfOurs } from '../dataplane/ports/veth.ts';
import { carriesTrill } from '../isis/port.ts';
import { findInterface, type Interface, isNamed, listInterfaces } from '../linux/links.ts';
import { managerOf } from '../linux/network-managers.ts';
import { readNic } from '../linux/nic.ts';
import type { Config } from '../rbridge/config/config.ts';
import { suggest } from '../rbridge/config/document.ts';
import type { PortConfig } from '../rbridge/config/port.ts';
import { matchesName } from '../rbridge/config/port-names.ts';
import { type Finding, failed, failedBy, ok, skipped, warning } from './finding.ts';

/** Absent without libbpf. */
type Claims = typeof import('../dataplane/ports/claim.ts') | undefined;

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
    if (!link.ethernet) return [use];
    // A running daemon has raised the MTUs, which then no longer say what the hosts send.
    const plans = use.status === 'warning' ? [] : [checkXdp(port, link, mtu), checkMtu(link, mtu)];
    return [use, ...plans, ...checkManager(link), ...checkBond(port, link), ...checkPlatform(link)];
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

function checkXdp({ attach }: PortConfig, link: Interface, mtu: number): Finding {
  const { mode, reason, fix, isFallback } = judge(link, attach, Math.min(mtu, link.maxMtu));
  if (mode === 'native') return ok('xdp', 'native: the driver runs XDP');
  if (!isFallback)
    return ok('xdp', attach === 'adapted' ? 'adapted, as configured' : `adapted, as suits a ${link.kind} device`);
  if (attach === 'native') return failed('xdp', `it is configured as native, but ${reason}`, 'set `attach: auto`');
  return warning('xdp', `${reason}, so it will be adapted`, fix ?? 'none is needed: an adapted port is only slower');
}

function checkMtu(link: Interface, wanted: number): Finding {
  const { mtu } = link;
  if (wanted === mtu) return ok('mtu', `${mtu} is enough`);
  const obstacle = obstacleToMtu(link, wanted);
  if (!obstacle) return ok('mtu', `${mtu} will be raised to ${wanted}`);
  const need = `${mtu} must be raised to ${wanted} for hosts' ${wanted - TRILL_OVERHEAD}-byte packets`;
  return warning('mtu', `${need}, but ${obstacle.reason}`, obstacle.fix);
}

function checkManager(link: Interface): Finding[] {
  const manager = managerOf(link);
  const detail = `${manager?.name} manages it, and may give it an address or change its MTU at any time`;
  return manager ? [warning('manager', detail, manager.fix)] : [];
}

function checkBond(port: PortConfig, link: Interface): Finding[] {
  if (link.kind !== 'bond' || !carriesTrill(port)) return [];
  const members = listInterfaces({ master: link.index }).map(({ name }) => name);
  return [
    warning(
      'bond',
      'a bond does not look inside TRILL frames, so one member would carry all that goes to another RBridge',
      `make its members${members.length > 0 ? ` (${members.join(', ')})` : ''} separate ports, which rbridge balances by itself, or set \`access: true\` if no RBridge is on this link`,
    ),
  ];
}

/** What lies below a virtual NIC may let through only the frames of the machine's own address. */
function checkPlatform(link: Interface): Finding[] {
  if (link.kind) return [];
  const { driver, isVirtualFunction } = readNic(link);
  const caveat = knownDriver(driver)?.caveat;
  if (caveat) return [warning('platform', caveat.reason, caveat.fix)];
  const fix = 'on the host, run `ip link set PF vf N trust on spoofchk off`';
  return isVirtualFunction
    ? [warning('platform', 'a virtual function is not promiscuous unless it is trusted', fix)]
    : [];
}
