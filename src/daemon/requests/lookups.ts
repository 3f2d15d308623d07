/** For `explain`: what the tables hold for the keys that a frame has. */
import type { DataPlane } from '../../dataplane/data-plane.ts';
import type { MacEntry } from '../../dataplane/mac-table.ts';
import type { MacKey } from '../../rbridge/outputs.ts';
import type { RBridge } from '../../rbridge/rbridge.ts';
import type { Rib } from '../../rbridge/rib.ts';
import { Names } from '../../rbridge/views/names.ts';
import type { Explanation, FrameRow } from '../../rbridge/views/reports.ts';
import type { PortSlot } from '../../routing/forwarding.ts';
import { isGroupMac } from '../../wire/ethernet.ts';
import { formatNickname, type Mac, type Nickname } from '../../wire/ids.ts';
import type { Label } from '../../wire/labels.ts';

type Lookup = Explanation['lookups'][number];

interface Copy {
  readonly port: PortSlot;
  readonly trill?: FrameRow['trill'];
}

export function lookups(
  rbridge: RBridge,
  plane: DataPlane,
  rib: Rib,
  { src, dst, label }: { readonly src: Mac; readonly dst: Mac; readonly label: Label },
  { trill }: FrameRow,
  sent: readonly Copy[],
): Lookup[] {
  const names = new Names(rbridge);
  const station = (name: string, mac: Mac): Lookup => {
    const entry = plane.object.map<MacKey, MacEntry>('macs').get({ mac, label, topology: rib.topology });
    const home = entry && (rbridge.levels.base.ribs[entry.table] ?? rib);
    const place =
      entry && (entry.nickname ? `behind ${names.nickname(entry.nickname, home)}` : `on ${names.port(entry.port)}`);
    return {
      table: name,
      key: mac,
      found: place ? `${place}${entry.from_esadi ? ', by ESADI' : entry.is_static ? ', static' : ''}` : null,
    };
  };
  const found: Lookup[] = [];
  if (trill?.multiDestination) {
    const rule = rbridge.tableOf(rib)?.trees.get(trill.egress)?.rpf.get(trill.ingress);
    found.push({
      table: 'rpf',
      key: `${names.nickname(trill.ingress, rib)} on the tree of ${formatNickname(trill.egress)}`,
      found: rule ? `from ${rule.neighbor ? names.system(rule.neighbor) : 'anyone'} on ${names.port(rule.port)}` : null,
    });
  }
  if (!trill || trill.multiDestination || rbridge.nicknames.held.includes(trill.egress))
    found.push(station('source', src), ...(isGroupMac(dst) ? [] : [station('destination', dst)]));

  const lookUp = (header: NonNullable<Copy['trill']>, among: readonly Rib[]): Lookup => {
    const all = among.map((each) => (header.multiDestination ? tree : route)(rbridge, each, header.egress));
    return all.find((each) => each.found) ?? (all[0] as Lookup);
  };
  if (trill) found.push(lookUp(trill, [rib]));
  for (const { port, trill: header } of sent) {
    const unchanged = !header?.multiDestination && !trill?.multiDestination && header?.egress === trill?.egress;
    if (header && !unchanged) found.push(lookUp(header, ribsOn(rbridge, rib, port)));
  }
  return [...new Map(found.map((each) => [JSON.stringify(each), each])).values()];
}

/** A border sends a copy in the level of its port, which need not be the one that the frame came in. */
function ribsOn({ levels, ports }: RBridge, arrival: Rib, slot: PortSlot): Rib[] {
  const port = ports.at(slot);
  const ribs = levels.ribs.filter(({ topology, level }) => topology === arrival.topology && port && level.runsOn(port));
  return ribs.length === 0 || ribs.includes(arrival) ? [arrival, ...ribs] : ribs;
}

function route(rbridge: RBridge, rib: Rib, egress: Nickname): Lookup {
  const names = new Names(rbridge);
  const found = rbridge.tableOf(rib)?.routes.get(egress);
  const hops = found?.hops.map(({ system, port }) => `${names.system(system)} on ${names.port(port)}`);
  return {
    table: 'route',
    key: names.nickname(egress, rib),
    found: hops ? (hops.length > 0 ? `cost ${found?.cost}, by ${hops.join(' or ')}` : 'ours') : null,
  };
}

function tree(rbridge: RBridge, rib: Rib, root: Nickname): Lookup {
  const names = new Names(rbridge);
  const found = rib.calculation?.trees.find((each) => each.root.nickname === root);
  const ports = [...new Set(found?.branches.map(({ port }) => names.port(port)))];
  return {
    table: 'tree',
    key: names.nickname(root, rib),
    found: found ? `number ${found.number}, with branches on ${ports.join(', ')}` : null,
  };
}
