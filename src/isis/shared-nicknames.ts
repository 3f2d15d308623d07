/**
 * An appointment names its appointee by nickname, but RBridges of different single-nickname areas may have the same
 * one and meet on a LAN. RFC 8139 does not cover that. Our rule is that the appointment is for the port of highest DRB
 * priority among those that have both the nickname and the VLAN. The DRB and the appointees all apply it.
 */
import type { Nickname, SystemId } from '../wire/ids.ts';
import { mergeRanges, type Range } from '../wire/labels.ts';
import { type Adjacency, type Candidate, compareCandidates } from './adjacency.ts';

/** The neighbouring ports whose Hellos give this nickname, apart from those of one RBridge. */
export function portsWithNickname(
  adjacencies: readonly Adjacency[],
  nickname: Nickname,
  except: SystemId,
): Adjacency[] {
  return adjacencies.filter(({ system, flags }) => nickname !== 0 && flags.nickname === nickname && system !== except);
}

/** The VLANs for which one of the `sharers` of a nickname takes the appointment instead of `port`. */
export function vlansOfHigherPriority(sharers: readonly Adjacency[], port: Candidate): Range[] {
  return mergeRanges(sharers.filter((each) => compareCandidates(each, port) > 0).flatMap((each) => each.possibleVlans));
}
