/** A seeded random campus whose members, apart from node zero, exist only as Hellos and LSPs. */
import { fragment } from '../../src/isis/originator.ts';
import { seededRandom } from '../../src/lab/virtual-clock.ts';
import { readConfig } from '../../src/rbridge/config/config.ts';
import { ownLinkState } from '../../src/rbridge/own-lsp.ts';
import { ALL_ISIS_RBRIDGES, ETHERTYPE_ISIS, writeEthernet } from '../../src/wire/ethernet.ts';
import { writeHello } from '../../src/wire/hello.ts';
import { lspId, nodeId, readMac, readSystemId, type SystemId } from '../../src/wire/ids.ts';
import { MIN_SZ, writeLinkState } from '../../src/wire/link-state.ts';
import { buildLsp, encodePdu } from '../../src/wire/pdu.ts';
import { u16 } from '../../src/wire/tlv.ts';

const LINKS_EACH = 16;
const TREES = 4;
const COSTS = [2000, 2000, 2000, 5000];
const HOLDING_TIME = 3600;

export const systemOf = (node: number): SystemId => readSystemId(u16(0x0200, 0, node + 1));
export const macOf = (node: number): string => readMac(u16(0x0200, 1, node + 1));

export class CampusLsps {
  /** By node: the cost to each neighbour. */
  readonly links: Map<number, number>[];
  private readonly sequences: number[];
  private readonly config = readConfig('bench', Buffer.alloc(0));

  constructor(size: number) {
    const random = seededRandom(size);
    const below = (limit: number): number => Math.floor(random() * limit);
    this.links = Array.from({ length: size }, () => new Map());
    this.sequences = this.links.map(() => 0);
    for (let made = 0; made < LINKS_EACH * size; ) {
      const [a, b, cost] = [made % size, below(size), COSTS[below(COSTS.length)] as number];
      if (a === b || this.links[a]?.has(b)) continue;
      this.links[a]?.set(b, cost);
      this.links[b]?.set(a, cost);
      made++;
    }
  }

  /** A node's LSP as it would arrive from our first neighbour, with the next sequence number. */
  issue(node: number, treeRootPriority?: number): Buffer[] {
    const { config } = this;
    const own = ownLinkState(
      { ...config, name: `rb${node}` },
      { ...config, trees: TREES, treeRootPriority },
      {
        overload: false,
        multilevel: false,
        fglEdge: false,
        nicknames: [{ nickname: node + 1, priority: 0x40 }],
        interests: [{ labels: [1, 1], ipv4Router: true, ipv6Router: true, lostCount: 0, rootBridges: [] }],
        listeners: [],
      },
    );
    const neighbors = [...(this.links[node] ?? [])].map(([other, cost]) => ({ id: nodeId(systemOf(other)), cost }));
    const sequence = ++(this.sequences[node] as number);
    const [sender = 0] = this.links[0]?.keys() ?? [];
    return fragment(writeLinkState({ ...own, neighbors }), 'L1', MIN_SZ).fragments.map((tlvs, number) =>
      frameFrom(
        sender,
        buildLsp({
          scope: 'L1',
          id: lspId(systemOf(node), 0, number),
          sequence,
          lifetime: 1200,
          overload: false,
          isType: 1,
          tlvs,
        }).bytes,
      ),
    );
  }

  /** A Hello from a neighbour that hears our port. */
  hello(node: number, ourMac = macOf(0)): Buffer {
    const flags = {
      portId: 1,
      nickname: node + 1,
      outerVlan: 1,
      designatedVlan: 1,
      forwarder: false,
      access: false,
      vlanMapping: false,
      bypassPseudonode: true,
      trunk: true,
    };
    const neighbors = [
      { smallest: true, largest: true, records: [{ mac: ourMac, mtu: 0, mtuFailed: false, offersOomf: false }] },
    ];
    const tlvs = writeHello({ flags, portCapabilities: 0, scopes: [], neighbors });
    return frameFrom(
      node,
      encodePdu({
        kind: 'lan-hello',
        level: 1,
        maxAreas: 1,
        circuitType: 1,
        source: systemOf(node),
        holdingTime: HOLDING_TIME,
        priority: 64,
        lanId: nodeId(systemOf(node), 1),
        tlvs,
      }),
    );
  }
}

function frameFrom(node: number, payload: Buffer): Buffer {
  return writeEthernet({ dst: ALL_ISIS_RBRIDGES, src: macOf(node), type: ETHERTYPE_ISIS, payload });
}
