/** Changes real frames, and mends their lengths and checksums so that the changes get past the decoders. */
import { fletcher } from '../../src/wire/checksum.ts';
import { readTlvs, writeTlvs } from '../../src/wire/tlv.ts';
import { bytes, withChecksum } from '../support/frames.ts';
import { dice } from '../support/random-campus.ts';

const EDGES = '00 01 7f 80 ff 0000 0001 0fff ffc0 ffff ffffff 8100 88a8 893b 9a22 22f3 22f4 8946'.split(' ');
const HELLOS = [15, 16, 17];
const LSPS = [10, 18, 20];
/** A PDU is believed for as long as it says, so this bounds the wait for the campus to forget the noise. */
const MOST_SECONDS = 20;

/** Where the IS-IS header is, be it on a link or in ESADI. Zero if there is none. */
export function pduAt(frame) {
  const at = frame.subarray(0, 50).indexOf(bytes('22f4 83'), 12);
  return at < 0 ? 0 : at + 2;
}

export function mutator(random, corpus) {
  const { below, chance, pick } = dice(random);
  const sample = () => pick(pick(corpus));

  /** Within the first `reach` bytes. */
  function mutateBytes(original, reach = original.length) {
    const copy = Buffer.from(original);
    const at = below(Math.min(reach, copy.length));
    const donor = sample().raw;
    const inPlace = [
      () => copy.fill(below(256), at, at + 1),
      () => copy.fill(copy[at] ^ (1 << below(8)), at, at + 1),
      () => copy.fill((copy[at] + pick([1, 255])) & 255, at, at + 1),
      () => bytes(pick(EDGES)).copy(copy, at),
      () => donor.subarray(below(Math.min(reach, donor.length))).copy(copy, at, 0, 6),
    ];
    if (copy.length > 0 && chance(0.8)) {
      pick(inPlace)();
      return copy;
    }
    const [head, tail] = [copy.subarray(0, at), copy.subarray(at)];
    return pick([head, bytes(head, tail.subarray(1 + below(4))), bytes(head, pick(EDGES), '0001', tail)]);
  }

  const widthOf = (pdu) => (pdu[4] <= 12 && (pdu[7] & 0x7f) >= 64 ? 2 : 1);
  const tlvsOf = (pdu) => readTlvs(pdu.subarray(pdu[1]), widthOf(pdu)).tlvs;

  function mutateTlvs(pdu) {
    const tlvs = tlvsOf(pdu);
    const index = below(tlvs.length);
    const { type, value } = tlvs[index] ?? { type: below(256), value: bytes() };
    const donor = sample().raw;
    const foreign = pduAt(donor) ? tlvsOf(donor.subarray(pduAt(donor))) : [];
    const changed = { type, value: mutateBytes(value) };
    const retyped = { type: pick(foreign)?.type ?? below(256), value };
    tlvs.splice(
      index,
      1,
      ...pick([[], [changed], [changed], [changed], [{ type, value }, changed], [retyped], foreign]),
    );
    const width = widthOf(pdu);
    const fitted = tlvs.map((tlv) => ({
      type: tlv.type % 256 ** width,
      value: tlv.value.subarray(0, 256 ** width - 1),
    }));
    return bytes(pdu.subarray(0, pdu[1]), writeTlvs(fitted, width));
  }

  function mend(pdu) {
    const type = pdu[4] & 0x1f;
    const shorten = (at) => pdu.writeUInt16BE(Math.min(pdu.readUInt16BE(at), MOST_SECONDS), at);
    if (pdu.length < 20) return;
    if (chance(0.98)) pdu.writeUInt16BE(pdu.length, HELLOS.includes(type) ? 17 : 8);
    if (HELLOS.includes(type)) shorten(15);
    if (!LSPS.includes(type) || pdu.length < 27) return;
    shorten(10);
    // Mostly newer than the real one, and short of the last number, which silences an RBridge for 21 minutes.
    pdu.writeUInt32BE((pdu.readUInt32BE(20) % 2 ** 31) + 2 ** below(16) - 1, 20);
    if (chance(0.98)) pdu.writeUInt16BE(fletcher(pdu.fill(0, 24, 26).subarray(12), 12), 24);
  }

  function mendMembership(frame) {
    const [end4, end6] = [34 + 8, Math.min(62 + 24, frame.length)];
    if (frame.length >= end4 && frame.readUInt16BE(12) === 0x0800)
      withChecksum(frame.fill(0, 36, 38).subarray(34, end4), 2);
    if (frame.length >= 66 && frame.readUInt16BE(12) === 0x86dd)
      withChecksum(frame.fill(0, 64, 66).subarray(62, end6), 2, bytes(frame.subarray(22, 54), '00000018 0000003a'));
  }

  function mutate(original) {
    let frame = original;
    for (let changes = 1 + below(3); changes > 0; changes--) {
      const at = pduAt(frame);
      if (at && frame.length >= at + 20 && chance(0.7))
        frame = bytes(frame.subarray(0, at), mutateTlvs(frame.subarray(at)));
      else frame = mutateBytes(frame, at ? at + 33 : frame.length);
    }
    if (pduAt(frame)) mend(frame.subarray(pduAt(frame)));
    else mendMembership(frame);
    return frame;
  }

  return { sample, mutate, mutateBytes };
}
