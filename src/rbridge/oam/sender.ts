/** Sends an OAM packet by the path that an end station's frame would take. Later hops forward it as ordinary data. */
import { type Flood, type Hop, type PortSlot, portsIn, type Table } from '../../routing/forwarding.ts';
import { BASIC_HOP_LIMIT } from '../../routing/hop-count.ts';
import { familyOf, macOfGroup } from '../../wire/groups.ts';
import { formatNickname, type Nickname, OOMF_NICKNAME } from '../../wire/ids.ts';
import { formatLabel, inRanges, isFineGrained } from '../../wire/labels.ts';
import { ALL_RBRIDGES, type InnerFrame, type TrillPacket } from '../../wire/trill.ts';
import { groupOf } from '../flow.ts';
import type { RBridge } from '../rbridge.ts';
import type { Rib } from '../rib.ts';
import type { Topology } from '../topology.ts';

/** The data plane's choice among this many next hops or trees. */
export type Chooser = (frame: InnerFrame, choices: number) => number;

/** The copies that a frame gets on one tree. */
export function floodOf(table: Table, root: Nickname, frame: InnerFrame): Flood | undefined {
  const group = groupOf(frame);
  const floods = table.trees.get(root)?.floods.filter(({ labels }) => inRanges([labels], frame.label)) ?? [];
  const find = (kind?: string, wanted?: string): Flood | undefined =>
    floods.find((each) => each.class === kind && each.group === wanted);
  const pruned = group && !/^(e00000..|ff020{26}..|ff020{19}1ff.{6})$/.test(group);
  return (
    (pruned
      ? (find(familyOf(group), group) ?? find(familyOf(group), macOfGroup(group)) ?? find(familyOf(group)))
      : undefined) ?? find('broadcast')
  );
}

export class Sender {
  constructor(
    private readonly rbridge: RBridge,
    private readonly choose: Chooser,
  ) {}

  /** The next hops in the first of these RIBs that has a route, and the one that the frame takes. */
  hopsTo(ribs: readonly Rib[], egress: Nickname, frame: InnerFrame): { chosen?: Hop; all: readonly Hop[] } {
    const all = ribs.map((rib) => this.rbridge.tableOf(rib)?.routes.get(egress)?.hops).find(Boolean) ?? [];
    return { all, chosen: all[all.length > 1 ? this.choose(frame, all.length) : 0] };
  }

  /** Returns the next hop that the frame took, or the reason why it could not be sent. */
  unicast(ribs: readonly Rib[], egress: Nickname, frame: InnerFrame, hopCount = BASIC_HOP_LIMIT): Hop | string {
    const { chosen } = this.hopsTo(ribs, egress, frame);
    if (!chosen) return `there is no route to ${formatNickname(egress)}`;
    return this.send(ribs[0] as Rib, chosen.port, chosen.mac, { ...frame, egress, hopCount }) ?? chosen;
  }

  /** Floods the frame in every level in which we start floods. Returns the tree roots, or the reason for failure. */
  flood(topology: Topology, frame: InnerFrame, wanted?: Nickname): Nickname[] | string {
    const local = inRanges(this.rbridge.config.areaLocalLabels, frame.label);
    const ribs = local
      ? topology.areas
      : topology.ribs.filter(
          (rib) => rib === topology.home || rib.role || (rib === topology.level2 && topology.roles.length > 0),
        );
    const roots: Nickname[] = [];
    const sent = new Set<string>();
    for (const rib of ribs) {
      const table = this.rbridge.tableOf(rib);
      if (table?.oomfServer)
        return (
          this.send(rib, table.oomfServer.port, table.oomfServer.mac, {
            ...frame,
            egress: OOMF_NICKNAME,
            hopCount: 2,
          }) ?? []
        );
      const usable =
        table?.selections.find(({ labels }) => inRanges([labels], frame.label))?.trees ??
        (isFineGrained(frame.label) ? table?.fglTrees : table?.vlanTrees) ??
        [];
      // A flood keeps its global tree from level to level.
      const root =
        [wanted, ...roots].find((each) => each && table?.trees.has(each)) ??
        usable[usable.length > 1 ? this.choose(frame, usable.length) : 0]?.root;
      if (!table || !root) continue;
      roots.push(root);
      for (const port of portsIn(floodOf(table, root, frame)?.trill ?? 0n)) {
        const problem = sent.has(`${port} ${root}`)
          ? undefined
          : this.send(rib, port, ALL_RBRIDGES, {
              ...frame,
              multiDestination: true,
              egress: root,
              hopCount: BASIC_HOP_LIMIT,
            });
        if (problem) return problem;
        sent.add(`${port} ${root}`);
      }
    }
    return roots.length > 0 ? [...new Set(roots)] : `we may flood on no tree in ${formatLabel(frame.label)}`;
  }

  private send(
    { topology, calculation }: Rib,
    slot: PortSlot,
    dst: string,
    packet: Omit<TrillPacket, 'ingress'>,
  ): string | undefined {
    const { ports, portStates, nicknames } = this.rbridge;
    const [port, state] = [ports.at(slot), portStates[slot]];
    const ingress = calculation?.table.nickname || nicknames.held[0];
    const size = 22 + (isFineGrained(packet.label) ? 4 : 0) + packet.payload.length;
    if (!port) return 'its port has just been removed';
    if (!ingress) return 'we hold no nickname';
    if (state && size > state.trillMtu)
      return `it is too big for ${port.name}, whose link carries ${state.trillMtu} bytes and not ${size}`;
    if (state?.fglBlocked && isFineGrained(packet.label))
      return `an RBridge on ${port.name} cannot take fine-grained labels`;
    if (!this.rbridge.sendData(slot, dst, { ...packet, alert: true, ingress }, topology))
      return `${port.name} sends no topology labels, and the rules put this flow in another topology`;
    port.count('oam-sent');
    return undefined;
  }
}
