/** Choices that the RFCs allow and that another vendor's RBridge may make, each imitated by altering one of ours. */
import { E_L1FS_SUPPORT, FGL_SAFE, NICK_BLOCKS } from '../../src/wire/capabilities.ts';
import { isFineGrained } from '../../src/wire/labels.ts';
import { decodePdu, encodePdu } from '../../src/wire/pdu.ts';
import { readTlvs, writeTlvs } from '../../src/wire/tlv.ts';

const TLV = { portCapabilities: 143, mtCapability: 144, restart: 211, routerCapability: 242, scopes: 243 };
const SUB_TLV = { enabledVlans: 2, nicknames: 6, interestedVlans: 10 };
const PDU = { scoped: [10, 11, 12], hello: [15, 16, 17], lsp: [10, 18, 20], mtuAck: [28] };
const SLOW_LSP_MS = 3000;

const payloadAt = (frame) => (frame.readUInt16BE(12) === 0x8100 ? 18 : 14);
const is = (kind, frame) => PDU[kind].includes(frame[payloadAt(frame) + 4] & 0x1f);
const lacking = (state, bits) => ({ ...state, version: state.version && (state.version & ~bits) >>> 0 });
const subTlvs = ({ value }, start) => readTlvs(value.subarray(start)).tlvs;
const withSubTlvs = (type, head, tlvs, width) => ({ type, value: Buffer.concat([head, writeTlvs(tlvs, width)]) });

function rewriteHello(frame, change) {
  if (!is('hello', frame)) return frame;
  const hello = decodePdu(frame.subarray(payloadAt(frame)));
  return Buffer.concat([
    frame.subarray(0, payloadAt(frame)),
    encodePdu({ ...hello, tlvs: hello.tlvs.flatMap(change) }),
  ]);
}

const withoutTlv = (frame, type) => rewriteHello(frame, (tlv) => (tlv.type === type ? [] : tlv));

/**
 * `settings` join the configuration. `sends` and `takes` give the IS-IS frame that passes, if any, and `delayMs` how
 * late one leaves, which for LSPs is at most `lspDelayMs`. `quietMs` is the longest that the campus may then wait for
 * a timer. A `legacy` RBridge predates levels, topologies and fine-grained labels. `unless` names a quirk that rules
 * this one out. For the other keys, see `alter` in internals.ts.
 */
export const QUIRKS = {
  'vlan-only': {
    legacy: true,
    says: (state) => lacking(state, FGL_SAFE),
    reads: (state) => ({
      ...lacking(state, FGL_SAFE),
      interests: state.interests.filter(({ labels }) => !isFineGrained(labels[0])),
    }),
  },
  'no-e-l1fs': {
    legacy: true,
    says: (state) => lacking(state, E_L1FS_SUPPORT | NICK_BLOCKS),
    sends: (frame) => (is('scoped', frame) ? undefined : withoutTlv(frame, TLV.scopes)),
    takes: (frame) => (is('scoped', frame) ? undefined : frame),
  },
  'slow-hellos': { settings: { 'hello-interval': '3s' }, quietMs: 10_000 },
  'slow-lsps': { delayMs: (frame) => (is('lsp', frame) ? SLOW_LSP_MS : 0), lspDelayMs: SLOW_LSP_MS, quietMs: 10_000 },
  'late-mtu-acks': { delayMs: (frame) => (is('mtuAck', frame) && frame.length > 1000 ? 2 : 0) },
  'no-mtu-acks': { sends: (frame) => (is('mtuAck', frame) ? undefined : frame) },
  'always-bypass': { bypass: true },
  'never-bypass': { bypass: false, unless: 'always-bypass' },
  'no-enabled-vlans': {
    sends: (frame) =>
      rewriteHello(frame, (tlv) => {
        if (tlv.type !== TLV.portCapabilities) return tlv;
        const kept = subTlvs(tlv, 2).filter(({ type }) => type !== SUB_TLV.enabledVlans);
        return withSubTlvs(tlv.type, tlv.value.subarray(0, 2), kept);
      }),
  },
  'few-tlvs': {
    says: (state) => ({ ...state, name: undefined, bufferSize: undefined }),
    sends: (frame) => withoutTlv(frame, TLV.restart),
  },
  // RFC 7780 8.1.2 allows these TLVs in E-L1FS.
  'nicknames-twice': {
    unless: 'no-e-l1fs',
    places: (core) => {
      const claims = core
        .flatMap((tlv) => (tlv.type === TLV.routerCapability ? subTlvs(tlv, 5) : []))
        .filter(({ type }) => type === SUB_TLV.nicknames);
      return { core, extended: claims.map((claim) => withSubTlvs(TLV.routerCapability, Buffer.alloc(5), [claim], 2)) };
    },
  },
  // RFC 7176 2.3 allows its sub-TLVs in either capability TLV.
  'vlans-in-tlv-144': {
    places: (tlvs) => ({
      core: tlvs.map((tlv) => {
        const inner = tlv.type === TLV.routerCapability ? subTlvs(tlv, 5) : [];
        const movable = inner.length > 0 && inner.every(({ type }) => type === SUB_TLV.interestedVlans);
        return movable ? withSubTlvs(TLV.mtCapability, Buffer.alloc(2), inner) : tlv;
      }),
    }),
  },
};
