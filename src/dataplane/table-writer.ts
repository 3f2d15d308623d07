/** Writes forwarding tables into the maps. What an entry refers to is written before it, and removed after it. */

import type { BpfObject } from '../linux/bpf-object.ts';
import type { Flood, IngressTree, RpfRule, Table } from '../routing/forwarding.ts';
import type { Steps } from '../runtime/steps.ts';
import type { Nickname } from '../wire/ids.ts';
import { ANY_NEIGHBOR, NO_TABLE } from './constants.ts';
import type { Fanouts } from './fanouts.ts';
import { type FloodMatch, floodMatcher, labelKeys } from './flood-keys.ts';
import { IdAllocator } from './id-allocator.ts';
import type { NextHops } from './next-hops.ts';
import { ENTRIES_PER_STEP, ShadowMap, type WriteStats } from './shadow-map.ts';

const PLACES = ['leaf', 'border', 'outside'];
const KINDS = ['local', 'remote', 'crossing'];

export class TableWriter {
  private readonly routes: ShadowMap<object, object>;
  private readonly rpf: ShadowMap<object, object>;
  private readonly floods: ShadowMap<object, object>;
  private readonly tables: ShadowMap<number, object>;
  private readonly selections: ShadowMap<object, object>;

  /** Keeps the IDs of RPF entries small integers, which a Map finds fastest. */
  private readonly treeNumbers = new IdAllocator(2 ** 14);
  private readonly matchesOf: (flood: Flood) => FloodMatch[];
  /** By table: the routes that are written already, while the rest of the tables are not. */
  private routesAhead?: readonly Table['routes'][];

  constructor(
    object: BpfObject,
    private readonly fanouts: Fanouts,
    private readonly neighbors: IdAllocator,
    private readonly nextHops: NextHops,
    writeStats: WriteStats,
    /** Returns the tick from which a changed RPF entry accepts floods. */
    private readonly afterGap: () => number,
  ) {
    this.routes = new ShadowMap(object.map('routes'), writeStats);
    this.rpf = new ShadowMap(object.map('rpf'), writeStats);
    this.floods = new ShadowMap(object.map('floods'), writeStats);
    this.selections = new ShadowMap(object.map('tree_selections'), writeStats);
    this.tables = new ShadowMap(object.map('tables'), writeStats);

    this.matchesOf = floodMatcher(object.layouts);
  }

  get sizes(): Record<string, number> {
    return { routes: this.routes.size, rpf: this.rpf.size, floods: this.floods.size };
  }

  /** The first part of `write`, which skips it if it is given the same routes. */
  *writeRoutes(byTable: readonly Table['routes'][]): Steps {
    this.nextHops.begin();
    for (const [index, routes] of byTable.entries()) yield* this.writeRoutesOf(index, routes);
    yield* this.routes.sweepInSteps();
    this.routesAhead = byTable;
    // Cached flows take up the new routes at the end of a step, and need not wait for the trees.
    yield;
  }

  *write(tables: readonly Table[]): Steps {
    const byTable = tables.map(({ routes }) => routes);
    if (!this.routesAhead || byTable.some((routes, index) => routes !== this.routesAhead?.[index]))
      yield* this.writeRoutes(byTable);
    this.routesAhead = undefined;
    // RFC 6325 4.5.2: input filters change no later than output forwarding.
    for (const [index, { trees }] of tables.entries())
      for (const [root, { rpf }] of trees) yield* this.writeRpf(index, root, rpf);
    yield* this.rpf.sweepInSteps();
    this.treeNumbers.releaseUnused();
    for (const [index, { trees }] of tables.entries())
      for (const [root, { floods }] of trees) yield* this.writeFloods(index, root, floods);
    for (const [index, table] of tables.entries()) this.writeTable(index, table);
    for (const shadow of [this.tables, this.selections, this.floods]) yield* shadow.sweepInSteps();
    this.nextHops.releaseUnused();
    this.fanouts.releaseUnused();
  }

