/** The names and nicknames that a capture's own Hellos and LSPs give its RBridges. */
import { isProxy } from '../../routing/multilevel/proxy-nicknames.ts';
import type { NicknameRecord } from '../../wire/capabilities.ts';
import { type Nickname, type SystemId, systemOf } from '../../wire/ids.ts';
import type { Fields } from './fields.ts';

const MAX_SYSTEMS = 0x10000;
/** A nickname can have a holder in each single-nickname area. */
const MAX_HOLDERS = 8;
const MAX_NAME = 64;

const listIn = (fields: Fields, key: string): Fields[] => (fields[key] ?? []) as Fields[];

/** The RBridge that made an IS-IS or ESADI PDU. */
function originatorOf(layer: Fields): SystemId | undefined {
  const id = layer.pdu && (layer.pdu === 'MTU-ack' ? layer.responder : (layer.id ?? layer.source ?? layer.prober));
  return typeof id === 'string' ? systemOf(id) : undefined;
}

export class CaptureNames {
  private readonly names = new Map<SystemId, string>();
  private readonly holders = new Map<Nickname, Set<SystemId>>();

  learn(layers: readonly Fields[]): void {
    for (const layer of layers) {
      const system = originatorOf(layer);
      // A purge carries the name of whoever purged it: RFC 6232 section 3.
      if (!system || layer.problem || layer.purge) continue;
      for (const tlv of listIn(layer, 'tlvs')) {
        if (tlv.tlv === 'Host Name' && tlv.name && (this.names.has(system) || this.names.size < MAX_SYSTEMS))
          this.names.set(system, String(tlv.name).slice(0, MAX_NAME));
        for (const sub of listIn(tlv, 'tlvs')) this.learnNicknames(system, sub);
      }
    }
  }

  nameOfSystem(system: SystemId): string | undefined {
    return this.names.get(system);
  }

  nameOfNickname(nickname: Nickname): string | undefined {
    return (
      [...(this.holders.get(nickname) ?? [])].flatMap((system) => this.names.get(system) ?? []).join('|') || undefined
    );
  }

  /** Whether an RBridge made a PDU, or is the ingress or egress of TRILL Data. */
  involves(layers: readonly Fields[], wanted: string | Nickname): boolean {
    const isWanted = (system: SystemId): boolean =>
      typeof wanted === 'number'
        ? this.holders.get(wanted)?.has(system) === true
        : system === wanted.toLowerCase() || this.names.get(system) === wanted;
    return layers.some((layer) => {
      const originator = originatorOf(layer);
      const ends = layer.layer === 'TRILL' ? ([layer.ingress, layer.egress] as Nickname[]) : [];
      return (
        (originator !== undefined && isWanted(originator)) ||
        ends.some((nickname) => nickname === wanted) ||
        (typeof wanted === 'string' && ends.some((nickname) => [...(this.holders.get(nickname) ?? [])].some(isWanted)))
      );
    });
  }

  private learnNicknames(system: SystemId, sub: Fields): void {
    const claims = sub.tlv === 'Nickname' ? listIn(sub, 'records') : sub.tlv === 'Special VLANs and Flags' ? [sub] : [];
    for (const claim of claims) {
      const nickname = claim.nickname as Nickname | undefined;
      // RFC 8397 4.4: a border repeats nicknames that it does not hold.
      if (!nickname || isProxy(claim as unknown as NicknameRecord)) continue;
      const holders = this.holders.get(nickname) ?? new Set();
      if (holders.size < MAX_HOLDERS) this.holders.set(nickname, holders.add(system));
    }
  }
}
