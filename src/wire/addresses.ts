/** Addresses as text. */
import ipaddr from 'ipaddr.js';
import { readMac } from './ids.ts';

/** An IPv4, MAC or IPv6 address, told apart by its size. */
export function formatAddress(bytes: Uint8Array): string {
  return bytes.length === 6 ? readMac(bytes) : ipaddr.fromByteArray([...bytes]).toString();
}