  private *writeRoutesOf(table: number, routes: Table['routes']): Steps {
    let count = 0;
    for (const [nickname, route] of routes) {
      const { hops, hopCount, crossing, proxied = false, overloaded = false, place = 'leaf', home = NO_TABLE } = route;
      if (++count % ENTRIES_PER_STEP === 0) yield;
      const group = this.nextHops.groupOf(hops);
      const kind = hops.length === 0 ? 'local' : crossing ? 'crossing' : 'remote';
      this.routes.keep(
        table * 0x10000 + nickname,
        ((((group * 512 + hopCount) * 256 + home) * 3 + PLACES.indexOf(place)) * 3 + KINDS.indexOf(kind)) * 4 +
          2 * Number(overloaded) +
          Number(proxied),
        () => [
          { table, nickname },
          { kind, next_hops: group, hop_count: hopCount, place, home, proxied, overloaded },
        ],
      );
    }
  }

  private *writeRpf(table: number, root: Nickname, rules: ReadonlyMap<Nickname, RpfRule>): Steps {
    let count = 0;
    const tree = this.treeNumbers.of(`${table} ${root}`);
    let fromTick: number | undefined;
    const entries = new Map<RpfRule, [version: string, value: object]>();
    for (const [ingress, rule] of rules) {
      if (++count % ENTRIES_PER_STEP === 0) {
        yield;
        fromTick = undefined;
      }
      let entry = entries.get(rule);
      if (!entry) {
        const { port, neighbor, reflect, cross, shared, mute } = rule;
        const value = {
          port,
          neighbor: neighbor ? this.neighbors.of(neighbor) : ANY_NEIGHBOR,
          hairpin: reflect,
          cross,
          shared,
          skip_ports: mute,
        };
        entry = [Object.values(value).join(), value];
        entries.set(rule, entry);
      }
      const [version, value] = entry;
      this.rpf.keep(tree * 0x10000 + ingress, version, (before) => {
        const moved = before !== undefined && String(before).split(',', 2).join() !== version.split(',', 2).join();
        if (moved) fromTick ??= this.afterGap();
        return [{ table, root, ingress }, moved ? { ...value, from_tick: fromTick } : value];
      });
    }
  }

  private *writeFloods(table: number, root: Nickname, floods: readonly Flood[]): Steps {
    for (const [index, flood] of floods.entries()) {
      if (index % ENTRIES_PER_STEP === 0) yield;
      this.writeFlood(table, root, flood);
    }
  }

  private writeFlood(table: number, root: Nickname, flood: Flood): void {
    const { index, smallestMtu } = this.fanouts.fanoutFor(flood);
    const value = {
      trill: flood.trill,
      native: flood.native,
      learn: flood.learn,
      fanout: index,
      smallest_mtu: smallestMtu,
    };
    for (const match of this.matchesOf(flood)) {
      const key = { table, root, class: flood.class, ...match };
      this.floods.keep(Object.values(key).join(), Object.values(value).join(), () => [key, value]);
    }
  }

  private writeTable(index: number, table: Table): void {
    const ingressTrees = (trees: readonly IngressTree[]): object => ({
      count: trees.length,
      trees: trees.map(({ root, hopCount }) => ({ root, hop_count: hopCount })),
    });
    for (const { labels, trees } of table.selections)
      for (const key of labelKeys(index, labels)) this.selections.put(key, ingressTrees(trees));
    this.tables.put(index, {
      nickname: table.nickname,
      overloaded: table.overloaded,
      partial: table.partial,
      selects_trees: table.selections.length > 0,
      esadi: table.esadi,
      forwarding_table: table.forwardingTable,
      station_table: table.stationTable,
      detour: this.nextHops.groupOf(table.detour),
      oomf_server: this.nextHops.groupOf(table.oomfServer ? [table.oomfServer] : []),
      vlan_trees: ingressTrees(table.vlanTrees),
      fgl_trees: ingressTrees(table.fglTrees),
    });
  }
}
